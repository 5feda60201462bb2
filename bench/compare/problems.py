"""The objectives. Each is minimized over reals, then integers, choices and bits."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cocoex
import ioh
import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

INTEGER_LEVELS = 16
CHOICES = 5


@dataclass
class Problem:
    """A space and an objective over it."""

    gap: Callable[[Vector], float]
    """The distance from the optimal value, which only the score may see."""
    shown: Callable[[float], float] = float
    """What a solver is told for a gap."""
    lower: Vector = field(default_factory=lambda: np.empty(0))
    upper: Vector = field(default_factory=lambda: np.empty(0))
    integers: int = 0
    choices: int = 0
    bits: int = 0
    noisy: bool = False
    solved_at: float = 1e-8

    @property
    def centre(self) -> Vector:
        """Where every solver starts, as the service does by default."""
        return (self.lower + self.upper) / 2

    @property
    def spread(self) -> float:
        """The first standard deviation of every solver, as the service's default."""
        return float(np.mean(self.upper - self.lower)) / 5


def bbob(function: int, dimension: int, instance: int) -> Problem:
    """A bbob function on [-5, 5]^d, told with its offset."""
    bare = cocoex.BareProblem("bbob", function, dimension, instance)
    optimum = bare.best_value()
    return Problem(
        gap=lambda x: float(bare(x) - optimum),
        shown=lambda gap: gap + optimum,
        lower=np.full(dimension, -5.0),
        upper=np.full(dimension, 5.0),
    )


def other_units(function: int, dimension: int, instance: int) -> Problem:
    """bbob in a box that is off centre, with each axis and the values in other units."""
    plain = bbob(function, dimension, instance)
    rng = np.random.default_rng([function, instance])
    unit = 10 ** rng.uniform(-6, 6, dimension)
    origin = rng.uniform(-100, 100, dimension)
    extra = rng.uniform(-4, 4, dimension)
    scale = 1e-18 if (function + instance) % 2 else 1e100
    return Problem(
        gap=lambda x: plain.gap(x / unit - origin),
        shown=lambda gap: plain.shown(gap) * scale,
        lower=(plain.lower + np.minimum(extra, 0) + origin) * unit,
        upper=(plain.upper + np.maximum(extra, 0) + origin) * unit,
    )


def noisy(function: int, dimension: int, instance: int) -> Problem:
    """bbob with the gap multiplied by log-normal noise, and normal noise added."""
    problem = bbob(function, dimension, instance)
    rng = np.random.default_rng([function, instance])
    problem.shown = lambda gap: float(gap * rng.lognormal(0, 0.3) + rng.normal(0, 0.1))
    problem.noisy = True
    return problem


def mixed(function: int, dimension: int, instance: int) -> Problem:
    """bbob with 30% of its axes on an integer grid and 30% on shuffled choices.

    Each grid is moved by at most half a cell so that it holds the optimum.
    """
    plain = bbob(function, dimension, instance)
    optimum = cocoex.BareProblem("bbob", function, dimension, instance).best_parameter()
    rng = np.random.default_rng([function, instance])
    each = 3 * dimension // 10
    reals = dimension - 2 * each

    def grid(axis: int, levels: int) -> Vector:
        values = np.linspace(-4, 4, levels)
        offsets = optimum[axis] - values
        return np.asarray(values + offsets[np.argmin(np.abs(offsets))])

    grids = [grid(reals + j, INTEGER_LEVELS) for j in range(each)]
    grids += [rng.permutation(grid(reals + each + j, CHOICES)) for j in range(each)]

    def gap(x: Vector) -> float:
        levels = [values[int(k)] for values, k in zip(grids, x[reals:], strict=True)]
        return plain.gap(np.concatenate([x[:reals], levels]))

    lower, upper = plain.lower[:reals], plain.upper[:reals]
    return Problem(gap, plain.shown, lower, upper, integers=each, choices=each)


def pbo(function: int, dimension: int, instance: int) -> Problem:
    """A pseudo-Boolean function of ioh, negated. Some optima are unknown, so no gap."""
    problem = ioh.get_problem(function, instance, dimension, ioh.ProblemClass.PBO)
    optimum = problem.optimum.y
    # Where ioh's optimum is unknown or only nominal, a run goes on to its budget.
    trusted = np.isfinite(optimum) and function not in (18, 22, 24, 25)
    return Problem(
        gap=lambda x: -float(problem(x.astype(int).tolist())),
        bits=dimension,
        solved_at=-optimum + 1e-9 if trusted else -np.inf,
    )
