"""COCO's bbob functions, as they are and in other guises, and ioh's functions of bits.

Each seed of a bbob function has an instance of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from bench.piped import Domain, Number, Point

from ..calibration import by_sampling
from ..peers import single
from ..peers.samplers import sampler
from ..problem import REPORTING, TUNING, Model, Problem, Vector, box, fixed
from ..scale import FROM_RANDOM_POINTS, absolute
from ..suite import Peer, Suite, known_optimum
from ..trial import Farm

INTEGER_LEVELS, CHOICES = 16, 5
FIRST_INSTANCES = {TUNING: 101, REPORTING: 6}
# How long a timed farm runs, in mean evaluation times.
HORIZON = 100

Guise = Callable[[int, int, int], Model]
"""From a function, a dimension and an instance."""


def plain(function: int, dimension: int, instance: int) -> Model:
    """On [-5, 5]^d. Its output is the gap to the optimum, which solvers see with its offset."""
    import cocoex

    bare = cocoex.BareProblem("bbob", function, dimension, instance)
    offset = bare.best_value()
    return Model(
        box([-5] * dimension, [5] * dimension),
        lambda point: np.array([bare(np.array(point.numbers)) - offset]),
        shown=lambda gap, _: gap + offset,
        optimum=0.0,
        solved_at=1e-8,
    )


def other_units(function: int, dimension: int, instance: int) -> Model:
    """In a box that is off centre, with each axis and the values in other units."""
    model, rng = plain(function, dimension, instance), np.random.default_rng([function, instance])
    unit = 10 ** rng.uniform(-6, 6, dimension)
    origin = rng.uniform(-100, 100, dimension)
    extra = rng.uniform(-4, 4, dimension)
    scale = 1e-18 if (function + instance) % 2 else 1e100
    return replace(
        model,
        domain=box(
            (np.minimum(extra, 0) - 5 + origin) * unit, (np.maximum(extra, 0) + 5 + origin) * unit
        ),
        outputs=lambda at: model.outputs(Point(list(np.array(at.numbers) / unit - origin), [], [])),
        shown=lambda gap, rng: model.shown(gap, rng) * scale,
    )


def noisy(function: int, dimension: int, instance: int) -> Model:
    """With the gap multiplied by log-normal noise, and normal noise added."""
    return replace(
        plain(function, dimension, instance),
        shown=lambda gap, rng: gap * rng.lognormal(0, 0.3) + rng.normal(0, 0.1),
        is_noisy=True,
    )


def mixed(function: int, dimension: int, instance: int) -> Model:
    """With 30% of its axes on an integer grid and 30% on shuffled choices.

    Each grid is moved by at most half a cell so that it holds the optimum.
    """
    import cocoex

    model, rng = plain(function, dimension, instance), np.random.default_rng([function, instance])
    optimum = cocoex.BareProblem("bbob", function, dimension, instance).best_parameter()
    each = 3 * dimension // 10
    reals = dimension - 2 * each

    def grid(axis: int, levels: int) -> Vector:
        values = np.linspace(-4, 4, levels)
        offsets = optimum[axis] - values
        return np.asarray(values + offsets[np.argmin(np.abs(offsets))])

    grids = [grid(reals + j, INTEGER_LEVELS) for j in range(each)]
    grids += [rng.permutation(grid(reals + each + j, CHOICES)) for j in range(each)]

    def outputs(point: Point) -> Vector:
        places = zip(grids, [*point.numbers[reals:], *point.choices], strict=True)
        levels = [values[int(place)] for values, place in places]
        return model.outputs(Point([*point.numbers[:reals], *levels], [], []))

    integers = [Number(0, INTEGER_LEVELS - 1, integer=True)] * each
    domain = Domain(model.domain.numbers[:reals] + integers, [CHOICES] * each)
    return replace(model, domain=domain, outputs=outputs)


def pbo(function: int, instance: int) -> Model:
    """A pseudo-Boolean function of 100 bits, negated."""
    import ioh

    problem = ioh.get_problem(function, instance, 100, ioh.ProblemClass.PBO)
    model = Model(Domain(bits=100), lambda at: np.array([-problem([int(bit) for bit in at.bits])]))
    # For these ioh's optimum is unknown, or only nominal.
    if not np.isfinite(problem.optimum.y) or function in (18, 22, 24, 25):
        return model
    return replace(model, optimum=-problem.optimum.y, solved_at=-problem.optimum.y + 1e-9)


def functions(guise: Guise, dimension: int) -> list[Problem]:
    def load(function: int, first: int, seed: int) -> Model:
        return guise(function, dimension, first + seed)

    return [
        Problem(f"{guise.__name__}-f{f}-d{dimension}-i{first}", half, partial(load, f, first))
        for half, first in FIRST_INSTANCES.items()
        for f in range(1, 25)
    ]


PYCMA = {"pycma": Peer(single.generations)}
BBOB = Suite(
    "bbob-10d",
    "bbob",
    functions(plain, 10),
    (100, 200, 500, 2000),
    absolute(1e2, 10, targets=51),
    known_optimum,
    {
        "SLSQP": Peer(single.slsqp),
        "IPOP-CMA-ES": Peer(partial(single.restarted_cma, "fmin2", reach=0.4)),
        "lq-CMA-ES": Peer(partial(single.restarted_cma, "fmin_lq_surr2", reach=0.4)),
    },
    seeds=5,
    check_seeds=2,
    runs_each_budget=True,
)


def in_dimension(dimension: int) -> Suite:
    budgets = (50 * dimension, 200 * dimension)
    problems = functions(plain, dimension)
    return replace(
        BBOB, name=f"bbob-{dimension}d", problems=problems, budgets=budgets, check_seeds=0
    )


def on_farm(name: str, farm: Farm, check_seeds: int = 0, **peers: Peer) -> Suite:
    suite = replace(BBOB, name=f"bbob-{name}", budgets=(HORIZON,), farm=farm, peers=PYCMA | peers)
    return replace(suite, seeds=3, check_seeds=check_seeds)


def in_guise(guise: Guise, check_seeds: int, peers: dict[str, Peer]) -> Suite:
    name, problems = f"bbob-{guise.__name__.replace('_', '-')}", functions(guise, 10)
    return replace(
        BBOB, name=name, problems=problems, budgets=(2000,), peers=peers, check_seeds=check_seeds
    )


SUITES = [
    BBOB,
    replace(BBOB, name="bbob-10d-long", budgets=(10_000,), seeds=3, check_seeds=0),
    *map(in_dimension, (2, 5, 20, 40)),
    on_farm("farm32", Farm(32, 1.0), 1, Optuna=Peer(partial(sampler, "CmaEsSampler", None))),
    on_farm("farm32-even", Farm(32, 0.1)),
    on_farm("farm32-dying", Farm(32, 1.0, dying=0.1)),
    on_farm("farm4", Farm(4, 1.0)),
    on_farm("farm256", Farm(256, 1.0)),
    in_guise(mixed, 1, {"CatCMAwM": Peer(single.catcmawm)}),
    in_guise(noisy, 2, PYCMA | {"LRA-CMA-ES": Peer(single.lra)}),
    in_guise(other_units, 0, {}),
    Suite(
        "bits",
        "bits",
        [
            Problem(f"pbo-f{f}-i{instance}", half, fixed(partial(pbo, f, instance)))
            for half, instance in ((TUNING, 2), (REPORTING, 6))
            for f in range(1, 26)
        ],
        (5000,),
        FROM_RANDOM_POINTS,
        by_sampling,
        {"fast-GA": Peer(single.fast_ga)},
        seeds=5,
        check_seeds=3,
    ),
]
