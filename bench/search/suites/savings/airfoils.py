"""Airfoils of a given area, by NeuralFoil's networks of several sizes."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from ..real.flight import SURFACE
from ..real.problem import log, real
from .simulation import Run, Simulation

Aero = Mapping[str, float]
# The camber at four stations, the thickness at each end beside that in the middle, and the nose.
SHAPE = [*[real(-0.05, 0.25)] * 4, log(0.5, 2), log(0.3, 1.5), real(-0.3, 0.5)]


def airfoil(outputs: Callable[[Aero], list[float]], reynolds: float, size: str = "xlarge") -> Run:
    import neuralfoil

    def weights(knots: list[float]) -> Vector:
        return np.interp(np.linspace(0, 1, SURFACE), np.linspace(0, 1, len(knots)), knots)

    def run(point: Point) -> Vector:
        *knots, front, back, nose, angle = point.numbers
        camber, thickness = weights(knots), weights([front, 1, back])
        thickness *= 0.15 / thickness.mean()
        shape = {"upper_weights": camber + thickness, "lower_weights": camber - thickness}
        aero = neuralfoil.get_aero_from_kulfan_parameters(
            {**shape, "leading_edge_weight": nose, "TE_thickness": 0.0},
            angle,
            reynolds,
            model_size=size,
        )
        return np.array(outputs({name: aero[name].item() for name in ("CL", "CD", "CM")}))

    return run


SIMULATIONS = [
    Simulation(
        "glide",
        TUNING,
        partial(airfoil, lambda aero: [-aero["CL"] / aero["CD"], -aero["CM"]], reynolds=5e5),
        [*SHAPE, real(-2, 10)],
        limits=[0.08],
        levels={0.03: {"size": "xxsmall"}, 0.2: {"size": "medium"}},
        earlier={"reynolds": 2.5e5},
    ),
    Simulation(
        "cruise",
        REPORTING,
        partial(airfoil, lambda aero: [1e4 * aero["CD"], -aero["CL"], -aero["CM"]], reynolds=3e6),
        [*SHAPE, real(-3, 8)],
        limits=[-0.7, 0.08],
        levels={0.05: {"size": "xsmall"}},
        earlier={"reynolds": 1.5e6},
        earlier_numbers=[*SHAPE, real(0, 12)],
    ),
]
