"""Peers for random simulations and for scenarios. Under noise, each ends with a recommendation."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from bench.piped import Point, Setup

from ..problem import Vector
from ..trial import Over, Solver, Trial
from .cube import SPREAD, value_on_cube


def wrapped(trial: Trial, outputs: Callable[[Point], Vector], runs: int) -> Trial:
    """The exact problem that a wrapper makes, whose each evaluation takes so many `runs`."""
    model = replace(trial.model, outputs=outputs, run=None, scenarios=1)
    model = replace(model, is_noisy=False, is_seeded=False)
    return Trial(model, trial.reference, trial.budget // runs, trial.seed)


def on_fixed_seeds(solve: Solver, counts: dict[int, int], trial: Trial) -> None:
    """An exact solver on the mean of a few seeds. `counts` says how many, by budget."""
    seeds = np.random.default_rng([trial.seed, 3]).integers(1, 2**31, counts[trial.budget])

    def mean(point: Point) -> Vector:
        runs = [trial.evaluate(point, setup=Setup(seed=int(seed))) for seed in seeds]
        return np.asarray(np.mean(runs, axis=0))

    inner = wrapped(trial, mean, len(seeds))
    with contextlib.suppress(Over):
        solve(inner)
    trial.recommend(
        min(inner.results, key=lambda own: np.nan_to_num(own.exact[0], nan=math.inf)).point
    )


def in_all_scenarios(solve: Solver, trial: Trial) -> None:
    """A solver on the worst of each output, over all scenarios."""
    count = trial.model.scenarios

    def worst(point: Point) -> Vector:
        runs = [trial.evaluate(point, setup=Setup(scenario)) for scenario in range(count)]
        return np.asarray(np.max(runs, axis=0))

    solve(wrapped(trial, worst, count))


def bads(trial: Trial) -> None:
    """PyBADS, told of the noise. It keeps ten runs for its own final estimate."""
    from pybads import BADS

    ones = np.ones(trial.model.dimension)
    options = {"display": "off", "random_seed": trial.seed + 1, "uncertainty_handling": True}
    options["max_fun_evals"] = trial.budget
    # It may go a few runs beyond its budget.
    generous = replace(trial, end=2 * trial.end)
    search = BADS(
        value_on_cube(generous), ones / 2, 0 * ones, ones, 0.05 * ones, 0.95 * ones, options=options
    )
    trial.recommend(trial.model.point_at(np.ravel(search.optimize()["x"])))


def pycma(trial: Trial) -> None:
    """pycma, whose answer is its mean. Where it may choose seeds, a generation shares one."""
    import cma

    rng, size = np.random.default_rng([trial.seed, 3]), trial.model.dimension
    # It takes no fewer than two variables.
    options = {"bounds": [0, 1], "seed": trial.seed + 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.full(max(size, 2), 0.5), SPREAD, options)
    for _ in range(trial.budget // search.popsize):
        setup, positions = (
            Setup(seed=int(rng.integers(1, 2**31)) * trial.model.is_seeded),
            search.ask(),
        )
        points = (trial.model.point_at(position[:size]) for position in positions)
        search.tell(positions, [trial.evaluate(point, setup=setup)[0] for point in points])
    trial.recommend(trial.model.point_at(search.result.xfavorite[:size]))
