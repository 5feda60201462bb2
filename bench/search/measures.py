"""What a run has reached: one number, where lower is better."""

import math
from collections.abc import Iterable

import numpy as np
from bench.piped import Point

from .hypervolume import volume
from .scale import Reference
from .trial import Result, Trial

# The peers converge from outside the constraints, and may stay this share of their size outside.
PEERS_TOLERANCE = 1e-8
# An optimum is found by a point within this share of the gap from the baseline to its value,
ACCURACY = 1e-3
# and within this distance of it, where each range counts as 1.
NEAR = 0.05


def reached(trial: Trial, when: float, tolerance: float) -> float | None:
    """The lowest value that seemed feasible by then, or the front's volume with a minus sign, or
    the share of the wanted optima that were missed."""
    model = trial.model
    slack = 0.0 if model.sizes is None else tolerance * model.sizes[model.objectives :]
    limits = np.array(model.limits) + slack
    seen = [
        result
        for result in trial.results
        if result.when <= when and (result.shown[model.limited] <= limits).all()
    ]
    return _value_of(seen, trial)


def certain(trial: Trial) -> float | None:
    """The same at its end, from results that owe nothing to rounding or tolerance."""
    limited, limits = trial.model.limited, np.array(trial.model.limits)
    return _value_of([own for own in trial.results if (own.exact[limited] <= limits).all()], trial)


def accuracy(reference: Reference) -> float:
    return ACCURACY * (reference.baseline - reference.best)


def optimum_near(trial: Trial, point: Point) -> int | None:
    """The nearest of the global optima, if it is near."""
    assert trial.model.optima is not None
    ranges = [number.max - number.min for number in trial.model.domain.numbers]
    distances = np.linalg.norm((trial.model.optima - point.numbers) / ranges, axis=1)
    return int(distances.argmin()) if distances.min() <= NEAR else None


def optima_found(trial: Trial, results: Iterable[tuple[Point, float]]) -> set[int]:
    enough = trial.reference.best + accuracy(trial.reference)
    near = (optimum_near(trial, point) for point, value in results if value <= enough)
    return {optimum for optimum in near if optimum is not None}


def _value_of(feasible: list[Result], trial: Trial) -> float | None:
    if trial.model.optima is not None:
        found = optima_found(trial, ((own.point, own.exact[0]) for own in feasible))
        return round(max(1 - len(found) / trial.model.alternatives, 0.0), 7)
    values = [
        own.exact[: trial.model.objectives] for own in feasible if not math.isnan(own.exact[0])
    ]
    if trial.model.front:
        return 0.0 - round(volume(values, trial.model.front), 7)
    # More digits than these cannot move a score, and would fill the kept runs.
    return float(f"{min(value[0] for value in values):.13g}") if values else None
