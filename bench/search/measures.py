"""What a run has reached: one number, where lower is better."""

import math

import numpy as np

from .hypervolume import volume
from .trial import Result, Trial

# The peers converge from outside the constraints, and may stay this share of their size outside.
PEERS_TOLERANCE = 1e-8


def reached(trial: Trial, when: float, tolerance: float) -> float | None:
    """The lowest value that seemed feasible by then, or the front's volume with a minus sign."""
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


def _value_of(feasible: list[Result], trial: Trial) -> float | None:
    values = [
        own.exact[: trial.model.objectives] for own in feasible if not math.isnan(own.exact[0])
    ]
    if trial.model.front:
        return 0.0 - round(volume(values, trial.model.front), 7)
    # More digits than these cannot move a score, and would fill the kept runs.
    return float(f"{min(value[0] for value in values):.13g}") if values else None
