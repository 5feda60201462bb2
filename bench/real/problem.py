"""What a problem is: a domain, a model from a package, and how its output is reported."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from bench.piped import Domain, Number, Point

Model = Callable[[Point], float]
TUNING, REPORTING = HALVES = ("tuning", "reporting")


def real(low: float, high: float) -> Number:
    return Number(low, high)


def log(low: float, high: float) -> Number:
    return Number(low, high, log=True)


def integer(low: int, high: int, log: bool = False) -> Number:
    return Number(low, high, integer=True, log=log)


@dataclass(frozen=True)
class Problem:
    """A value to minimize."""

    name: str
    half: str
    package: str
    about: str
    # Imports the package, so that listing the problems needs none of them.
    load: Callable[[], Model]
    numbers: Sequence[Number]
    choices: Sequence[int] = ()
    # Significant digits of the output, as when it is read from a simulator's log.
    digits: int | None = None
    # The standard deviation of the noise, relative to the value.
    noise: float = 0.0
    # Only those that the other fields do not show.
    traits: Sequence[str] = ()

    @property
    def domain(self) -> Domain:
        return Domain(list(self.numbers), list(self.choices))

    @property
    def dimension(self) -> int:
        return len(self.numbers) + len(self.choices)

    @property
    def mixed(self) -> bool:
        return bool(self.choices) or any(number.integer for number in self.numbers)

    @cached_property
    def model(self) -> Model:
        return self.load()

    def value(self, point: Point) -> float:
        """Without noise. NaN is a failure."""
        model = self.model
        try:
            value = float(model(point))
        except (ArithmeticError, RuntimeError, ValueError):
            return math.nan
        if not math.isfinite(value):
            return math.nan
        return float(f"{value:.{self.digits}g}") if self.digits else value
