"""Thin films, swept over more or fewer wavelengths by tmm."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from ..real.optics import GLASS
from ..real.problem import real
from .simulation import Run, Simulation

WAVELENGTHS = 20


def coating(indices: Sequence[float], edge: float, count: int = WAVELENGTHS) -> Run:
    """The running sum of the squared misses of the reflectance, as shares of the whole sweep. It is
    to reflect the light that is bluer than `edge`, and no other."""
    import tmm

    wavelengths = 400 + 300 * (np.arange(count) + 0.5) / count

    def run(point: Point) -> Vector:
        stack = [1, *indices, GLASS], [math.inf, *point.numbers, math.inf]
        found = np.array([tmm.coh_tmm("s", *stack, 0, own)["R"] for own in wavelengths])
        return np.asarray(np.cumsum((100 * (found - (wavelengths < edge))) ** 2)[:, None] / count)

    return run


SIMULATIONS = [
    Simulation(
        "antireflection",
        TUNING,
        partial(coating, [1.38, 2.05, 1.38, 2.05, 1.63], 0),
        [real(5, 160)] * 5,
        levels={0.15: {"count": 3}},
        steps=WAVELENGTHS,
        only_worsens=["value"],
    ),
    Simulation(
        "dichroic",
        REPORTING,
        partial(coating, [2.35, 1.38] * 3, 520),
        [real(5, 160)] * 6,
        levels={0.25: {"count": 5}},
        steps=WAVELENGTHS,
        only_worsens=["value"],
    ),
]
