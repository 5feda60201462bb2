"""One solver's run on one problem: counts the evaluations and keeps the improvements."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from bench.piped import Point

from .cube import point_at
from .problem import Problem


class Over(Exception):
    """The budget is spent."""


class Trial:
    def __init__(self, problem: Problem, budget: int, seed: int, poor: float, show: bool) -> None:
        self.problem, self.budget, self.seed, self.show = problem, budget, seed, show
        # Stands for a failure until there is a value. A huge one would spoil a peer's model.
        self.poor = poor
        self.noise = np.random.default_rng([seed, 1])
        self.evaluations = 0
        # The evaluation's number and its noise-free value, whenever that is the lowest so far.
        self.trace: list[tuple[int, float]] = []
        self.lowest, self.highest = math.inf, -math.inf

    def evaluate(self, point: Point) -> float:
        """What the solver sees: with noise, and NaN for a failure."""
        if self.evaluations == self.budget:
            raise Over
        self.evaluations += 1
        value = self.problem.value(point)
        # More digits than these cannot move a score, and would fill the kept traces.
        short = float(f"{value:.8g}")
        improved = short < (self.trace[-1][1] if self.trace else math.inf)
        if improved:
            self.trace.append((self.evaluations, short))
        if self.problem.noise:
            value *= 1 + self.problem.noise * self.noise.standard_normal()
        if self.show:
            numbers = " ".join(f"{number:.6g}" for number in point.numbers)
            mark = "*" if improved else " "
            print(f"{self.evaluations:4} {value:14.8g}{mark} {numbers}", *point.choices)
        return value

    def on_cube(self, position: Iterable[float]) -> float:
        return self.finite(self.evaluate(point_at(self.problem, position)))

    def finite(self, value: float) -> float:
        """For peers that know no failures: one is somewhat worse than the worst value so far."""
        if not math.isnan(value):
            self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
            return value
        if self.highest < self.lowest:
            return self.poor
        return self.highest + 0.1 * (self.highest - self.lowest or abs(self.highest) or 1.0)


Solver = Callable[[Trial], None]
