"""Our optimizer, and the peers. Those import their packages only when they run."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from bench.piped import Domain, Number, Piped, Point

from .trial import Solver, Trial

# pymoo's default of 100 would leave no second generation at these budgets.
POPULATION = 20
KERNELS = 3


@dataclass(frozen=True)
class Ours:
    program: str
    algorithm: str

    def __call__(self, trial: Trial) -> None:
        model = trial.model
        out: deque[tuple[int, Point]] = deque()
        with Piped(
            Domain([Number(*bounds) for bounds in zip(model.low, model.high, strict=True)]),
            seed=trial.seed,
            budget=trial.budget,
            algorithm=self.algorithm,
            program=self.program,
            constraints=[f"y{k} <= 0" for k in range(model.excesses)],
            objectives=model.objectives,
        ) as optimizer:
            while left := trial.budget - len(trial.outputs):
                while len(out) < min(trial.workers, left) and (asked := optimizer.ask()):
                    out.append(asked)
                if not out:
                    return
                ticket, point = out.popleft()
                position = (np.array(point.numbers) - model.low) / (model.high - model.low)
                value, *rest = trial.evaluate(position).tolist()
                optimizer.measure(ticket, point, value, rest)


def random_search(trial: Trial) -> None:
    rng = np.random.default_rng(trial.seed)
    while True:
        trial.evaluate(rng.random(trial.size))


def optuna_sampler(name: str, trial: Trial) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    count = trial.model.objectives
    excesses = (lambda done: done.user_attrs["excesses"]) if trial.model.excesses else None
    sampler = getattr(optuna.samplers, name)(seed=trial.seed, constraints_func=excesses)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * count)
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(trial.size)}
    out: deque[Any] = deque()
    while True:
        out.extend(study.ask(space) for _ in range(trial.workers - len(out)))
        asked = out.popleft()
        outputs = trial.without_failure(np.array([asked.params[key] for key in space])).tolist()
        asked.set_user_attr("excesses", outputs[count:])
        study.tell(asked, outputs[:count])


def pymoo_algorithm(name: str, trial: Trial) -> None:
    """On a farm a generation has one point for each worker."""
    from pymoo.algorithms.moo import nsga2, sms
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    count = trial.model.objectives

    class Posed(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            out["F"], out["G"] = np.split(trial.without_failure(x), [count])

    posed = Posed(n_var=trial.size, n_obj=count, n_ieq_constr=trial.model.excesses, xl=0, xu=1)
    algorithm = {"NSGA-II": nsga2.NSGA2, "SMS-EMOA": sms.SMSEMOA}[name]
    search = algorithm(pop_size=max(POPULATION, trial.workers))
    minimize(posed, search, ("n_eval", trial.budget), seed=trial.seed)


def como(trial: Trial) -> None:
    """It needs a reference point, and is given the one that it is scored by. It takes no
    constraints, so a result that breaks one is told as lying that much beyond the reference."""
    import comocma

    count, best = trial.model.objectives, trial.best
    ideal, nadir = np.array(best.ideal), np.array(best.nadir)

    def scaled(position: Any) -> list[float]:
        values, excesses = np.split(trial.without_failure(np.array(position)), [count])
        violation = np.maximum(excesses, 0).sum()
        beyond = np.full(count, best.corner + violation)
        return list(beyond if violation else (values - ideal) / (nadir - ideal))

    rng = np.random.default_rng(trial.seed)
    while True:
        options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
        starts = rng.uniform(0.25, 0.75, (KERNELS, trial.size)).tolist()
        kernels = comocma.get_cmas(starts, 0.2, inopts=options)
        search = comocma.Sofomore(kernels, [best.corner] * count, opts={"archive": False})
        while not search.stop():
            positions = search.ask()
            search.tell(positions, [scaled(position) for position in positions])


PEERS: dict[str, Solver] = {
    "Optuna-GP": partial(optuna_sampler, "GPSampler"),
    "Optuna-TPE": partial(optuna_sampler, "TPESampler"),
    "NSGA-II": partial(pymoo_algorithm, "NSGA-II"),
    "SMS-EMOA": partial(pymoo_algorithm, "SMS-EMOA"),
    "COMO-CMA-ES": como,
    "random": random_search,
}
