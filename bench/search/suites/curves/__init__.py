"""Fitting a model's curve to data: a sum of squares, whose residuals each solver is told."""

import contextlib
import time
from dataclasses import replace

import numpy as np

from ...peers import squares
from ...peers.cube import random_search
from ...problem import Model, Vector
from ...scale import TO_A_TENTH_OF_A_VARIANCE, Reference
from ...suite import Peer, Suite
from ...trial import Farm
from .fits import FITS

SAMPLES = 300
SEARCH_SECONDS = 6.0


def by_least_squares(model: Model) -> Reference:
    """From the best random points in turn, for a time. Runs lower the best value, if they beat it."""
    from scipy.optimize import least_squares

    def outputs(position: Vector) -> Vector:
        return model.outputs(model.point_at(position))

    # A stream that no run of random search shares.
    positions = np.random.default_rng([0, 2]).random((SAMPLES, model.dimension))
    values = np.array([outputs(position)[0] for position in positions])
    # The best of five is above this quantile half of the time.
    baseline = np.quantile(values[np.isfinite(values)], 1 - 0.5 ** (1 / 5))
    best, deadline = np.nanmin(values), time.process_time() + SEARCH_SECONDS
    for start in positions[values.argsort()]:
        with contextlib.suppress(ValueError):
            found = least_squares(lambda at: outputs(at)[1:], start, bounds=(0, 1), max_nfev=200)
            best = min(best, 2 * found.cost)
        if time.process_time() > deadline:
            break
    freedom = max(model.residuals - model.dimension, 1)
    return Reference(float(f"{best:.10g}"), float(f"{baseline:.8g}"), freedom)


CURVES = Suite(
    "curves",
    "curves",
    [fit.posed() for fit in FITS],
    (30, 100, 500),
    TO_A_TENTH_OF_A_VARIANCE,
    by_least_squares,
    {
        "DFO-LS": Peer(squares.dfols, seeds=5),
        "least_squares": Peer(squares.scipy_least_squares, seeds=5),
        "random": Peer(random_search, seeds=5),
    },
    seeds=10,
    check_seeds=3,
    runs_each_budget=True,
)
SUITES = [CURVES, replace(CURVES, name="curves-farm8", farm=Farm(8), peers={}, check_seeds=2)]
