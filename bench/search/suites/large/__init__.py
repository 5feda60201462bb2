"""Problems of 60 to 1,000 variables: one value, or a curve to fit."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...calibration import LongSearch, best_of_five
from ...peers import large as peers
from ...peers import single, squares
from ...peers.cube import random_search
from ...problem import REPORTING, TUNING, Model, Problem, fixed
from ...scale import FROM_RANDOM_POINTS, Reference, over_decades
from ...suite import Peer, Suite
from .. import bbob
from . import models
from .models import as_value, cartis_roberts, conductivities, cutest, hidden

Listed = dict[str, Callable[[], Model]]
SAMPLES = 50


def coco(function: int, dimension: int) -> Model:
    """Those of bbob-largescale, whose rotations go by blocks."""
    import cocoex

    options = f"function_indices:{function} dimensions:{dimension}"
    problem = cocoex.Suite("bbob-largescale", "instances:1", options).get_problem(0)
    return models.cube_of(dimension, -5, 5, problem)


def from_the_centre(model: Model) -> Reference:
    """In so many variables the centre is better than most random points, and so is the baseline."""
    search = LongSearch(model)
    positions = np.random.default_rng([0, 2]).random((SAMPLES, model.dimension))
    values = np.array([search.evaluate(position) for position in positions])
    baseline = min(best_of_five(values), search.evaluate(np.full(model.dimension, 0.5)))
    with contextlib.suppress(ValueError):
        search.follow_slopes()
    return Reference(float(f"{search.best:.10g}"), float(f"{baseline:.8g}"))


def posed(tuning: Listed, reporting: Listed) -> list[Problem]:
    halves = {TUNING: tuning, REPORTING: reporting}.items()
    return [Problem(name, half, fixed(cache(own[name]))) for half, own in halves for name in own]


LARGE = Suite(
    "large",
    "large",
    posed(
        {
            "ellipsoid-160": partial(coco, 2, 160),
            "rosenbrock-80": partial(coco, 8, 80),
            "bragg-80": models.bragg_mirror,
            "hartmann-in-200": lambda: hidden(cutest("HART6"), 200),
            "luksan17-100": lambda: as_value(cartis_roberts("luksan17")),
            "pendulum-100": models.pendulum,
            "digits-640": models.digits,
            "plate-144": lambda: as_value(conductivities(12, is_layered=False)),
        },
        {
            "powers-320": partial(coco, 14, 320),
            "rastrigin-160": partial(coco, 15, 160),
            "airfoil-100": models.airfoil,
            "cheetah-102": models.cheetah,
            "features-200": models.feature_weights,
            "msqrta-100": lambda: as_value(cartis_roberts("msqrta")),
            "network-296": partial(models.digits, 4),
            "rosenbrock-in-1000": lambda: hidden(bbob.plain(8, 10, 6), 1000),
        },
    ),
    (200, 1000),
    FROM_RANDOM_POINTS,
    from_the_centre,
    {
        "random": Peer(random_search, seeds=1),
        "pycma": Peer(partial(single.restarted_cma, "fmin2"), seeds=2),
        "BOBYQA": Peer(partial(peers.nlopt_method, "LN_BOBYQA"), seeds=1),
        # Its steps take most of a second each at 300 variables.
        "COBYLA": Peer(partial(peers.nlopt_method, "LN_COBYLA"), seeds=1, budget=200),
        "TuRBO": Peer(peers.turbo, seeds=1),
    },
    seeds=2,
    check_seeds=1,
)
FITS = replace(
    LARGE,
    name="large-fits",
    family="large-fits",
    problems=posed(
        {
            "plate-144": partial(conductivities, 12, is_layered=False),
            **{own: partial(cartis_roberts, own) for own in ("argtrig", "broydn_3d", "luksan15")},
            "eigena": partial(cartis_roberts, "eigena"),
        },
        {
            "layers-196": partial(conductivities, 14, is_layered=True),
            **{own: partial(cartis_roberts, own) for own in ("artif", "chandheq", "luksan14")},
            "msqrtb": partial(cartis_roberts, "msqrtb"),
        },
    ),
    budgets=(60, 200, 500),
    scale=over_decades(FROM_RANDOM_POINTS.first_gap, 5),
    peers={"DFO-LS": Peer(squares.dfols, seeds=1), "random": Peer(random_search, seeds=1)},
)
SUITES = [LARGE, FITS]
