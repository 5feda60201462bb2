"""Peers for several optima: short searches from random points, each only as exact as counts."""

import itertools

from ..measures import accuracy
from ..trial import Trial
from .cube import starts, value_on_cube


def cma_es(trial: Trial, spread: float = 0.1, population: int = 6, slack: float = 1) -> None:
    """pycma, until a generation's values agree. Its own rule would wait for ten or more such."""
    import cma

    value, enough = value_on_cube(trial), slack * accuracy(trial.reference)
    for seed, start in zip(itertools.count(1000 * trial.seed + 1), starts(trial, at_centre=False)):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "popsize": population}
        search = cma.CMAEvolutionStrategy(start, spread, options)
        while not search.stop():
            positions = search.ask()
            search.tell(positions, values := [value(position) for position in positions])
            if max(values) - min(values) < enough:
                break


def cobyqa(trial: Trial, first: float = 0.1, last: float = 1e-3) -> None:
    from scipy.optimize import minimize

    value, bounds = value_on_cube(trial), [(0.0, 1.0)] * trial.model.dimension
    options = {"initial_tr_radius": first, "final_tr_radius": last}
    for start in starts(trial, at_centre=False):
        minimize(value, start, method="COBYQA", bounds=bounds, options=options)
