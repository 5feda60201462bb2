"""Interplanetary trajectories and airfoils."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, real

SURFACE = 8
# Kulfan weights of the upper surface, then of the lower.
SHAPE = [real(0.05, 0.5)] * SURFACE + [real(-0.3, 0.2)] * SURFACE


def trajectory(name: str) -> Objective:
    """The velocity change of one of ESA's GTOP missions. Parameters are shares of its bounds."""
    from fcmaes import astro

    mission = getattr(astro, name)()
    low, high = np.array(mission.bounds.lb), np.array(mission.bounds.ub)

    def model(point: Point) -> float:
        value = float(mission.fun(low + (high - low) * point.numbers))
        return value if value < astro.PenaltyValue else math.nan

    return model


def impact() -> Objective:
    """GTOC1's push on an asteroid, negated. It spans many decades, so this is its logarithm."""
    push = trajectory("Gtoc1")
    return lambda point: -math.log1p(-push(point))


def airfoil(reynolds: float, cost: Callable[[dict[str, float], float], float]) -> Objective:
    """Fails where the surfaces cross or NeuralFoil doubts its answer, as XFoil would diverge."""
    import neuralfoil
    from aerosandbox import KulfanAirfoil

    stations = np.linspace(0.05, 0.95, 10)

    def thickness_of(weights: object) -> object:
        section = KulfanAirfoil(upper_weights=weights, lower_weights=np.zeros(SURFACE))
        return section.local_thickness(stations)

    # Thickness is linear in the weights, and asking for it each time would double the cost.
    thickness = np.array([thickness_of(weights) for weights in np.eye(SURFACE)]).T

    def model(point: Point) -> float:
        upper, lower, rest = np.split(np.array(point.numbers), [SURFACE, 2 * SURFACE])
        nose, angle = rest
        depths = thickness @ (upper - lower)
        if depths.min() <= 0:
            return math.nan
        shape = {
            "upper_weights": upper,
            "lower_weights": lower,
            "leading_edge_weight": nose,
            "TE_thickness": 0.0,
        }
        aero = neuralfoil.get_aero_from_kulfan_parameters(
            shape, angle, reynolds, model_size="medium"
        )
        if aero["analysis_confidence"].item() < 0.5:
            return math.nan
        return cost({name: aero[name].item() for name in ("CL", "CD", "CM")}, depths.max())

    return model


def glide(aero: dict[str, float], depth: float) -> float:
    """Lift over drag, negated, for a section at least 10% thick."""
    return -aero["CL"] / aero["CD"] + 2000 * max(0.0, 0.1 - depth)


def cruise(aero: dict[str, float], depth: float) -> float:
    """Drag in counts, at a lift of 0.6, with a mild pitching moment and at least 12% thick."""
    misses = (aero["CL"] - 0.6) ** 2 + 10 * min(0.0, aero["CM"] + 0.08) ** 2
    return 1e4 * aero["CD"] + 500 * misses + 2000 * max(0.0, 0.12 - depth)


PROBLEMS = [
    RealProblem(
        "cassini",
        TUNING,
        "fcmaes",
        "GTOP's Cassini 1 trajectory",
        partial(trajectory, "Cassini1"),
        [real(0, 1)] * 6,
        traits=["rugged"],
    ),
    RealProblem(
        "rosetta",
        REPORTING,
        "fcmaes",
        "GTOP's Rosetta trajectory",
        partial(trajectory, "Rosetta"),
        [real(0, 1)] * 22,
        traits=["rugged"],
    ),
    RealProblem(
        "sagas",
        TUNING,
        "fcmaes",
        "GTOP's Sagas trajectory",
        partial(trajectory, "Sagas"),
        [real(0, 1)] * 12,
        traits=["rugged", "jumps"],
    ),
    RealProblem(
        "gtoc1",
        REPORTING,
        "fcmaes",
        "GTOP's GTOC1 trajectory",
        impact,
        [real(0, 1)] * 8,
        traits=["rugged", "plateaus"],
    ),
    RealProblem(
        "airfoil-glide",
        TUNING,
        "neuralfoil",
        "Lift over drag of an airfoil",
        partial(airfoil, 5e5, glide),
        [*SHAPE, real(-0.3, 0.5), real(-2, 10)],
        digits=5,
        traits=["failures"],
    ),
    RealProblem(
        "airfoil-cruise",
        REPORTING,
        "neuralfoil",
        "Drag of an airfoil at a given lift",
        partial(airfoil, 3e6, cruise),
        [*SHAPE, real(-0.3, 0.5), real(-3, 8)],
        digits=5,
        traits=["failures"],
    ),
]
