"""`auto` with no server between, which draws the same points at a fraction of the cost."""

import contextlib

import numpy as np
from bench.piped import Domain, Number, Piped, Point

from .problems import CHOICES, INTEGER_LEVELS, Vector
from .trial import Over, Trial


def vector(point: Point) -> Vector:
    return np.array([*point.numbers, *point.choices, *point.bits], dtype=float)


class Player:
    """Speaks in the problem's vectors."""

    def __init__(self, piped: Piped) -> None:
        self.piped = piped

    def ask(self) -> tuple[int, Vector] | None:
        asked = self.piped.ask()
        return (asked[0], vector(asked[1])) if asked else None

    def tell(self, ticket: int, value: float) -> None:
        self.piped.tell(ticket, value)


def play(trial: Trial, program: str) -> None:
    """Runs the trial on `program`, a build of crates/core/examples/piped.rs."""
    problem = trial.problem
    reals = [Number(low, high) for low, high in zip(problem.lower, problem.upper, strict=True)]
    integers = [Number(0, INTEGER_LEVELS - 1, integer=True)] * problem.integers
    domain = Domain(reals + integers, [CHOICES] * problem.choices, problem.bits)
    seed, budget, noisy = trial.seed, trial.budget, problem.noisy
    with Piped(domain, seed=seed, budget=budget, noisy=noisy, program=program) as piped:
        with contextlib.suppress(Over):
            trial.play(Player(piped))
        if noisy:
            trial.recommend(vector(piped.centre()))
