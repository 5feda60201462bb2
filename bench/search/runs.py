"""Runs on disk, a JSON line each, and the references that score them.

The peers' runs and our saved ones are committed, in `kept`. Others go to bench/results.
"""

import json
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from .scale import Reference
from .suite import Suite

KEPT = Path(__file__).parent / "kept"
RESULTS = Path(__file__).parent.parent / "results"
SAVED = "saved"
"""The label of the runs of our optimizer that changes are checked against."""


@dataclass(frozen=True)
class Run:
    problem: str
    farm: str
    seed: int
    seconds: float
    # By budget: the value then, or None if no point was feasible.
    reached: dict[str, float | None]
    # The lowest value that may become the problem's best known one.
    lowest: float | None
    # On a timed farm, the share of the time that the workers were busy.
    busy: float | None = None
    # The seconds of CPU that our optimizer took for itself.
    cost: float | None = None


def path_of(suite: Suite, label: str) -> Path:
    is_kept = label == SAVED or label in suite.peers
    return (KEPT if is_kept else RESULTS) / suite.family / f"{label}.jsonl"


def _read(path: Path) -> list[Run]:
    lines = path.read_text().splitlines() if path.exists() else []
    return [Run(**json.loads(line)) for line in lines]


def _line(run: Run) -> str:
    fields = {name: own for name, own in asdict(run).items() if own is not None or name == "lowest"}
    return json.dumps(fields, separators=(",", ":")) + "\n"


def read(suite: Suite, label: str) -> list[Run]:
    """On the suite's farm. They may be of another suite's problems."""
    farm = suite.farm_of(label).name
    return [run for run in _read(path_of(suite, label)) if run.farm == farm]


def add(suite: Suite, label: str, run: Run) -> None:
    path = path_of(suite, label)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(_line(run))


def forget(suite: Suite, label: str) -> None:
    """Removes a label's runs of the suite's problems, at its budgets and on its farm."""
    path = path_of(suite, label)
    stale = {
        (own.name, str(b * own.budget_factor)) for own in suite.problems for b in suite.budgets
    }

    def stays(run: Run) -> bool:
        return run.farm != suite.farm.name or stale.isdisjoint(
            (run.problem, b) for b in run.reached
        )

    if path.exists():
        path.write_text("".join(map(_line, filter(stays, _read(path)))))


def references(suite: Suite) -> dict[str, Reference]:
    """For the suite's problems and their kin. Any that is missing is found now.

    A run that beats a best value lowers it for every solver. That outlasts the run.
    """
    path = KEPT / suite.family / "references.json"
    kept = json.loads(path.read_text()) if path.exists() else {}
    found = {name: Reference(**fields) for name, fields in kept.items()}
    for problem in suite.problems:
        if problem.name not in found:
            found[problem.name] = suite.calibrate(problem.load(0))
    for folder in (KEPT, RESULTS):
        for run in (run for file in (folder / suite.family).glob("*.jsonl") for run in _read(file)):
            if run.lowest is not None and (old := found.get(run.problem)) and run.lowest < old.best:
                found[run.problem] = replace(old, best=run.lowest)
    fields = {
        name: {key: value for key, value in asdict(own).items() if math.isfinite(value)}
        for name, own in sorted(found.items())
        if math.isfinite(own.best)
    }
    if fields != kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = (f"{json.dumps(name)}: {json.dumps(own)}" for name, own in fields.items())
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return found
