"""The peers, each with its own defaults. They import their packages only when they run."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from bench.piped import Number, Point
from numpy.typing import NDArray

from .cube import number_at, point_at
from .trial import Solver, Trial

SPREAD = 0.2


def starts(trial: Trial) -> Iterator[NDArray[np.float64]]:
    """The centre first, then uniform points."""
    rng = np.random.default_rng(trial.seed)
    yield np.full(trial.problem.dimension, 0.5)
    while True:
        yield rng.random(trial.problem.dimension)


def random_search(trial: Trial) -> None:
    rng = np.random.default_rng(trial.seed)
    while True:
        trial.evaluate(point_at(trial.problem, rng.random(trial.problem.dimension)))


def cobyqa(trial: Trial) -> None:
    """SciPy's COBYQA, restarted when it stops."""
    from scipy.optimize import minimize

    bounds = [(0.0, 1.0)] * trial.problem.dimension
    options = {"initial_tr_radius": 0.25}
    for start in starts(trial):
        minimize(trial.on_cube, start, method="COBYQA", bounds=bounds, options=options)


def lq(trial: Trial) -> None:
    """pycma's lq-CMA-ES with restarts."""
    import cma

    points = starts(trial)
    # pycma takes a seed of 0 to mean the clock.
    for seed in itertools.count(1000 * trial.seed + 1, 100):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
        cma.fmin_lq_surr2(trial.on_cube, lambda: next(points), SPREAD, options, restarts=20)


def study_with(trial: Trial, sampler: Any) -> None:
    """Optuna knows integers, choices, log scales and failures."""
    import optuna

    kinds, problem = optuna.distributions, trial.problem

    def distribution(number: Number) -> Any:
        if number.integer:
            return kinds.IntDistribution(int(number.min), int(number.max), log=number.log)
        return kinds.FloatDistribution(number.min, number.max, log=number.log)

    numbers = {f"x{j}": distribution(number) for j, number in enumerate(problem.numbers)}
    choices = {
        f"c{j}": kinds.CategoricalDistribution(range(count))
        for j, count in enumerate(problem.choices)
    }
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)
    for _ in range(trial.budget):
        asked = study.ask(numbers | choices)
        given = asked.params
        point = Point([float(given[x]) for x in numbers], [given[c] for c in choices], [])
        value = trial.evaluate(point)
        if math.isnan(value):
            study.tell(asked, state=optuna.trial.TrialState.FAIL)
        else:
            study.tell(asked, value)


def tpe(trial: Trial) -> None:
    from optuna.samplers import TPESampler

    study_with(trial, TPESampler(seed=trial.seed))


def gp(trial: Trial) -> None:
    from optuna.samplers import GPSampler

    study_with(trial, GPSampler(seed=trial.seed, deterministic_objective=not trial.problem.noise))


def catcmawm(trial: Trial) -> None:
    """cmaes' CatCMA with Margin, restarted when it stops."""
    from cmaes import CatCMAwM

    problem = trial.problem
    integers = [number for number in problem.numbers if number.integer]

    def levels(number: Number) -> list[float]:
        """On the unit interval, like the reals, since they share one step size."""
        values = np.arange(number.min, number.max + 1)
        scaled = np.log(values) if number.log else values
        return list((scaled - scaled[0]) / (scaled[-1] - scaled[0]))

    z_space = [levels(number) for number in integers]

    def point(solution: Any) -> Point:
        reals = iter(() if solution.x is None else solution.x)
        wholes = (
            number.min + float(np.abs(np.array(z_space[j]) - solution.z[j]).argmin())
            for j, number in enumerate(integers)
        )
        numbers = [
            next(wholes) if number.integer else number_at(number, next(reals))
            for number in problem.numbers
        ]
        return Point(numbers, solution.c.argmax(axis=1).tolist() if problem.choices else [], [])

    for seed in itertools.count(1000 * trial.seed):
        es = CatCMAwM(
            x_space=[[0.0, 1.0]] * (len(problem.numbers) - len(integers)) or None,
            z_space=z_space or None,
            c_space=list(problem.choices) or None,
            seed=seed,
        )
        while True:
            drawn = [es.ask() for _ in range(es.population_size)]
            es.tell([(s, trial.finite(trial.evaluate(point(s)))) for s in drawn])
            if es.should_stop():
                break


@dataclass(frozen=True)
class Peer:
    solve: Solver
    budget: int = 500
    seeds: int = 5
    mixed_only: bool = False


RANDOM, CATCMAWM = "random", "CatCMAwM"
PEERS = {
    # More seeds, since they are cheap and every other solver is tested against them.
    RANDOM: Peer(random_search, seeds=20),
    "COBYQA": Peer(cobyqa),
    "lq-CMA-ES": Peer(lq),
    CATCMAWM: Peer(catcmawm, budget=2000, mixed_only=True),
    "Optuna-TPE": Peer(tpe),
    # Its time grows with the cube of the evaluations.
    "Optuna-GP": Peer(gp, budget=100),
}
