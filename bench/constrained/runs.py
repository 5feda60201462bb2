"""Runs on disk, a JSON line each: the peers' are committed, ours are not."""

import contextlib
import json
import math
import time
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path

from .problems import PROBLEMS
from .solvers import PEERS
from .trial import Over, Solver, Trial

KEPT = Path(__file__).parent / "kept"
OURS = Path(__file__).parent.parent / "results" / "constrained"
BUDGETS = [100, 500]
# The peers converge from outside the constraints, and may stay this share of their size outside.
PEERS_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Task:
    label: str
    solve: Solver
    problem: str
    seed: int
    workers: int
    budget: int
    show: bool = False


@dataclass(frozen=True)
class Run:
    problem: str
    seed: int
    workers: int
    seconds: float
    # The lowest feasible cost within each budget that the run reached; None if there was none.
    bests: dict[str, float | None]
    lowest: float | None


def perform(task: Task) -> tuple[str, Run]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trial = Trial(PROBLEMS[task.problem], task.budget, task.seed, task.workers)
        trial.show, trial.tolerance = task.show, PEERS_TOLERANCE * (task.label in PEERS)
        start = time.perf_counter()
        with contextlib.suppress(Over):
            task.solve(trial)
    seconds = round(time.perf_counter() - start, 2)
    bests = {
        str(budget): min((cost for count, cost in trial.trace if count <= budget), default=None)
        for budget in BUDGETS
        if budget <= task.budget
    }
    return task.label, Run(task.problem, task.seed, task.workers, seconds, bests, trial.lowest)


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


def lowest_costs() -> dict[str, float]:
    """The best that any run has found for each design, which is kept for when the run is gone."""
    path = KEPT / "lowest.json"
    lowest: dict[str, float] = json.loads(path.read_text()) if path.exists() else {}
    for label in [*PEERS, *(path.stem for path in OURS.glob("*.jsonl"))]:
        for run in read(label):
            if run.lowest is not None and PROBLEMS[run.problem].suite == "designs":
                lowest[run.problem] = min(run.lowest, lowest.get(run.problem, math.inf))
    path.write_text(json.dumps(lowest, indent=0, sort_keys=True) + "\n")
    return lowest
