"""The problems: objectives to minimize, and excesses that must be at most zero."""

import contextlib
import importlib
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from bench.constrained import problems as single
from bench.constrained.problems import Vector


@dataclass(frozen=True)
class Best:
    """The best known front: its least and greatest values, and its volume between those."""

    ideal: list[float]
    nadir: list[float]
    volume: float
    # The corner of the volume, in the front's ranges from its least values.
    corner: float = 1.1


@dataclass(frozen=True)
class Model:
    low: Vector
    high: Vector
    objectives: int
    # The objectives, then each excess.
    outputs: Callable[[Vector], Vector]
    excesses: int = 0
    # Where its source gives it.
    best: Best | None = None

    def evaluate(self, position: Vector) -> Vector:
        """At a point of the unit cube. A failure is all NaN."""
        try:
            outputs = self.outputs(self.low + np.clip(position, 0, 1) * (self.high - self.low))
        except ArithmeticError:
            outputs = np.full(self.objectives + self.excesses, np.nan)
        return outputs if np.isfinite(outputs).all() else outputs * np.nan


@dataclass(frozen=True)
class Problem:
    name: str
    suite: str
    load: Callable[[], Model]
    is_tuning: bool

    @property
    def budgets(self) -> list[int]:
        size = len(self.load().low)
        return [20 * size, 200 * size] if self.suite == "bbob" else [100, 500]


@cache
def jmetal(module: str, name: str, *arguments: int) -> Model:
    family = importlib.import_module(f"jmetal.problem.multiobjective.{module}")
    problem = getattr(family, name)(*arguments)
    solution = problem.create_solution()

    def outputs(x: Vector) -> Vector:
        solution.variables = x.tolist()
        problem.evaluate(solution)
        return np.array([*solution.objectives, *(-g for g in solution.constraints)], float)

    low, high = np.array(problem.lower_bound, float), np.array(problem.upper_bound, float)
    return Model(low, high, len(solution.objectives), outputs, len(solution.constraints))


@cache
def pymoo(name: str) -> Model:
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def outputs(x: Vector) -> Vector:
        return np.concatenate(problem.evaluate(x, return_values_of=["F", "G"]))

    low, high = np.array(problem.xl, float), np.array(problem.xu, float)
    return Model(low, high, problem.n_obj, outputs, problem.n_ieq_constr)


@cache
def relaxed(name: str) -> Model:
    """A constrained design's cost against its total violation, as the RE suite does with others."""
    design = single.PROBLEMS[name].load()

    def outputs(x: Vector) -> Vector:
        cost, *excesses = design.outputs(x)
        return np.array([cost, sum(max(excess, 0.0) for excess in excesses)])

    return Model(design.low, design.high, 2, outputs)


@cache
def coco(function: int, dimension: int, instance: int) -> Model:
    import cocoex

    cocoex.log_level("error")
    options = f"function_indices:{function} dimensions:{dimension}"
    suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", options)
    # COCO gives its best known volume away only in a log.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        observer = cocoex.Observer("bbob-biobj", "")
        logged = suite.get_problem(0, observer)
        logged(np.zeros(dimension))
        logged.free()
        log = next(Path().rglob("*_hyp.dat")).read_text()
    volume = float(re.findall(r"reference value = (\S+)", log)[0])
    problem = suite.get_problem(0)
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", problem.name)
    ideal = [cocoex.BareProblem("bbob", int(f), dimension, int(i)).best_value() for f, i in parts]
    best = Best(ideal, list(problem.largest_fvalues_of_interest), volume, corner=1.0)
    return Model(np.full(dimension, -5.0), np.full(dimension, 5.0), 2, problem, best=best)


def bbob(functions: range, instance: int, is_tuning: bool) -> list[Problem]:
    cases = [(f, (2, 5, 3, 10)[k % 4]) for k, f in enumerate(functions)]
    return [
        Problem(f"bbob-f{f}-d{d}-i{instance}", "bbob", partial(coco, f, d, instance), is_tuning)
        for f, d in cases
    ]


APPLIED = ["Subasi2016", "Ganesan2013", "Gao2020", "Padhi2016", "Xu2020"]
SYNTHETIC = [
    ("zdt", "ZDT2", 8),
    ("zdt", "ZDT3", 6),
    ("zdt", "ZDT6", 5),
    ("dtlz", "DTLZ2", 7),
    ("dtlz", "DTLZ7", 6),
    ("unconstrained", "Kursawe", 3),
]
RELAXED = ["three-bar-truss", "cantilever", "piston-lever", "g4", "g7"]
RE = [f"RE{number}" for number in (*range(21, 26), *range(31, 38))]

PROBLEMS = {
    problem.name: problem
    for problem in [
        *(Problem(name, "designs", partial(jmetal, "rwa", name), True) for name in APPLIED),
        *(Problem(case[1], "designs", partial(jmetal, *case), True) for case in SYNTHETIC),
        *(Problem(name, "designs", partial(relaxed, name), True) for name in RELAXED),
        *(Problem(name, "designs", partial(jmetal, "re", name), False) for name in RE),
        *(
            Problem(name, "constrained", partial(pymoo, name), True)
            for name in ["carside", "srn", "ctp1"]
        ),
        *(
            Problem(name, "constrained", partial(pymoo, name), False)
            for name in ["osy", "tnk", "welded_beam", "truss2d"]
        ),
        *bbob(range(2, 56, 3), 1, is_tuning=True),
        *bbob(range(1, 56), 6, is_tuning=False),
    ]
}
