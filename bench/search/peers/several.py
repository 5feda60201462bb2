"""Peers for several objectives."""

from typing import Any

import numpy as np

from ..trial import Trial
from .cube import SPREAD, on_cube, worst_for_failure

# pymoo's default of 100 would leave no second generation at these budgets.
POPULATION = 20
KERNELS = 3


def pymoo_algorithm(name: str, trial: Trial) -> None:
    """On a farm a generation has one point for each worker."""
    from pymoo.algorithms.moo import nsga2, sms
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    model, outputs = trial.model, on_cube(trial, worst_for_failure(trial))

    class Posed(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            out["F"], out["G"] = np.split(outputs(x), [model.objectives])

    sizes = {"n_var": model.dimension, "n_obj": model.objectives, "n_ieq_constr": len(model.limits)}
    algorithm = {"NSGA-II": nsga2.NSGA2, "SMS-EMOA": sms.SMSEMOA}[name]
    search = algorithm(pop_size=max(POPULATION, trial.farm.workers))
    minimize(Posed(**sizes, xl=0, xu=1), search, ("n_eval", trial.budget), seed=trial.seed)


def como(trial: Trial) -> None:
    """It needs a reference point, and is given the one that it is scored by. It takes no
    constraints, so a result that breaks one is told as lying that much beyond the reference."""
    import comocma

    count, front = trial.model.objectives, trial.model.front
    assert front
    ideal, nadir = np.array(front.ideal), np.array(front.nadir)
    outputs = on_cube(trial, worst_for_failure(trial))

    def scaled(position: Any) -> list[float]:
        values, excesses = np.split(outputs(np.array(position)), [count])
        violation = np.maximum(excesses, 0).sum()
        beyond = np.full(count, front.corner + violation)
        return list(beyond if violation else (values - ideal) / (nadir - ideal))

    rng = np.random.default_rng(trial.seed)
    while True:
        options = {"bounds": [0, 1], "seed": int(rng.integers(1, 2**31)), "verbose": -9}
        starts = rng.uniform(0.25, 0.75, (KERNELS, trial.model.dimension)).tolist()
        kernels = comocma.get_cmas(starts, SPREAD, inopts=options)
        search = comocma.Sofomore(kernels, [front.corner] * count, opts={"archive": False})
        while not search.stop():
            positions = search.ask()
            search.tell(positions, [scaled(position) for position in positions])
