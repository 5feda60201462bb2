"""Peers that take gradients. A point's value and all its gradients are one evaluation."""

from typing import Any

import numpy as np

from ..problem import Vector
from ..trial import Trial
from .constrained import outputs_of
from .cube import starts


def scipy_method(method: str, trial: Trial) -> None:
    """On the unit cube, with outputs of about size one, and restarted when it stops."""
    from scipy.optimize import minimize

    model, outputs, numbers = trial.model, outputs_of(trial), trial.model.domain.numbers
    size = 1.0 if model.limits else trial.reference.baseline - trial.reference.best
    low, high = np.array([[own.min, own.max] for own in numbers]).T
    is_log = np.array([own.log for own in numbers])

    def slopes(position: Vector) -> Vector:
        assert model.gradients
        outputs(position)
        point = model.point_at(position)
        stretch = np.where(is_log, point.numbers * np.log(high / low), high - low)
        sizes = 1.0 if model.sizes is None else model.sizes[:, None]
        return np.asarray(np.nan_to_num(model.gradients(point) * stretch / sizes))

    settings: dict[str, Any] = {"options": {"ftol": 1e-10}}
    if model.limits:
        margins = {"fun": lambda at: -outputs(at)[1:], "jac": lambda at: -slopes(at)[1:]}
        settings["constraints"] = {"type": "ineq", **margins}
    # Every seed starts at the centre, as ours does.
    for start in starts(trial):
        minimize(
            lambda at: (outputs(at)[0] / size, slopes(at)[0] / size),
            start,
            jac=True,
            method=method,
            bounds=[(0.0, 1.0)] * len(start),
            **settings,
        )
