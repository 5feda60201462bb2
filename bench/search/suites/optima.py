"""Published functions with several global optima. A run is scored by how many it finds."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from math import pi, sqrt

import numpy as np

from ..calibration import by_sampling
from ..peers import restarts
from ..peers.cube import random_search
from ..problem import HALVES, Model, Problem, box, fixed
from ..scale import ShareFound
from ..suite import Peer, Suite

Places = Iterable[Sequence[float]]


def niching(number: int) -> Model:
    """From CEC 2013's competition on niching, negated. Its number settles its dimension."""
    import ioh

    function = ioh.get_problem(1100 + number, 1, 2, ioh.ProblemClass.CEC2013)
    return Model(
        box(function.bounds.lb, function.bounds.ub),
        lambda point: np.array([-function(point.numbers)]),
        optimum=-function.optimum.y,
        optima=np.array([optimum.x for optimum in function.optima]),
    )


def named(name: str, places: Places, reach: float | None = None) -> Model:
    """From opfunu, which gives the place of only one optimum. A `reach` replaces its bounds."""
    from opfunu import name_based

    optima = np.array(list(places), float)
    size = optima.shape[1]
    function = getattr(name_based, name)(*([size] if size > 2 else []))
    return Model(
        box([-reach] * size, [reach] * size) if reach else box(function.lb, function.ub),
        lambda point: np.array([function.evaluate(np.array(point.numbers))], float),
        optimum=float(min(map(function.evaluate, optima))),
        optima=optima,
    )


def grid(*axes: Sequence[float]) -> Places:
    return list(itertools.product(*axes))


def mirrored(*place: float) -> Places:
    return grid(*([-x, x] if x else [x] for x in place))


def qing(size: int) -> Model:
    """On its usual range of 1,000, its optima would all be within 0.5% of each other."""
    return named("Qing", mirrored(*map(sqrt, range(1, size + 1))), reach=3)


NICHING = {
    **{"five-peaks": 1, "equal-maxima": 2, "himmelblau": 4, "six-hump-camel": 5},
    **{"shubert-2d": 6, "vincent-2d": 7, "shubert-3d": 8, "vincent-3d": 9},
    **{"modified-rastrigin": 10, "composition1-2d": 11, "composition2-2d": 12},
    **{"composition3-2d": 13, "composition3-3d": 14, "composition4-3d": 15},
}
# They take turns at the halves.
FUNCTIONS: dict[str, Callable[[], Model]] = {
    **{name: partial(niching, number) for name, number in NICHING.items()},
    "branin": partial(named, "Branin01", [(-pi, 12.275), (pi, 2.275), (3 * pi, 2.475)]),
    "bird": partial(named, "Bird", [(4.701043, 3.152939), (-1.582142, -3.130247)]),
    "cross-in-tray": partial(named, "CrossInTray", mirrored(1.349407, 1.349407)),
    "holder-table": partial(named, "HolderTable", mirrored(8.055023, 9.664590)),
    "parsopoulos": partial(
        named, "Parsopoulos", grid([k * pi / 2 for k in (-3, -1, 1, 3)], (-pi, 0, pi))
    ),
    "hansen": partial(
        named, "Hansen", grid((-7.589893, -1.306708, 4.976478), (-7.708314, -1.425128, 4.858057))
    ),
    "deckkers-aarts": partial(named, "DeckkersAarts", mirrored(0, 14.945112)),
    "test-tube-holder": partial(named, "TestTubeHolder", mirrored(1.570603, 0)),
    "qing-4d": partial(qing, 4),
    "qing-5d": partial(qing, 5),
}
OPTIMA = Suite(
    "optima",
    "optima",
    [
        Problem(name, HALVES[k % 2], fixed(cache(load)))
        for k, (name, load) in enumerate(FUNCTIONS.items())
    ],
    (150, 500),
    ShareFound(),
    by_sampling,
    {
        "random": Peer(random_search, seeds=5),
        "CMA-ES": Peer(restarts.cma_es, seeds=5),
        "COBYQA": Peer(restarts.cobyqa, seeds=5),
    },
    seeds=5,
    check_seeds=1,
    runs_each_budget=True,
)
SUITES = [OPTIMA]
