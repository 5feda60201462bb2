"""Fitting a model's curve to data: a sum of squares, whose residuals each solver is told."""

import contextlib
from dataclasses import replace

import numpy as np
from bench.piped import Point

from ...calibration import best_of_five
from ...peers import squares
from ...peers.cube import random_search
from ...problem import Model, Vector
from ...scale import TO_A_TENTH_OF_A_VARIANCE, Reference
from ...suite import Peer, Suite
from ...trial import Farm
from .fits import FITS

SAMPLES = 300
STARTS = 12


def least_of(model: Model) -> tuple[Point, Vector]:
    """The best point that least squares find from some random ones, and the values at those."""
    from scipy.optimize import least_squares

    def outputs(position: Vector) -> Vector:
        return model.outputs(model.point_at(position))

    # A stream that no run of random search shares.
    positions = np.random.default_rng([0, 2]).random((SAMPLES, model.dimension))
    values = np.array([outputs(position)[0] for position in positions])
    ends = []
    for start in positions[values.argsort()[:STARTS]]:
        with contextlib.suppress(ValueError):
            found = least_squares(lambda at: outputs(at)[1:], start, bounds=(0, 1), max_nfev=200)
            ends.append(found)
    return model.point_at(min(ends, key=lambda found: found.cost).x), values


def by_least_squares(model: Model) -> Reference:
    """Runs lower the best value later, if they beat it."""
    point, values = least_of(model)
    best, freedom = model.outputs(point)[0], model.residuals - model.dimension
    return Reference(float(f"{best:.10g}"), best_of_five(values), freedom)


CURVES = Suite(
    "curves",
    "curves",
    [fit.posed() for fit in FITS],
    (30, 100, 500),
    TO_A_TENTH_OF_A_VARIANCE,
    by_least_squares,
    {
        "DFO-LS": Peer(squares.dfols, seeds=3),
        "least_squares": Peer(squares.scipy_least_squares, seeds=3),
        "random": Peer(random_search, seeds=3),
    },
    seeds=5,
    check_seeds=3,
    runs_each_budget=True,
)
SUITES = [CURVES, replace(CURVES, name="curves-farm8", farm=Farm(8), peers={}, check_seeds=2)]
