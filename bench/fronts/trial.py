"""One solver's run on one problem."""

from collections.abc import Callable

import numpy as np
from bench.constrained.problems import Vector
from bench.constrained.trial import Over

from .best import best_known, feasible, volume
from .problems import Problem


class Trial:
    def __init__(self, problem: Problem, budget: int, seed: int, workers: int) -> None:
        self.budget, self.seed, self.workers = budget, seed, workers
        self.model, self.best = problem.load(), best_known(problem.name)
        self.size = len(self.model.low)
        self.outputs: list[Vector] = []
        self.show = False

    def evaluate(self, position: Vector) -> Vector:
        """The objectives and the excesses at a point of the unit cube. A failure is all NaN."""
        if len(self.outputs) == self.budget:
            raise Over
        self.outputs.append(self.model.evaluate(position))
        if self.show:
            count = len(self.outputs)
            gap = 1 - self.volume(count) / self.best.volume
            values = " ".join(f"{y:11.5g}" for y in self.outputs[-1])
            print(f"{count:4} {gap:8.5f} {values}  ", *(f"{x:.4f}" for x in position), flush=True)
        return self.outputs[-1]

    def without_failure(self, position: Vector) -> Vector:
        """For peers, to whom a failure is told as the worst of each output so far."""
        outputs = self.evaluate(position)
        return np.nan_to_num(np.nanmax(self.outputs, axis=0)) if np.isnan(outputs[0]) else outputs

    def volume(self, count: int) -> float:
        """Of the first `count` results."""
        outputs = np.array(self.outputs[:count])
        kept = feasible(outputs, self.model)
        return volume(outputs[kept, : self.model.objectives], self.best)


Solver = Callable[[Trial], None]
