"""Designs that must work in each of several scenarios, and are judged by the worst."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from bench.piped import Domain, Point, Setup

from ..calibration import by_our_search
from ..ours import Ours
from ..peers import seeds
from ..problem import REPORTING, TUNING, Model, Problem, Vector, box, fixed
from ..scale import FROM_RANDOM_POINTS
from ..suite import Peer, Suite
from ..trial import Farm
from . import constrained
from .curves.fits import more_wild
from .real import control

# By how much each real is off in a corner.
TOLERANCE = 0.02


def posed(
    domain: Domain, run: Callable[[Point, int], Vector], count: int, limits: int = 0
) -> Model:
    def worst(point: Point) -> Vector:
        return np.asarray(np.max([run(point, scenario) for scenario in range(count)], axis=0))

    def one(point: Point, setup: Setup) -> Vector:
        return run(point, setup.scenario)

    return Model(domain, worst, limits=[0.0] * limits, run=one, scenarios=count)


def corners(name: str, count: int) -> Model:
    """A published design, whose reals may each be too large or too small, in random patterns."""
    listed = constrained.TUNING_DESIGNS + constrained.REPORTING_DESIGNS
    design = next(constrained.posed(*own[1:], False) for own in listed if own[0] == name)
    reals = np.array([not number.integer for number in design.domain.numbers])
    patterns = np.array(list(itertools.product([-TOLERANCE, TOLERANCE], repeat=reals.sum())))
    factors = np.ones((count, len(reals)))
    factors[:, reals] += np.random.default_rng(0).permutation(patterns)[:count]

    def run(point: Point, scenario: int) -> Vector:
        return design.outputs(Point(list(factors[scenario] * point.numbers), [], []))

    return posed(design.domain, run, count, len(design.limits))


def worst_residual(name: str, size: int, high: float) -> Model:
    """One of Moré and Wild's fits, with a scenario for each datum."""
    residuals = more_wild(name)

    def run(point: Point, scenario: int) -> Vector:
        return np.array([abs(residuals(np.array(point.numbers))[scenario])])

    return posed(box([0.01] * size, [high] * size), run, len(residuals(np.ones(size))))


def pendulum(count: int) -> Model:
    swing_up, angles = control.pendulum_from(), np.linspace(-2.8, 3.0, count)
    domain = Domain(list(control.PROBLEMS[0].numbers))
    return posed(domain, lambda point, own: np.array([swing_up(point, angles[own])]), count)


def cart_pole(count: int) -> Model:
    balance = control.cart_pole_from()
    starts = [
        [place, speed, angle, 0.0]
        for place in (-1, 0.6)
        for speed in (-0.3, 0.4)
        for angle in (-0.1, 0.08)
    ]
    domain = Domain(list(control.PROBLEMS[1].numbers))
    return posed(domain, lambda point, own: np.array([balance(point, starts[own])]), count)


def coating(indices: Sequence[float], angles: Sequence[float], count: int) -> Model:
    """What a coated glass reflects, at each of some wavelengths and angles."""
    from tmm import coh_tmm

    lights = list(
        itertools.product(np.linspace(450, 680, count // len(angles)), np.radians(angles))
    )

    def run(point: Point, scenario: int) -> Vector:
        wavelength, angle = lights[scenario]
        layers = [math.inf, *point.numbers, math.inf]
        return np.array([coh_tmm("s", [1, *indices, 1.52], layers, angle, wavelength)["R"]])

    return posed(box([5] * len(indices), [160] * len(indices)), run, count)


def problem(name: str, half: str, count: int, load: Callable[[], Model]) -> Problem:
    return Problem(name, half, fixed(cache(load)), budget_factor=count)


def in_corners(name: str, half: str, count: int) -> Problem:
    return problem(name, half, count, partial(corners, name, count))


PROBLEMS = [
    in_corners("three-bar-truss", TUNING, 4),
    in_corners("cantilever", TUNING, 8),
    in_corners("g9", TUNING, 16),
    problem("bard", TUNING, 15, partial(worst_residual, "bard_good_start", 3, 5)),
    problem("pendulum", TUNING, 6, partial(pendulum, 6)),
    problem("three-layers", TUNING, 8, partial(coating, [1.38, 2.1, 1.7], [0, 30], 8)),
    in_corners("tubular-column", REPORTING, 4),
    in_corners("i-beam", REPORTING, 8),
    in_corners("welded-beam", REPORTING, 16),
    problem("kowalik", REPORTING, 11, partial(worst_residual, "kowalik_osborne", 4, 1)),
    problem("cart-pole", REPORTING, 8, partial(cart_pole, 8)),
    problem(
        "four-layers", REPORTING, 12, partial(coating, [1.38, 2.3, 1.46, 2.3], [0, 25, 45], 12)
    ),
]


WORST = Suite(
    "scenarios",
    "scenarios",
    PROBLEMS,
    (15, 30, 60, 120),
    FROM_RANDOM_POINTS,
    by_our_search,
    {"igo-wrapped": Peer(partial(seeds.in_all_scenarios, Ours()), plans=True)},
    seeds=6,
    check_seeds=2,
    runs_each_budget=True,
    budget_unit="scenarios",
)
SUITES = [WORST, replace(WORST, name="scenarios-farm8", farm=Farm(8), peers={}, check_seeds=0)]
