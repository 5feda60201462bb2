"""Rates of Cantera's hydrogen mechanism, from an ignition that it integrates to some tolerance."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...problem import TUNING
from ..curves.fits import with_sum
from ..real.chemistry import REACTIONS, hydrogen_history
from ..real.problem import log
from .simulation import Run, Simulation

TIMES = np.geomspace(1e-5, 2e-4, 6)


def ignition(fitted: Sequence[int], tolerance: float = 1e-5, kelvin: float = 1100) -> Run:
    def multipliers(numbers: Sequence[float]) -> list[float]:
        given = dict(zip(fitted, numbers, strict=True))
        return [given.get(reaction, 1.0) for reaction in range(REACTIONS)]

    data = np.log(hydrogen_history(TIMES, kelvin)([1.0] * REACTIONS)).ravel()
    # Each temperature is an experiment of its own.
    data += 0.03 * np.random.default_rng(round(kelvin)).standard_normal(len(data))
    history = hydrogen_history(TIMES, kelvin, tolerance)
    return lambda point: with_sum(np.log(history(multipliers(point.numbers))).ravel() - data)


SIMULATIONS = [
    Simulation(
        name,
        TUNING,
        partial(ignition, fitted),
        [log(0.1, 2), log(0.4, 10)] * (len(fitted) // 2),
        residuals=4 * len(TIMES),
        levels={0.25: {"tolerance": 0.1}},
        earlier={"kelvin": 1000},
    )
    for name, fitted in [
        ("ignition", [2, 3, 9, 10, 14, 16, 17, 20]),
        # A fit of eight is all but done after twenty runs.
        ("ignition-16", [0, 1, 2, 3, 4, 5, 9, 10, 11, 14, 15, 16, 17, 20, 22, 23]),
    ]
]
