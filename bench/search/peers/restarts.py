"""Peers for several optima: short searches from random points, each only as exact as counts."""

import itertools
import math

from ..measures import accuracy
from ..trial import Trial
from .cube import starts, value_on_cube

# Of a few settings, these did best on the tuning half.
SPREAD, LAST_RADIUS = 0.1, 1e-3
POPULATION = 4
# In multiples of the accuracy that counts.
AGREEMENT = 3


def cma_es(trial: Trial) -> None:
    """pycma, until a generation's values agree. Its own rule would wait for ten or more such."""
    import cma

    value, enough = value_on_cube(trial), AGREEMENT * accuracy(trial.reference)
    for seed, start in zip(itertools.count(1000 * trial.seed + 1), starts(trial, at_centre=False)):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "popsize": POPULATION}
        # Its limit on the spread fails in one dimension.
        search = cma.CMAEvolutionStrategy(start, SPREAD, options | {"maxstd": math.inf})
        while not search.stop():
            positions = search.ask()
            search.tell(positions, values := [value(position) for position in positions])
            if max(values) - min(values) < enough:
                break


def cobyqa(trial: Trial) -> None:
    from scipy.optimize import minimize

    value, bounds = value_on_cube(trial), [(0.0, 1.0)] * trial.model.dimension
    options = {"initial_tr_radius": SPREAD, "final_tr_radius": LAST_RADIUS}
    for start in starts(trial, at_centre=False):
        minimize(value, start, method="COBYQA", bounds=bounds, options=options)
