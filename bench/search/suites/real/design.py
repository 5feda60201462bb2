"""Engineering designs with constraints, which become a penalty."""

import importlib
from collections.abc import Sequence
from functools import partial

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, integer, real


def penalized(paper: str, name: str, weights: float | Sequence[float]) -> Objective:
    """enoppy's own weight of 1e8 would leave the cost itself no part in a score."""
    design = getattr(importlib.import_module(f"enoppy.paper_based.{paper}"), name)()

    def model(point: Point) -> float:
        x = np.array(point.numbers)
        return float(design.get_objs(x)[0] + np.sum(np.maximum(design.get_cons(x), 0) * weights))

    return model


PROBLEMS = [
    RealProblem(
        "batch-plant",
        TUNING,
        "enoppy",
        "The cost of a plant for two products",
        # The constraints are on volumes, on the hours of a year, and on the hours of a cycle.
        partial(
            penalized, "rwco_2020", "MultiProductBatchPlantProblem", [100] * 6 + [20] + [1e4] * 6
        ),
        [
            *[integer(1, 3)] * 3,
            *[real(250, 2500)] * 3,
            *(real(20 / 3, 20), real(16 / 3, 16), real(40, 700), real(10, 450)),
        ],
        traits=["kinks"],
    ),
    RealProblem(
        "speed-reducer",
        REPORTING,
        "enoppy",
        "The weight of a gearbox",
        partial(penalized, "pdo_2022", "SpeedReducerProblem", 1e4),
        [
            *(real(2.6, 3.6), real(0.7, 0.8), integer(17, 28), real(7.3, 8.3)),
            *(real(7.3, 8.3), real(2.9, 3.9), real(5, 5.5)),
        ],
        traits=["kinks"],
    ),
]
