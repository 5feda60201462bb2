"""Runs what has no result yet, in processes that keep their problems loaded."""

import contextlib
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from . import results, scale
from .problems import PROBLEMS
from .results import Run
from .trial import Over, Solver, Trial

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Task:
    name: str
    solve: Solver
    problem: str
    seed: int
    budget: int
    planned: bool = False
    show: bool = False


def perform(task: Task) -> tuple[str, Run]:
    if task.show:
        print(f"# {task.name} on {task.problem}, seed {task.seed}, budget {task.budget}")
    known = scale.read()[task.problem]
    poor = known.baseline + 2 * (known.baseline - known.best)
    trial = Trial(PROBLEMS[task.problem], task.budget, task.seed, poor, task.show)
    start = time.perf_counter()
    with contextlib.suppress(Over), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        task.solve(trial)
    seconds = round(time.perf_counter() - start, 2)
    return task.name, Run(task.problem, task.seed, task.budget, task.planned, seconds, trial.trace)


def spread(work: Callable[[Item], Outcome], items: Sequence[Item], jobs: int) -> Iterator[Outcome]:
    if jobs == 1:
        yield from map(work, items)
    else:
        with multiprocessing.Pool(jobs) as pool:
            yield from pool.imap_unordered(work, items)


def complete(tasks: Sequence[Task], jobs: int) -> None:
    done = {name: results.read(name) for name in {task.name for task in tasks}}

    def is_done(task: Task) -> bool:
        same = (r for r in done[task.name] if (r.problem, r.seed) == (task.problem, task.seed))
        return any(run.answers_for(task.budget) for run in same)

    missing = [task for task in tasks if not is_done(task)]
    start = time.perf_counter()
    for name, run in spread(perform, missing, jobs):
        results.add(name, run)
    print(f"{len(missing)} runs in {time.perf_counter() - start:.0f} s", file=sys.stderr)
