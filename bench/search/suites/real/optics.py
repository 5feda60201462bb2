"""Thin-film coatings on glass: a material and a thickness for each layer."""

import math
from functools import partial

from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, real

# About those of MgF2, Al2O3, ZrO2 and TiO2.
INDICES = (1.38, 1.63, 2.05, 2.35)
GLASS = 1.52


def coating(wanted: dict[int, float]) -> Objective:
    """The root mean square miss, in percent, of the reflectance wanted at each wavelength."""
    import tmm

    def model(point: Point) -> float:
        indices = [1.0, *(INDICES[choice] for choice in point.choices), GLASS]
        depths = [math.inf, *point.numbers, math.inf]
        misses = [
            tmm.coh_tmm("s", indices, depths, 0, nanometres)["R"] - reflectance
            for nanometres, reflectance in wanted.items()
        ]
        return 100 * math.hypot(*misses) / math.sqrt(len(misses))

    return model


PROBLEMS = [
    RealProblem(
        "antireflection",
        TUNING,
        "tmm",
        "A coating of four layers that reflects no visible light",
        partial(coating, dict.fromkeys((420, 470, 530, 600, 680), 0.0)),
        [real(5, 200)] * 4,
        [len(INDICES)] * 4,
        digits=5,
    ),
    RealProblem(
        "dichroic",
        REPORTING,
        "tmm",
        "A coating of five layers that reflects blue and passes red",
        partial(coating, {430: 0.6, 480: 0.6, 590: 0.0, 640: 0.0, 700: 0.0}),
        [real(5, 200)] * 5,
        [len(INDICES)] * 5,
        digits=5,
    ),
]
