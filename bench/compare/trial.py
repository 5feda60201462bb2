"""One run of one solver on one problem: its clock, its workers and its record."""

import contextlib
import heapq
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .problems import Problem, Vector

HORIZON = 100
"""How long a farm runs, in mean evaluation times."""

Moves = Generator[tuple[Any, float] | None, tuple[Any, Vector] | None, None]
"""Yields a ticket and its value to tell, or None to ask, which takes a ticket and its point."""


class Over(Exception):
    """The budget is spent or the last target is reached."""


@dataclass(frozen=True)
class Farm:
    """Workers whose evaluation times are log-normal with mean one."""

    workers: int
    log_deviation: float
    dying: float = 0.0
    """The share of workers that die, each holding a candidate."""

    @property
    def budget(self) -> int:
        """A little more than the farm can evaluate."""
        return round(self.workers * (1.06 * HORIZON + 1))


class Player(Protocol):
    """A solver that is asked and told."""

    def ask(self) -> tuple[Any, Vector] | None:
        """A ticket and its point, or None if the worker must wait."""

    def tell(self, ticket: Any, value: float) -> None:
        """Takes the value of a ticket's point."""


@dataclass
class Trial:
    """Evaluates points and records each improvement as (when, gap)."""

    problem: Problem
    budget: int
    seed: int
    farm: Farm | None = None
    evaluations: int = 0
    busy: float = 1.0
    trace: list[tuple[float, float]] = field(default_factory=list)

    def evaluate(self, x: Vector, when: float | None = None) -> float:
        """The value to tell for `x`. Raises Over when the run has ended."""
        if self.evaluations >= self.budget:
            raise Over
        self.evaluations += 1
        gap = self.problem.gap(x)
        # Under noise a solver cannot know its best point: see `recommend`.
        if not self.problem.noisy and (not self.trace or gap < self.trace[-1][1]):
            self.trace.append((self.evaluations if when is None else when, gap))
            if gap <= self.problem.solved_at:
                raise Over
        return self.problem.shown(gap)

    def recommend(self, x: Vector) -> None:
        """Records the final answer to a noisy problem."""
        self.trace = [(self.evaluations, self.problem.gap(x))]

    def play(self, player: Player) -> None:
        """Runs `player` to the end."""
        moves, reply = self.moves(), None
        with contextlib.suppress(StopIteration):
            while True:
                if result := moves.send(reply):
                    player.tell(*result)
                reply = None if result else player.ask()

    def moves(self) -> Moves:
        """The run's asks and tells, on the farm if there is one."""
        if self.farm:
            yield from self._moves_on(self.farm)
            return
        while self.evaluations < self.budget and (asked := (yield None)):
            yield asked[0], self.evaluate(asked[1])

    def _moves_on(self, farm: Farm) -> Moves:
        rng = np.random.default_rng(self.seed)
        deaths = sorted(rng.uniform(0, HORIZON, round(farm.dying * farm.workers)))
        running: list[tuple[float, Any, Vector]] = []
        idle, now, waited = farm.workers, 0.0, 0.0
        while True:
            while idle and (asked := (yield None)):
                took = rng.lognormal(-(farm.log_deviation**2) / 2, farm.log_deviation)
                heapq.heappush(running, (now + took, *asked))
                idle -= 1
            until = min(running[0][0], HORIZON) if running else HORIZON
            waited += idle * (until - now)
            now = until
            self.busy = 1 - waited / (farm.workers * now)
            if now >= HORIZON:
                return
            _, ticket, x = heapq.heappop(running)
            if deaths and deaths[0] <= now:
                deaths.pop(0)
                continue
            yield ticket, self.evaluate(x, now)
            idle += 1


Solver = Callable[[Trial], None]
