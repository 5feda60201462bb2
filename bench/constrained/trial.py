"""One solver's run on one problem: counts the evaluations and keeps the feasible improvements."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .problems import PROBLEMS, Problem, Vector

DIGITS = 5


class Over(Exception):
    """The budget is spent."""


@cache
def typical_sizes(name: str) -> Vector:
    """Each output's median size at random points, to one digit."""
    model, rng = PROBLEMS[name].load(), np.random.default_rng(0)
    outputs = [model.outputs(rng.uniform(model.low, model.high)) for _ in range(101)]
    return np.array([float(f"{size:.0e}") or 1.0 for size in np.nanmedian(np.abs(outputs), axis=0)])


class Trial:
    def __init__(self, problem: Problem, budget: int, seed: int, workers: int) -> None:
        self.problem, self.budget, self.seed, self.workers = problem, budget, seed, workers
        self.model = problem.load()
        self.is_integer = np.isin(np.arange(len(self.model.low)), problem.integers)
        self.low = self.model.low
        self.high = np.where(self.is_integer, np.floor(self.model.high), self.model.high)
        self.sizes = typical_sizes(problem.name)
        # Rounding an excess would lose nothing near zero. So a rounded constraint is, as a
        # simulation's would be, a quantity of the usual size and a limit on it.
        self.limits = self.sizes[1:] * problem.is_rounded
        # The share of an excess's usual size that still counts as feasible.
        self.tolerance = 0.0
        self.show = False
        self.evaluations = 0
        # The evaluation's number and its exact cost, whenever that is the lowest feasible so far.
        self.trace: list[tuple[int, float]] = []
        # The lowest cost that owes nothing to rounding or tolerance.
        self.lowest: float | None = None
        self._recent: dict[bytes, Vector] = {}

    def evaluate(self, x: Vector) -> Vector:
        """The cost, then each quantity that must be at most its limit."""
        if self.evaluations == self.budget:
            raise Over
        self.evaluations += 1
        exact = np.append(0.0, self.limits) + self.model.outputs(x)
        seen = (
            np.array([float(f"{y:.{DIGITS}g}") for y in exact])
            if self.problem.is_rounded
            else exact
        )
        worst = np.max((seen[1:] - self.limits) / self.sizes[1:])
        cost = float(f"{exact[0]:.13g}")
        improved = worst <= self.tolerance and cost < (
            self.trace[-1][1] if self.trace else math.inf
        )
        if improved:
            self.trace.append((self.evaluations, cost))
        if np.all(exact[1:] <= self.limits) and cost < (
            math.inf if self.lowest is None else self.lowest
        ):
            self.lowest = cost
        if self.show:
            numbers = " ".join(f"{number:.6g}" for number in x)
            mark = "*" if improved else " "
            print(f"{self.evaluations:4} {cost:15.9g}{mark} {worst:9.2g}  {numbers}", flush=True)
        return seen

    def on_cube(self, position: Vector) -> Vector:
        """For peers: the cost and the excesses, each in units of its usual size, on the unit cube.

        They ask for the cost and the constraints apart, so a point that has been paid for is free.
        """
        pad = self.is_integer / 2
        x = self.low - pad + np.nan_to_num(position, nan=0.5) * (self.high - self.low + 2 * pad)
        x = np.clip(np.where(self.is_integer, np.round(x), x), self.low, self.high)
        key = np.asarray(position, float).tobytes()
        if key not in self._recent:
            scaled = (self.evaluate(x) - np.append(0.0, self.limits)) / self.sizes
            self._recent[key] = np.where(np.isfinite(scaled), scaled, 1e3)
        return self._recent[key]


Solver = Callable[[Trial], None]
