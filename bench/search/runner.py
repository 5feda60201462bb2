"""Runs what has no result yet, in processes that keep their problems loaded."""

import contextlib
import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bench.piped import PROGRAM

from . import measures, runs
from .ours import Ours
from .runs import Run
from .scale import Reference
from .suite import Suite
from .suites import SUITES
from .trial import Over, Trial


@dataclass(frozen=True)
class Task:
    """Names its parts, so that it can go to another process."""

    suite: str
    problem: str
    reference: Reference
    label: str
    # Without it, the label is a peer's.
    ours: Ours | None
    seed: int
    budgets: Sequence[int]
    # The build for a peer that is made of our optimizer.
    program: str = PROGRAM


def tasks(suite: Suite, label: str, ours: Ours | None, seeds: int) -> Iterator[Task]:
    """Seed by seed, so that an interrupted comparison has covered every problem."""
    references, most = runs.references(suite), None if ours else suite.peers[label].budget
    budgets = [budget for budget in suite.budgets if most is None or budget <= most]
    plans = suite.runs_each_budget if ours else suite.peers[label].plans
    groups = [[budget] for budget in budgets] if plans else [budgets]
    for seed in range(seeds):
        for problem in suite.problems:
            for group in groups:
                scaled = [budget * problem.budget_factor for budget in group]
                yield Task(
                    suite.name, problem.name, references[problem.name], label, ours, seed, scaled
                )


def _seconds_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def perform(task: Task, prints_points: bool = False) -> tuple[Task, Run]:
    suite = SUITES[task.suite]
    solve = task.ours or suite.peers[task.label].solve
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = suite.problem(task.problem).load(task.seed)
        farm, program = suite.farm_of(task.label), (task.ours or task).program
        trial = Trial(
            model, task.reference, max(task.budgets), task.seed, farm, prints_points, program
        )
        start, spent = time.perf_counter(), _seconds_of_children()
        with contextlib.suppress(Over):
            solve(trial)
    seconds = round(time.perf_counter() - start, 2)
    tolerance = 0.0 if task.ours else measures.PEERS_TOLERANCE
    reached = {str(budget): measures.reached(trial, budget, tolerance) for budget in task.budgets}
    lowest = measures.certain(trial) if model.optimum is None else None
    busy = round(trial.busy, 4) if suite.farm.is_timed else None
    cost = round(_seconds_of_children() - spent, 2) if task.ours else None
    return task, Run(task.problem, farm.name, task.seed, seconds, reached, lowest, busy, cost)


def complete(wanted: Sequence[Task], jobs: int) -> None:
    def place(name: str, label: str) -> tuple[str, str, str]:
        """Suites may share runs."""
        return SUITES[name].family, SUITES[name].farm_of(label).name, label

    done = {
        (place(name, label), run.problem, run.seed, budget)
        for name, label in {(task.suite, task.label) for task in wanted}
        for run in runs.read(SUITES[name], label)
        for budget in run.reached
    }
    distinct = {
        (place(task.suite, task.label), task.problem, task.seed, str(max(task.budgets))): task
        for task in wanted
    }
    missing = [task for key, task in distinct.items() if key not in done]
    start = time.perf_counter()
    with multiprocessing.Pool(jobs) as pool:
        for task, run in pool.imap_unordered(perform, missing):
            runs.add(SUITES[task.suite], task.label, run)
    print(f"{len(missing)} runs in {time.perf_counter() - start:.0f} s", file=sys.stderr)
