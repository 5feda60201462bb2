"""Runs on disk, a JSON line each: the peers' are committed, ours are not."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from .peers import PEERS

KEPT = Path(__file__).parent / "kept"
OURS = Path(__file__).parent.parent / "results" / "real"


@dataclass(frozen=True)
class Run:
    problem: str
    seed: int
    budget: int
    # A solver that plans for its budget says nothing of what it would do with a smaller one.
    planned: bool
    seconds: float
    trace: list[tuple[int, float]]

    def answers_for(self, budget: int) -> bool:
        return budget == self.budget if self.planned else budget <= self.budget

    def best(self, budget: int) -> float:
        return min((value for count, value in self.trace if count <= budget), default=math.inf)


def path_of(solver: str) -> Path:
    return (KEPT if solver in PEERS else OURS) / f"{solver}.jsonl"


def labels() -> list[str]:
    """The names under which our optimizer has run."""
    return sorted(path.stem for path in OURS.glob("*.jsonl"))


def read(solver: str) -> list[Run]:
    path = path_of(solver)
    lines = path.read_text().splitlines() if path.exists() else []
    return [Run(**json.loads(line)) for line in lines]


def add(solver: str, run: Run) -> None:
    path = path_of(solver)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(json.dumps(asdict(run), separators=(",", ":")) + "\n")
