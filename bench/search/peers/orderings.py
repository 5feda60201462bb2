"""Peers for an ordering. They arrange all the items, and a pick is the first so many."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from bench.piped import Point

from ..trial import Trial
from .several import POPULATION

Move = tuple[bool, int, int]
"""Whether it is a swap or an insertion, from one place and to another."""


class Remembered:
    """The value of an arrangement, which costs an evaluation only the first time."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.values: dict[tuple[int, ...], float] = {}

    def __call__(self, items: Sequence[int]) -> float:
        pick = tuple(items[: self.trial.model.dimension])
        if pick not in self.values:
            self.values[pick] = float(self.trial.evaluate(Point([], list(pick), []))[0])
        return self.values[pick]


def moves(size: int, count: int) -> list[Move]:
    """Each that alters the first `size` of `count` places. Neighbours are only swapped."""
    pairs = [pair for pair in itertools.permutations(range(count), 2) if min(pair) < size]
    swaps = [(True, a, b) for a, b in pairs if a < b]
    return swaps + [(False, a, b) for a, b in pairs if abs(a - b) > 1]


def moved(items: list[int], move: Move) -> list[int]:
    (is_swap, source, target), after = move, items.copy()
    if is_swap:
        after[source], after[target] = after[target], after[source]
    else:
        after.insert(target, after.pop(source))
    return after


def local_search(trial: Trial) -> None:
    """Goes round the moves in a random order, and takes each that gains, or that ties at a new
    point. It restarts after a whole round without one."""
    rng, value = np.random.default_rng(trial.seed), Remembered(trial)
    count = trial.model.domain.choices[0]
    every = moves(trial.model.dimension, count)
    while True:
        items, refused = rng.permutation(count).tolist(), 0
        for index in itertools.cycle(rng.permutation(len(every))):
            least, known = value(items), len(value.values)
            found = value(neighbour := moved(items, every[index]))
            if found < least or (found == least and len(value.values) > known):
                items, refused = neighbour, 0
            elif (refused := refused + 1) == len(every):
                break


def genetic(trial: Trial) -> None:
    """pymoo's genetic algorithm, with the operators that its manual gives for permutations."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    value, count = Remembered(trial), trial.model.domain.choices[0]

    class Posed(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            out["F"] = value(x.tolist())

    search = GA(
        pop_size=POPULATION,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
        eliminate_duplicates=True,
    )
    posed = Posed(n_var=count, xl=0, xu=count - 1, vtype=int)
    minimize(posed, search, ("n_gen", trial.budget), seed=trial.seed)
