"""A farm whose runs may be cheap or stopped, and take time in proportion to what they cost."""

import heapq
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from bench.piped import Point, Setup

from .problem import Vector
from .trial import Player, Result, Trial

# For sums of shares, which are not exact.
ROUNDING = 1e-9


class Watcher(Player, Protocol):
    """A player that also sees how a run goes."""

    def report(self, ticket: Any, step: int, outputs: Vector) -> bool:
        """Whether to stop the run. It is then told no more of it."""


@dataclass
class _Running:
    ticket: Any
    point: Point
    below: int
    # If it is not stopped.
    cost: float
    rows: Vector
    start: float = 0.0
    step: int = 0

    @property
    def cost_so_far(self) -> float:
        return self.cost * self.step / len(self.rows)


def _prepared(trial: Trial, ticket: Any, point: Point, below: int) -> _Running:
    level, progress = trial.model.levels[below], trial.model.progress
    rows = progress.rows(point) if progress and not below else level.outputs(point)[None]
    return _Running(ticket, point, below, level.cost, rows)


def _print(trial: Trial, run: _Running, searcher: str) -> None:
    kind = f"{run.below} below" if run.below else "full"
    kind = f"stopped at {run.step}" if run.step < len(run.rows) else kind
    outputs = (f"{y:13.7g}" for y in run.rows[run.step - 1, : trial.model.limited.stop])
    # What a stopped or cheap run would have given shows whether it misled.
    truth = f"({trial.model.outputs(run.point)[0]:.7g})" if kind != "full" else ""
    numbers = (f"{x:.6g}" for x in run.point.numbers)
    print(f"{trial.spent:6.2f} {kind:13}", *outputs, f"{truth:15} by {searcher:10} at", *numbers)


def play(
    trial: Trial,
    player: Watcher,
    setups: Mapping[Any, Setup] | None = None,
    searchers: Mapping[Any, str] | None = None,
) -> None:
    """A run starts only if the budget would last were it and all others to finish."""
    events: list[tuple[float, int, _Running]] = []
    order, now = itertools.count(), 0.0
    waiting: _Running | None = None

    def fits(cost: float) -> bool:
        promised = sum(run.cost for *_, run in events)
        return trial.spent + promised + cost <= trial.budget + ROUNDING

    def advance(run: _Running) -> None:
        run.step += 1
        heapq.heappush(events, (round(run.start + run.cost_so_far, 9), next(order), run))

    while True:
        while len(events) < trial.farm.workers and fits(trial.model.levels[-1].cost):
            if not waiting and (asked := player.ask()):
                waiting = _prepared(trial, *asked, setups[asked[0]].below if setups else 0)
            if not waiting or not fits(waiting.cost):
                break
            waiting.start = now
            advance(waiting)
            waiting = None
        if not events:
            return
        now, _, run = heapq.heappop(events)
        outputs, is_finished = run.rows[run.step - 1], run.step == len(run.rows)
        if is_finished:
            player.tell(run.ticket, run.point, outputs)
        elif not (np.isfinite(outputs).all() and player.report(run.ticket, run.step, outputs)):
            advance(run)
            continue
        trial.spent += run.cost_so_far
        if is_finished and not run.below:
            trial.results.append(Result(trial.spent - ROUNDING, run.point, outputs, outputs))
        if trial.prints_points:
            _print(trial, run, searchers[run.ticket] if searchers else "")
