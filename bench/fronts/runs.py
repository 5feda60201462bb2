"""Runs on disk, a JSON line each: the peers' are committed, ours are not."""

import contextlib
import json
import time
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.constrained.trial import Over

from .problems import PROBLEMS
from .solvers import PEERS
from .trial import Solver, Trial

KEPT = Path(__file__).parent / "kept"
OURS = Path(__file__).parent.parent / "results" / "fronts"


@dataclass(frozen=True)
class Task:
    label: str
    solve: Solver
    problem: str
    seed: int
    workers: int
    # How many of the problem's budgets, from the smallest.
    stages: int
    show: bool = False


@dataclass(frozen=True)
class Run:
    problem: str
    seed: int
    workers: int
    seconds: float
    # The hypervolume at each budget that the run reached.
    volumes: list[float]


def perform(task: Task) -> tuple[str, Run]:
    problem = PROBLEMS[task.problem]
    budgets = problem.budgets[: task.stages]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trial = Trial(problem, budgets[-1], task.seed, task.workers)
        trial.show = task.show
        start = time.perf_counter()
        with contextlib.suppress(Over):
            task.solve(trial)
    seconds = round(time.perf_counter() - start, 2)
    volumes = [round(trial.volume(budget), 7) for budget in budgets]
    return task.label, Run(task.problem, task.seed, task.workers, seconds, volumes)


def path_of(label: str) -> Path:
    return (KEPT if label in PEERS else OURS) / f"{label}.jsonl"


def read(label: str) -> list[Run]:
    path = path_of(label)
    lines = path.read_text().splitlines() if path.exists() else []
    return [Run(**json.loads(line)) for line in lines]


def add(label: str, run: Run) -> None:
    path_of(label).parent.mkdir(parents=True, exist_ok=True)
    with path_of(label).open("a") as file:
        file.write(json.dumps(asdict(run), separators=(",", ":")) + "\n")
