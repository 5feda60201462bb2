"""A problem as most peers need it: on the unit cube, and with a number for every failure."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..problem import Vector
from ..trial import Trial

SPREAD = 0.2
"""The first standard deviation of the evolution strategies, which is igo's."""

Translation = Callable[[Vector], Vector]


def starts(trial: Trial, reach: float = 0.5, at_centre: bool = True) -> Iterator[Vector]:
    """The centre first, then uniform points within `reach` of it."""
    rng, size = np.random.default_rng(trial.seed), trial.model.dimension
    if at_centre:
        yield np.full(size, 0.5)
    while True:
        yield 0.5 - reach + 2 * reach * rng.random(size)


def without_failure(trial: Trial) -> Translation:
    """For one objective: a failure is somewhat worse than the worst value so far."""
    lowest, highest = math.inf, -math.inf
    # For a failure before any value. A huge one would spoil a peer's model.
    poor = trial.reference.baseline + 2 * (trial.reference.baseline - trial.reference.best)

    def translate(outputs: Vector) -> Vector:
        nonlocal lowest, highest
        if not math.isnan(outputs[0]):
            lowest, highest = min(lowest, outputs[0]), max(highest, outputs[0])
            return outputs
        if highest < lowest:
            return np.array([poor])
        return np.array([highest + 0.1 * (highest - lowest or abs(highest) or 1.0)])

    return translate


def worst_for_failure(trial: Trial) -> Translation:
    """For several objectives: a failure has the worst of each output so far."""

    def translate(outputs: Vector) -> Vector:
        if not math.isnan(outputs[0]):
            return outputs
        return np.asarray(np.nan_to_num(np.nanmax([own.shown for own in trial.results], axis=0)))

    return translate


def in_usual_sizes(trial: Trial) -> Translation:
    """For constraints: the cost and each excess, in units of its usual size."""
    limits, sizes = np.append(0.0, trial.model.limits), trial.model.sizes

    def translate(outputs: Vector) -> Vector:
        scaled = (outputs - limits) / (1.0 if sizes is None else sizes)
        return np.where(np.isfinite(scaled), scaled, 1e3)

    return translate


def on_cube(trial: Trial, translate: Translation) -> Callable[[Vector], Vector]:
    return lambda at: translate(trial.evaluate(trial.model.point_at(np.nan_to_num(at, nan=0.5))))


def value_on_cube(trial: Trial) -> Callable[[Vector], float]:
    outputs = on_cube(trial, without_failure(trial))
    return lambda position: float(outputs(position)[0])


def random_search(trial: Trial) -> None:
    for position in starts(trial, at_centre=False):
        trial.evaluate(trial.model.point_at(position))
