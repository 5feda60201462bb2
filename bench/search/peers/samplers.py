"""Optuna's samplers, for any kind of problem."""

import math
from collections.abc import Callable
from typing import Any

from bench.piped import Number, Point

from ..problem import Vector
from ..trial import Trial
from .cube import Translation


class Study:
    """With a translation of the outputs, it searches the unit cube. Without one it is told of
    integers, choices, log scales and failures."""

    def __init__(
        self, trial: Trial, sampler: Any, translate: Translation | None, **options: object
    ) -> None:
        import optuna

        self.model, self.translate, kinds = trial.model, translate, optuna.distributions
        self.failed = optuna.trial.TrialState.FAIL

        def distribution(number: Number) -> Any:
            if number.integer:
                return kinds.IntDistribution(int(number.min), int(number.max), log=number.log)
            return kinds.FloatDistribution(number.min, number.max, log=number.log)

        domain = self.model.domain
        numbers = [Number(0, 1)] * self.model.dimension if translate else domain.numbers
        self.space = {f"x{j}": distribution(number) for j, number in enumerate(numbers)}
        for j, count in enumerate([] if translate else domain.choices):
            self.space[f"c{j}"] = kinds.CategoricalDistribution(range(count))
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        directions = ["minimize"] * self.model.objectives
        self.study = optuna.create_study(sampler=sampler, directions=directions, **options)

    def ask(self) -> tuple[Any, Point]:
        asked = self.study.ask(self.space)
        given = asked.params
        values, split = [given[name] for name in self.space], len(self.model.domain.numbers)
        if self.translate:
            return asked, self.model.point_at(values)
        return asked, Point([float(x) for x in values[:split]], values[split:], [])

    def tell(self, ticket: Any, _: Point, outputs: Vector) -> None:
        told = (self.translate(outputs) if self.translate else outputs).tolist()
        if math.isnan(told[0]):
            self.study.tell(ticket, state=self.failed)
        else:
            ticket.set_user_attr("excesses", told[self.model.objectives :])
            self.study.tell(ticket, told[: self.model.objectives])


def sampler(
    name: str, translation: Callable[[Trial], Translation] | None, trial: Trial, **options: object
) -> None:
    import optuna

    if trial.model.limits:
        options["constraints_func"] = lambda done: done.user_attrs["excesses"]
    made = getattr(optuna.samplers, name)(seed=trial.seed, **options)
    trial.play(Study(trial, made, translation(trial) if translation else None))
