"""Several objectives: published designs, with constraints or without, and COCO's bbob-biobj."""

import contextlib
import importlib
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from bench.piped import Point

from ..hypervolume import best_known
from ..peers import several
from ..peers.cube import random_search, worst_for_failure
from ..peers.samplers import sampler
from ..problem import REPORTING, TUNING, Front, Model, Problem, Vector, box, fixed
from ..scale import Reference, relative
from ..suite import Peer, Suite
from . import constrained
from .constrained import Source


def posed(source: Source, objectives: int, excesses: int = 0) -> Model:
    def outputs(point: Point) -> Vector:
        """A failure is all NaN."""
        try:
            found = source.outputs(np.array(point.numbers))
        except ArithmeticError:
            found = np.full(objectives + excesses, np.nan)
        return found if np.isfinite(found).all() else found * np.nan

    return Model(box(source.low, source.high), outputs, objectives, [0] * excesses)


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
    return posed(Source(low, high, outputs), len(solution.objectives), len(solution.constraints))


@cache
def pymoo(name: str) -> Model:
    from pymoo.problems import get_problem

    problem = get_problem(name)
    return posed(constrained.pymoo(name), problem.n_obj, problem.n_ieq_constr)


@cache
def relaxed(name: str) -> Model:
    """A constrained design's cost against its total violation, as the RE suite does with others."""
    design = next(load for own, load, _ in constrained.TUNING_DESIGNS if own == name)()

    def outputs(x: Vector) -> Vector:
        cost, *excesses = design.outputs(x)
        return np.array([cost, sum(max(excess, 0.0) for excess in excesses)])

    return posed(Source(design.low, design.high, outputs), 2)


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
    front = Front(ideal, list(problem.largest_fvalues_of_interest), volume, corner=1.0)
    source = Source(np.full(dimension, -5.0), np.full(dimension, 5.0), problem)
    return replace(posed(source, 2), front=front)


def bbob(functions: range, instance: int, half: str) -> list[Problem]:
    cases = [(f, (2, 5, 3, 10)[k % 4]) for k, f in enumerate(functions)]
    return [
        Problem(f"bbob-f{f}-d{d}-i{instance}", half, fixed(partial(coco, f, d, instance)), d)
        for f, d in cases
    ]


def design(name: str, half: str, load: Callable[[], Model]) -> Problem:
    return Problem(
        name, half, fixed(cache(lambda: replace(load(), front=best_known(name, load()))))
    )


def by_best_front(model: Model) -> Reference:
    assert model.front
    return Reference(-model.front.volume)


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

DESIGNS = Suite(
    "fronts-designs",
    "fronts",
    [
        *(design(name, TUNING, partial(jmetal, "rwa", name)) for name in APPLIED),
        *(design(case[1], TUNING, partial(jmetal, *case)) for case in SYNTHETIC),
        *(design(name, TUNING, partial(relaxed, name)) for name in RELAXED),
        *(design(name, REPORTING, partial(jmetal, "re", name)) for name in RE),
    ],
    (100, 500),
    relative(3),
    by_best_front,
    {
        "Optuna-GP": Peer(partial(sampler, "GPSampler", worst_for_failure), seeds=1, budget=100),
        "Optuna-TPE": Peer(partial(sampler, "TPESampler", worst_for_failure)),
        "NSGA-II": Peer(partial(several.pymoo_algorithm, "NSGA-II")),
        "SMS-EMOA": Peer(partial(several.pymoo_algorithm, "SMS-EMOA")),
        "COMO-CMA-ES": Peer(several.como),
        "random": Peer(random_search),
    },
    seeds=3,
    check_seeds=2,
)
CONSTRAINED = [
    *(design(name, TUNING, partial(pymoo, name)) for name in ["carside", "srn", "ctp1"]),
    *(
        design(name, REPORTING, partial(pymoo, name))
        for name in ["osy", "tnk", "welded_beam", "truss2d"]
    ),
]
BBOB = [*bbob(range(2, 56, 3), 1, TUNING), *bbob(range(1, 56), 6, REPORTING)]
SUITES = [
    DESIGNS,
    replace(DESIGNS, name="fronts-constrained", problems=CONSTRAINED, check_seeds=4),
    replace(DESIGNS, name="fronts-bbob", problems=BBOB, budgets=(20, 200), seeds=2),
]
