"""Our optimizer as a solver."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bench.piped import PROGRAM, Piped, Point

from . import earlier, metered
from .problem import Vector
from .trial import Trial


@dataclass(frozen=True)
class Ours:
    program: str = PROGRAM
    algorithm: str = "auto"
    is_told_budget: bool = True
    # The searchers and constants that it does without.
    without: tuple[str, ...] = ()

    def __call__(self, trial: Trial) -> None:
        with self.started(trial) as piped:
            for point, outputs in earlier.session(trial, Ours(trial.program)):
                piped.tell_earlier(point, float(outputs[0]), outputs[1:].tolist())
            is_fit = bool(trial.model.residuals)
            if trial.model.is_metered:
                metered.play(trial, Driver(piped, is_fit), piped.setups, piped.searchers)
            else:
                driver = Driver(piped, is_fit, trial.prints_points, trial.model.gradients)
                trial.play(driver, piped.setups)
            if trial.model.is_noisy:
                trial.recommend(piped.centre())

    def started(
        self, trial: Trial, tolerance: float = 0.0, scatter: Mapping[int, float] | None = None
    ) -> Piped:
        model, budget = trial.model, trial.budget if self.is_told_budget else None
        return Piped(
            model.domain,
            seed=trial.seed,
            budget=None if model.is_metered else budget,
            algorithm=self.algorithm,
            noisy=model.is_noisy,
            program=self.program,
            constraints=[f"y{k} <= {limit}" for k, limit in enumerate(model.limits)],
            objectives=model.objectives,
            errors=[] if model.residuals else None,
            without=self.without,
            tolerance=tolerance,
            alternatives=model.alternatives,
            seeded=model.is_seeded,
            scenarios=model.scenarios,
            scatter=scatter,
            levels=[level.cost for level in reversed(model.levels)] if model.cheaper else (),
            max_cost=budget if model.is_metered else None,
            last_step=model.progress.last_step if model.progress else 0,
            only_worsens=model.progress.only_worsens if model.progress else (),
        )


@dataclass(frozen=True)
class Driver:
    piped: Piped
    has_residuals: bool = False
    prints_searchers: bool = False
    gradients: Callable[[Point], Vector] | None = None

    def ask(self) -> tuple[int, Point] | None:
        return self.piped.ask()

    def report(self, ticket: int, step: int, outputs: Vector) -> bool:
        value, *rest = outputs.tolist()
        named = {f"y{k}": output for k, output in enumerate(rest)}
        return self.piped.report(ticket, step, {"value": value, **named})

    def tell(self, ticket: int, point: Point, outputs: Vector) -> None:
        if self.prints_searchers:
            print(" " * 5, "by", self.piped.searchers[ticket])
        value, *rest = outputs.tolist()
        if self.has_residuals:
            self.piped.tell_curve(ticket, point, rest)
        elif self.gradients and math.isfinite(value):
            names = ["value", *(f"y{k}" for k in range(len(rest)))]
            self.piped.tell_gradients(dict(zip(names, self.gradients(point).tolist(), strict=True)))
            self.piped.measure(ticket, point, value, rest)
        elif rest:
            self.piped.measure(ticket, point, value, rest)
        else:
            self.piped.tell(ticket, value)
