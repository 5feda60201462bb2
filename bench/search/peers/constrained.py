"""Peers for one objective under constraints."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..problem import Vector
from ..trial import Trial
from . import cube


def starts(trial: Trial) -> Iterator[Vector]:
    """These peers have no randomness of their own, so only one seed starts at the centre."""
    return cube.starts(trial, at_centre=trial.seed == 0)


def outputs_of(trial: Trial) -> Callable[[Vector], Vector]:
    """They ask for the cost and the constraints apart, so a point that is paid for is free."""
    evaluate = cube.on_cube(trial, cube.in_usual_sizes(trial))
    paid: dict[bytes, Vector] = {}

    def outputs(position: Vector) -> Vector:
        if (key := np.asarray(position, float).tobytes()) not in paid:
            paid[key] = evaluate(position)
        return paid[key]

    return outputs


def random_search(trial: Trial) -> None:
    for position in starts(trial):
        trial.evaluate(trial.model.point_at(position))


def scipy_method(method: str, options: dict[str, float], trial: Trial) -> None:
    """Restarted when it stops."""
    from scipy.optimize import NonlinearConstraint, minimize

    # Only rounded outputs have limits other than zero. Differences must show in their digits.
    if method == "SLSQP" and any(trial.model.limits):
        options = {**options, "eps": 1e-3}
    outputs = outputs_of(trial)
    for start in starts(trial):
        minimize(
            lambda position: outputs(position)[0],
            start,
            method=method,
            bounds=[(0.0, 1.0)] * len(start),
            constraints=NonlinearConstraint(lambda at: outputs(at)[1:], -np.inf, 0.0),
            options=options,
        )


def lagrangian(trial: Trial) -> None:
    """pycma with its augmented Lagrangian. On a farm a generation has one point for each worker."""
    import cma

    outputs, workers = outputs_of(trial), trial.farm.workers
    # pycma takes a seed of 0 to mean the clock.
    for seed, start in zip(itertools.count(1000 * trial.seed + 1), starts(trial)):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
        options |= {"popsize": workers} if workers > 1 else {}
        search = cma.CMAEvolutionStrategy(start, cube.SPREAD, options)
        fitness = cma.ConstrainedFitnessAL(
            lambda at: outputs(at)[0], lambda at: outputs(at)[1:], logging=0
        )
        while not search.stop():
            generation = search.ask()
            search.tell(generation, [fitness(position) for position in generation])
            fitness.update(search)
