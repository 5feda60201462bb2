"""Rates of Cantera's hydrogen mechanism, from an ignition that it integrates to some tolerance."""

from collections.abc import Sequence

import numpy as np

from ...problem import TUNING
from ..curves.fits import with_sum
from ..real.chemistry import REACTIONS, hydrogen_history
from ..real.problem import log
from .simulation import Run, Simulation

TIMES = np.geomspace(1e-5, 2e-4, 6)
FITTED = [2, 3, 9, 10, 14, 16, 17, 20]


def multipliers(fitted: Sequence[float]) -> list[float]:
    given = dict(zip(FITTED, fitted, strict=True))
    return [given.get(reaction, 1.0) for reaction in range(REACTIONS)]


def ignition(tolerance: float = 1e-5, kelvin: float = 1100) -> Run:
    data = np.log(hydrogen_history(TIMES, kelvin)([1.0] * REACTIONS)).ravel()
    # Each temperature is an experiment of its own.
    data += 0.03 * np.random.default_rng(round(kelvin)).standard_normal(len(data))
    history = hydrogen_history(TIMES, kelvin, tolerance)
    return lambda point: with_sum(np.log(history(multipliers(point.numbers))).ravel() - data)


SIMULATIONS = [
    Simulation(
        "ignition",
        TUNING,
        ignition,
        [log(0.1, 2), log(0.4, 10)] * (len(FITTED) // 2),
        residuals=4 * len(TIMES),
        levels={0.25: {"tolerance": 0.1}},
        earlier={"kelvin": 1000},
    )
]
