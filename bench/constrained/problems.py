"""The problems: a cost to minimize, and excesses that must be at most zero."""

import contextlib
import importlib
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class Model:
    low: Vector
    high: Vector
    # The cost, then each excess.
    outputs: Callable[[Vector], Vector]
    # Where its source gives it.
    optimum: float | None = None


@dataclass(frozen=True)
class Problem:
    name: str
    load: Callable[[], Model]
    is_tuning: bool
    # Solvers see five digits of each output.
    is_rounded: bool = False
    integers: Sequence[int] = ()

    @property
    def suite(self) -> str:
        return "bbob" if self.name.startswith("bbob") else "designs"


@cache
def enoppy(paper: str, name: str) -> Model:
    design = getattr(importlib.import_module(f"enoppy.paper_based.{paper}"), name + "Problem")()
    low, high = np.array(design.bounds, float).T
    return Model(low, high, lambda x: np.append(design.get_objs(x), design.get_cons(x)))


@cache
def pymoo(name: str) -> Model:
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def outputs(x: Vector) -> Vector:
        return np.concatenate(problem.evaluate(x, return_values_of=["F", "G"]))

    return Model(np.array(problem.xl, float), np.array(problem.xu, float), outputs)


@cache
def coco(function: int, dimension: int, instance: int) -> Model:
    import cocoex

    options = f"function_indices:{function} dimensions:{dimension}"
    problem = cocoex.Suite("bbob-constrained", f"instances:{instance}", options).get_problem(0)
    # COCO gives the solution away only as a file.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")
        optimum = float(problem(np.loadtxt("._bbob_problem_best_parameter.txt")))

    def outputs(x: Vector) -> Vector:
        return np.append(problem(x), problem.constraint(x))

    return Model(problem.lower_bounds, problem.upper_bounds, outputs, optimum)


Design = tuple[str, Callable[[], Model], Sequence[int]]
rwco = partial(partial, enoppy, "rwco_2020")
pdo = partial(partial, enoppy, "pdo_2022")

# Every second design of each list is rounded.
TUNING: list[Design] = [
    ("three-bar-truss", rwco("ThreeBarTrussDesign"), ()),
    ("cantilever", pdo("CantileverBeam"), ()),
    ("clutch-brake", rwco("MultipleDiskClutchBrakeDesign"), (0, 1, 4)),
    ("g24", partial(pymoo, "g24"), ()),
    ("batch-plant", rwco("MultiProductBatchPlant"), (0, 1, 2)),
    ("piston-lever", pdo("PistonLever"), ()),
    ("process-synthesis-7", rwco("ProcessSynthesis02"), (3, 4, 5, 6)),
    *((f"g{k}", partial(pymoo, f"g{k}"), ()) for k in (4, 1, 6, 8, 7, 9, 16, 18, 19)),
]
REPORTING: list[Design] = [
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


def designs(listed: list[Design], is_tuning: bool) -> list[Problem]:
    return [
        Problem(name, load, is_tuning, k % 2 == 1, integers)
        for k, (name, load, integers) in enumerate(listed)
    ]


def bbob(functions: range, instance: int, is_tuning: bool) -> list[Problem]:
    """Six functions in a row share an objective. Dimensions alternate within and between those."""
    cases = [(f, 5 if (f + (f - 1) // 6) % 2 else 10) for f in functions]
    return [
        Problem(f"bbob-f{f}-d{d}-i{instance}", partial(coco, f, d, instance), is_tuning)
        for f, d in cases
    ]


PROBLEMS = {
    problem.name: problem
    for problem in [
        *designs(TUNING, is_tuning=True),
        *designs(REPORTING, is_tuning=False),
        *bbob(range(1, 55, 2), 1, is_tuning=True),
        *bbob(range(1, 55), 6, is_tuning=False),
    ]
}
