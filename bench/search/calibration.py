"""Finding the two values between which a score runs, for a problem whose optimum is unknown."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np
from bench.piped import PROGRAM

from .measures import certain
from .ours import Ours
from .problem import Model, Vector
from .scale import Reference
from .trial import Over, Trial

SAMPLES = 1000
SEARCH_SECONDS, STARTS = 10.0, 20
FEW_SAMPLES, LONG_SEARCH = 300, 400


class LongSearch:
    """CMA-ES from the best random points in turn, and from the best point so far, for a time."""

    def __init__(self, model: Model) -> None:
        self.model, self.deadline = model, math.inf
        self.best, self.position = math.inf, np.full(model.dimension, 0.5)

    def evaluate(self, position: Vector) -> float:
        if time.process_time() > self.deadline:
            raise Over
        value = float(self.model.outputs(self.model.point_at(position))[0])
        if value < self.best:
            self.best, self.position = value, position.copy()
        return math.inf if math.isnan(value) else value

    def descend(self, start: Vector, spread: float, seed: int) -> None:
        import cma

        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "tolx": 1e-5, "tolfunrel": 1e-6}
        cma.CMAEvolutionStrategy(start, spread, options).optimize(self.evaluate)

    def follow_slopes(self) -> None:
        """By differences, from the centre and then from random points."""
        from scipy.optimize import least_squares, minimize

        def residuals(position: Vector) -> Vector:
            self.evaluate(position)
            return self.model.outputs(self.model.point_at(position))[1:]

        self.deadline, size = time.process_time() + SEARCH_SECONDS / 2, len(self.position)
        rng, start = np.random.default_rng(0), np.full(size, 0.5)
        with contextlib.suppress(Over):
            for _ in range(STARTS):
                if self.model.residuals:
                    least_squares(residuals, start, bounds=(0, 1), max_nfev=100)
                else:
                    options = {"ftol": 1e-14, "gtol": 0, "maxfun": 10**6}
                    minimize(self.evaluate, start, bounds=[(0, 1)] * size, options=options)
                start = rng.random(size)

    def run(self, starts: Vector) -> None:
        self.deadline = time.process_time() + 0.75 * SEARCH_SECONDS
        with contextlib.suppress(Over):
            for seed, start in enumerate(starts, 1):
                self.descend(start, 0.2, seed)
        self.deadline += 0.25 * SEARCH_SECONDS
        with contextlib.suppress(Over):
            for seed in range(1, SAMPLES):
                self.descend(self.position, 0.02, seed)


def best_of_five(values: Vector) -> float:
    """What the best of five of them is above half of the time. Failures are drawn again."""
    return float(f"{np.quantile(values[np.isfinite(values)], 1 - 0.5 ** (1 / 5)):.8g}")


def by_sampling(model: Model) -> Reference:
    """Runs lower the best value later, if they beat it."""
    search = LongSearch(model)
    # A stream that no run of random search shares.
    positions = np.random.default_rng([0, 2]).random((SAMPLES, model.dimension))
    values = np.array([search.evaluate(position) for position in positions])
    if model.domain.numbers and model.optimum is None:
        search.run(positions[values.argsort()])
    best = search.best if model.optimum is None else model.optimum
    return Reference(float(f"{best:.8g}"), best_of_five(values))


def by_our_search(model: Model, program: str = PROGRAM) -> Reference:
    """The baseline is from feasible points alone, or where there are too few, is twice the best."""
    positions = np.random.default_rng([0, 2]).random((FEW_SAMPLES, model.dimension))
    outputs = np.array([model.outputs(model.point_at(position)) for position in positions])
    feasible = outputs[(outputs[:, model.limited] <= model.limits).all(axis=1), 0]
    exact = replace(model.plain, run=None, scenarios=1)
    trial = Trial(exact, Reference(math.inf), LONG_SEARCH, 0)
    with contextlib.suppress(Over):
        Ours(program)(trial)
    best = certain(trial)
    assert best is not None
    return Reference(best, best_of_five(feasible) if len(feasible) >= 10 else 2 * best)
