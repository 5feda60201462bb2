"""Peers for hundreds of variables."""

import importlib

import numpy as np

from ..trial import Over, Trial
from .cube import SPREAD, starts, value_on_cube

# TuRBO's authors use batches of 10 to 100 at these sizes. One at a time would take hours.
FIRST_POINTS, BATCH = 50, 25


def nlopt_method(name: str, trial: Trial) -> None:
    """Restarted when it stops."""
    nlopt, value = importlib.import_module("nlopt"), value_on_cube(trial)
    for start in starts(trial):
        search = nlopt.opt(getattr(nlopt, name), len(start))
        search.set_lower_bounds(0.0)
        search.set_upper_bounds(1.0)
        search.set_initial_step(SPREAD)
        search.set_xtol_abs(1e-8)
        # An exception does not always get through it.
        search.set_maxeval(round(trial.budget - trial.spent))
        search.set_min_objective(lambda position, _: value(position))
        try:
            search.optimize(start)
        except nlopt.RoundoffLimited:
            continue
        finally:
            if trial.spent >= trial.budget:
                raise Over


def turbo(trial: Trial) -> None:
    """Its authors' TuRBO-1, with fewer candidates. It is first shown the centre, as others are."""
    importlib.import_module("torch").manual_seed(trial.seed)
    np.random.seed(trial.seed)
    value, ones = value_on_cube(trial), np.ones(trial.model.dimension)
    module = importlib.import_module("turbo.turbo_1")
    design = importlib.import_module("turbo.utils").latin_hypercube
    vars(module)["latin_hypercube"] = lambda count, size: np.vstack([ones / 2, design(count, size)])
    search = module.Turbo1(
        value, 0 * ones, ones, FIRST_POINTS, 2 * trial.budget, BATCH, False, n_training_steps=30
    )
    search.n_cand = 1000
    search.optimize()
