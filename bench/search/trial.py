"""One run of one solver on one problem: its budget, its workers and its record."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from bench.piped import PLAIN, PROGRAM, Point, Setup

from .problem import Model, Vector
from .scale import Reference


class Over(Exception):
    """The budget is spent, or the problem is solved."""


@dataclass(frozen=True)
class Farm:
    """Workers whose evaluation times are log-normal, with a mean of one."""

    workers: int = 1
    # With none, results come back in the order in which they were asked for.
    log_deviation: float = 0.0
    # The share of the workers that die, each holding a candidate.
    dying: float = 0.0
    # Names another way to pose the same problems, whose runs are scored from the same best values.
    variant: str = ""

    @property
    def is_timed(self) -> bool:
        """Whether its budgets count mean evaluation times, and not evaluations."""
        return self.log_deviation > 0

    @property
    def name(self) -> str:
        """Tells its runs from others on the same problem."""
        if self.is_timed:
            return f"{self.workers} at {self.log_deviation}" + f", {self.dying} die" * bool(
                self.dying
            )
        crowd = f"{self.workers} in turn" * (self.workers > 1)
        return ", ".join(filter(None, [crowd, self.variant]))


class Player(Protocol):
    """A solver that is asked and told, and so can use a farm."""

    def ask(self) -> tuple[Any, Point] | None:
        """A ticket and its point, or None if the worker must wait."""

    def tell(self, ticket: Any, point: Point, outputs: Vector) -> None:
        """Takes the outputs of a ticket's point."""


class Result(NamedTuple):
    # In evaluations, or on a timed farm in mean evaluation times.
    when: float
    point: Point
    exact: Vector
    shown: Vector


@dataclass
class Trial:
    model: Model
    reference: Reference
    # When it ends, as results count that.
    end: int
    seed: int
    farm: Farm = field(default_factory=Farm)
    prints_points: bool = False
    # The build of our optimizer for earlier sessions, and for the peers that are made of it.
    program: str = PROGRAM
    results: list[Result] = field(default_factory=list)
    # The share of the time that the workers were busy.
    busy: float = 1.0
    # The runs so far, a cheap or stopped one as its share. Not all of them give a result.
    spent: float = 0

    def __post_init__(self) -> None:
        self._noise = np.random.default_rng([self.seed, 1])
        self._scenarios_run: dict[str, set[int]] = defaultdict(set)

    @property
    def budget(self) -> int:
        """In evaluations. On a timed farm, it is a little more than there is time for."""
        return round(self.farm.workers * (1.06 * self.end + 1)) if self.farm.is_timed else self.end

    def evaluate(self, point: Point, when: float | None = None, setup: Setup = PLAIN) -> Vector:
        """The outputs as the solver sees them."""
        if self.spent + 1 > self.budget:
            raise Over
        self.spent += 1
        for own in self.model.domain.distinct:
            if len(set(point.choices[own.first :][: own.size])) < own.size:
                raise ValueError(f"an ordering repeats an item: {point.choices}")
        if self.model.run:
            exact = shown = self.model.run(point, setup if setup.seed else self._seeded(setup))
            self._note_scenario(point, setup.scenario)
        else:
            exact = self.model.outputs(point)
            shown = self.model.shown(exact, self._noise)
            self.results.append(Result(when or self.spent, point, exact, shown))
        if self.prints_points:
            outputs = (f"{y:13.7g}" for y in shown[: self.model.limited.stop])
            numbers = (f"{x:.6g}" for x in point.numbers)
            print(
                f"{self.spent:5}",
                *[f"{setup.scenario:2} {setup.seed:10}"] * bool(self.model.run),
                *outputs,
                "at",
                *numbers,
                *point.choices,
                *map(int, point.bits),
            )
        if exact[0] <= self.model.solved_at and not self.model.is_noisy:
            raise Over
        return shown

    def _seeded(self, setup: Setup) -> Setup:
        return Setup(setup.scenario, int(self._noise.integers(1, 2**31)))

    def _note_scenario(self, point: Point, scenario: int) -> None:
        """Only a design that has run in all scenarios is a result."""
        done = self._scenarios_run[repr(point)]
        done.add(scenario)
        if len(done) == self.model.scenarios > 1:
            worst = self.model.outputs(point)
            self.results.append(Result(self.spent, point, worst, worst))

    def recommend(self, point: Point) -> None:
        """Under noise a solver cannot know its best point, so only its final answer counts."""
        exact = self.model.outputs(point)
        self.results = [Result(self.end, point, exact, exact)]

    def play(self, player: Player, setups: Mapping[Any, Setup] | None = None) -> None:
        """Runs `player` on the farm, to the end. It may give its tickets `setups`."""
        farm, rng, order = self.farm, np.random.default_rng(self.seed), itertools.count()
        horizon = self.end if farm.is_timed else math.inf
        deaths = sorted(rng.uniform(0, self.end, round(farm.dying * farm.workers)))
        running: list[tuple[float, int, Any, Point]] = []
        idle, now, waited = farm.workers, 0.0, 0.0
        while True:
            while idle and self.spent + len(running) < self.budget and (asked := player.ask()):
                took = rng.lognormal(-(farm.log_deviation**2) / 2, farm.log_deviation)
                heapq.heappush(running, (now + took, next(order), *asked))
                idle -= 1
            until = min(running[0][0], horizon) if running else horizon
            if farm.is_timed:
                waited += idle * (until - now)
                self.busy = 1 - waited / (farm.workers * until)
            if (now := until) == horizon:
                return
            *_, ticket, point = heapq.heappop(running)
            if deaths and deaths[0] <= now:
                deaths.pop(0)
                continue
            setup = setups[ticket] if setups else PLAIN
            player.tell(ticket, point, self.evaluate(point, now if farm.is_timed else None, setup))
            idle += 1


Solver = Callable[[Trial], None]
