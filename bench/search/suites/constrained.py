"""A cost to minimize under constraints: published designs, and COCO's bbob-constrained."""

import contextlib
import importlib
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from bench.piped import Domain, Number

from ..peers import constrained as peers
from ..peers.cube import in_usual_sizes
from ..peers.samplers import sampler
from ..problem import REPORTING, TUNING, Model, Problem, Vector, fixed
from ..scale import absolute, relative
from ..suite import Peer, Suite, known_optimum
from ..trial import Farm, Solver

DIGITS = 5


@dataclass(frozen=True)
class Source:
    """A problem as its package has it."""

    low: Vector
    high: Vector
    # The objectives, then excesses that must be at most zero.
    outputs: Callable[[Vector], Vector]
    optimum: float | None = None


@cache
def enoppy(paper: str, name: str) -> Source:
    design = getattr(importlib.import_module(f"enoppy.paper_based.{paper}"), name + "Problem")()
    low, high = np.array(design.bounds, float).T
    return Source(low, high, lambda x: np.append(design.get_objs(x), design.get_cons(x)))


@cache
def pymoo(name: str) -> Source:
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def outputs(x: Vector) -> Vector:
        return np.concatenate(problem.evaluate(x, return_values_of=["F", "G"]))

    return Source(np.array(problem.xl, float), np.array(problem.xu, float), outputs)


@cache
def coco(function: int, dimension: int, instance: int) -> Source:
    import cocoex

    options = f"function_indices:{function} dimensions:{dimension}"
    problem = cocoex.Suite("bbob-constrained", f"instances:{instance}", options).get_problem(0)
    # COCO gives the solution away only as a file.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        optimum = float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))

    def outputs(x: Vector) -> Vector:
        return np.append(problem(x), problem.constraint(x))

    return Source(problem.lower_bounds, problem.upper_bounds, outputs, optimum)


Design = tuple[str, Callable[[], Source], Sequence[int]]
rwco = partial(partial, enoppy, "rwco_2020")
pdo = partial(partial, enoppy, "pdo_2022")

# Every second design of each list is rounded.
TUNING_DESIGNS: list[Design] = [
    ("three-bar-truss", rwco("ThreeBarTrussDesign"), ()),
    ("cantilever", pdo("CantileverBeam"), ()),
    ("clutch-brake", rwco("MultipleDiskClutchBrakeDesign"), (0, 1, 4)),
    ("g24", partial(pymoo, "g24"), ()),
    ("batch-plant", rwco("MultiProductBatchPlant"), (0, 1, 2)),
    ("piston-lever", pdo("PistonLever"), ()),
    ("process-synthesis-7", rwco("ProcessSynthesis02"), (3, 4, 5, 6)),
    *((f"g{k}", partial(pymoo, f"g{k}"), ()) for k in (4, 1, 6, 8, 7, 9, 16, 18, 19)),
]
REPORTING_DESIGNS: list[Design] = [
    ("spring", rwco("TensionCompressionSpringDesign"), ()),
    ("welded-beam", pdo("WeldedBeam"), ()),
    ("pressure-vessel", rwco("PressureVesselDesign"), (0, 1)),
    ("speed-reducer", rwco("WeightMinimizationSpeedReducer"), (2,)),
    ("i-beam", pdo("IBeam"), ()),
    ("tubular-column", pdo("TubularColumn"), ()),
    ("rolling-bearing", partial(enoppy, "ihaoavoa_2022", "RollingElementBearing"), ()),
    ("heat-exchanger", partial(pymoo, "g10"), ()),
    ("refrigeration", rwco("OptimalDesignIndustrialRefrigerationSystem"), ()),
    ("flanged-beam", partial(pymoo, "cantilevered_beam"), ()),
    ("process-synthesis-2", rwco("ProcessSynthesis01"), (1,)),
    ("alkylation", rwco("OptimalOperationAlkylationUnit"), ()),
]


@cache
def posed(load: Callable[[], Source], integers: Sequence[int], is_rounded: bool) -> Model:
    source, rng = load(), np.random.default_rng(0)
    numbers = [
        Number(float(low), float(math.floor(high) if j in integers else high), j in integers)
        for j, (low, high) in enumerate(zip(source.low, source.high, strict=True))
    ]
    # Each output's median size at random points, to one digit.
    drawn = [source.outputs(rng.uniform(source.low, source.high)) for _ in range(101)]
    sizes = np.array([float(f"{size:.0e}") or 1.0 for size in np.nanmedian(np.abs(drawn), axis=0)])
    # Rounding an excess would lose nothing near zero. So a rounded constraint is, as a
    # simulation's would be, a quantity of the usual size and a limit on it.
    limits = sizes[1:] * is_rounded
    model = Model(
        Domain(numbers),
        lambda point: np.append(0.0, limits) + source.outputs(np.array(point.numbers)),
        limits=limits.tolist(),
        sizes=sizes,
        optimum=source.optimum,
    )
    return replace(model, shown=rounded) if is_rounded else model


def rounded(outputs: Vector, _: np.random.Generator) -> Vector:
    return np.array([float(f"{output:.{DIGITS}g}") for output in outputs])


def designs(listed: list[Design], half: str) -> list[Problem]:
    return [
        Problem(name, half, fixed(partial(posed, load, integers, k % 2 == 1)))
        for k, (name, load, integers) in enumerate(listed)
    ]


def bbob(functions: range, instance: int, half: str) -> list[Problem]:
    """Six functions in a row share an objective. Dimensions alternate within and between those."""
    cases = [(f, 5 if (f + (f - 1) // 6) % 2 else 10) for f in functions]
    return [
        Problem(
            f"bbob-f{f}-d{d}-i{instance}",
            half,
            fixed(partial(posed, partial(coco, f, d, instance), (), False)),
        )
        for f, d in cases
    ]


LOCAL_PEERS: dict[str, Solver] = {
    "COBYLA": partial(peers.scipy_method, "COBYLA", {"rhobeg": 0.25, "tol": 1e-7}),
    "SLSQP": partial(peers.scipy_method, "SLSQP", {"ftol": 1e-10}),
    "COBYQA": partial(peers.scipy_method, "COBYQA", {"initial_tr_radius": 0.25}),
}
FARM_PEERS: dict[str, Solver] = {
    "AL-CMA-ES": peers.lagrangian,
    "Optuna-TPE": partial(sampler, "TPESampler", in_usual_sizes),
    "random": peers.random_search,
}


def alone_and_on_a_farm(suite: Suite, peers_seeds: int, farm_check_seeds: int) -> list[Suite]:
    local, for_farms = (
        {name: Peer(solve, peers_seeds) for name, solve in own.items()}
        for own in (LOCAL_PEERS, FARM_PEERS)
    )
    farm = replace(suite, name=f"{suite.name}-farm32", farm=Farm(32), peers=for_farms)
    return [replace(suite, peers=local | for_farms), replace(farm, check_seeds=farm_check_seeds)]


DESIGNS = Suite(
    "constrained-designs",
    "constrained",
    [*designs(TUNING_DESIGNS, TUNING), *designs(REPORTING_DESIGNS, REPORTING)],
    (100, 500),
    relative(4),
    known_optimum,
    {},
    seeds=5,
    check_seeds=3,
)
BBOB = replace(
    DESIGNS,
    name="constrained-bbob",
    problems=[*bbob(range(1, 55, 2), 1, TUNING), *bbob(range(1, 55), 6, REPORTING)],
    scale=absolute(1e2, 8),
    seeds=2,
    check_seeds=1,
)
SUITES = [*alone_and_on_a_farm(DESIGNS, 3, 1), *alone_and_on_a_farm(BBOB, 1, 0)]
