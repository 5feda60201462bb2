"""Peers for a sum of squares. They see its residuals, and are restarted when they stop."""

import math
from collections.abc import Callable

import numpy as np

from ..problem import Vector
from ..trial import Trial
from . import cube
from .constrained import starts


def residuals_of(trial: Trial) -> Callable[[Vector], Vector]:
    """A failure has equal residuals, whose sum is ten times that of a poor point."""
    failure = math.sqrt(10 * trial.reference.baseline / trial.model.residuals)
    return cube.on_cube(trial, lambda outputs: np.nan_to_num(outputs[1:], nan=failure))


def is_rounded(trial: Trial) -> bool:
    exact = np.full(1 + trial.model.residuals, math.pi / 1e3)
    return bool(trial.model.shown(exact, np.random.default_rng(0))[1] != exact[1])


def dfols(trial: Trial) -> None:
    from dfols import solve

    np.random.seed(trial.seed)
    for start in starts(trial):
        solve(
            residuals_of(trial),
            start,
            bounds=(np.zeros_like(start), np.ones_like(start)),
            rhoend=1e-4 if is_rounded(trial) else 1e-6,
            maxfun=trial.budget + 1,
            do_logging=False,
        )


def scipy_least_squares(trial: Trial) -> None:
    """Its differences must show in a rounded curve's digits. They are relative, hence the shift."""
    from scipy.optimize import least_squares

    residuals, step = residuals_of(trial), 1e-3 if is_rounded(trial) else None
    for start in starts(trial):
        least_squares(lambda at: residuals(at - 1), start + 1, bounds=(1, 2), diff_step=step)
