"""What a real problem is: a domain, a model from a package, and how its output is reported."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from bench.piped import Domain, Number, Point

from ...problem import Model, Problem, Vector, fixed

Objective = Callable[[Point], float]


def real(low: float, high: float) -> Number:
    return Number(low, high)


def log(low: float, high: float) -> Number:
    return Number(low, high, log=True)


def integer(low: int, high: int, log: bool = False) -> Number:
    return Number(low, high, integer=True, log=log)


@dataclass(frozen=True)
class RealProblem:
    """A value to minimize."""

    name: str
    half: str
    package: str
    about: str
    # Imports the package, so that listing the problems needs none of them.
    load: Callable[[], Objective]
    numbers: Sequence[Number]
    choices: Sequence[int] = ()
    # Significant digits of the output, as when it is read from a simulator's log.
    digits: int | None = None
    # The standard deviation of the noise, relative to the value.
    noise: float = 0.0
    # Only those that the other fields do not show.
    traits: Sequence[str] = ()

    @property
    def is_mixed(self) -> bool:
        return bool(self.choices) or any(number.integer for number in self.numbers)

    @property
    def is_rugged(self) -> bool:
        return not {"rugged", "kinks", "jumps", "plateaus"}.isdisjoint(self.traits)

    def posed(self) -> Problem:
        return Problem(self.name, self.half, fixed(cache(self._model)))

    def _model(self) -> Model:
        objective = self.load()

        def outputs(point: Point) -> Vector:
            try:
                value = float(objective(point))
            except (ArithmeticError, RuntimeError, ValueError):
                value = math.nan
            value = float(f"{value:.{self.digits}g}") if self.digits else value
            return np.array([value if math.isfinite(value) else math.nan])

        def shown(exact: Vector, rng: np.random.Generator) -> Vector:
            return exact * (1 + self.noise * rng.standard_normal()) if self.noise else exact

        return Model(Domain(list(self.numbers), list(self.choices)), outputs, shown=shown)
