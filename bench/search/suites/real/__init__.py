"""Models and data from other people's packages, with one value to minimize."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...calibration import by_sampling
from ...peers import single
from ...peers.cube import random_search
from ...peers.samplers import sampler
from ...problem import Problem
from ...scale import FROM_RANDOM_POINTS
from ...suite import Peer, Suite
from ...trial import Farm, Trial
from . import chemistry, circuits, control, design, fits, flight, learning, operations, optics
from .listing import table_of
from .problem import RealProblem

KINDS = (flight, learning, control, fits, chemistry, optics, circuits, design, operations)
PROBLEMS = [problem for kind in KINDS for problem in kind.PROBLEMS]


def listing() -> str:
    return table_of(PROBLEMS)


def gp(trial: Trial) -> None:
    """It is told whether there is noise, unlike the other solvers."""
    is_exact = trial.model.shown(np.ones(1), np.random.default_rng(0))[0] == 1
    sampler("GPSampler", None, trial, deterministic_objective=bool(is_exact))


REAL = Suite(
    "real",
    "real",
    [problem.posed() for problem in PROBLEMS],
    (30, 100, 500),
    FROM_RANDOM_POINTS,
    by_sampling,
    {
        # More seeds, since they are cheap and every other solver is tested against them.
        "random": Peer(random_search, seeds=20),
        "COBYQA": Peer(single.cobyqa, seeds=5),
        "PyBADS": Peer(single.bads, seeds=2),
        "lq-CMA-ES": Peer(partial(single.restarted_cma, "fmin_lq_surr2"), seeds=5),
        "Optuna-TPE": Peer(partial(sampler, "TPESampler", None), seeds=5),
        # Its time grows with the cube of the evaluations.
        "Optuna-GP": Peer(gp, seeds=5, budget=100),
    },
    seeds=10,
    check_seeds=4,
    runs_each_budget=True,
)


def only(is_wanted: Callable[[RealProblem], bool]) -> list[Problem]:
    return [REAL.problem(problem.name) for problem in PROBLEMS if is_wanted(problem)]


SUITES = [
    REAL,
    replace(REAL, name="real-farm8", farm=Farm(8), peers={}, check_seeds=2),
    replace(
        REAL,
        name="real-mixed",
        problems=only(lambda problem: problem.is_mixed),
        budgets=(30, 100, 500, 2000),
        peers={"CatCMAwM": Peer(single.catcmawm)},
        check_seeds=0,
    ),
    replace(
        REAL, name="real-rugged", problems=only(lambda problem: problem.is_rugged), check_seeds=0
    ),
]
