"""Finished runs, one a line, so that a comparison can be stopped and resumed."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from .cases import Case
from .peers import PEERS


@dataclass
class Run:
    """What is kept of a trial."""

    function: int
    instance: int
    budget: int
    evaluations: int
    busy: float
    trace: list[tuple[float, float]]

    def gap_at(self, when: float) -> float:
        """The best gap reached by then."""
        return min((gap for at, gap in self.trace if at <= when), default=float("inf"))


@dataclass(frozen=True)
class Results:
    """A folder of runs."""

    folder: Path

    def _file(self, case: Case, solver: str) -> Path:
        name = case.family if solver in PEERS else case.name.replace("/", "-")
        return self.folder / f"{name}.{solver}.jsonl"

    def runs(self, case: Case, solver: str) -> dict[tuple[int, int], Run]:
        """The runs that cover the case's budget, by function and instance."""
        file = self._file(case, solver)
        lines = file.read_text().splitlines() if file.exists() else []
        runs = (Run(**json.loads(line)) for line in lines)
        return {(run.function, run.instance): run for run in runs if run.budget >= case.budget}

    def add(self, case: Case, solver: str, run: Run) -> None:
        with self._file(case, solver).open("a") as file:
            file.write(json.dumps(asdict(run)) + "\n")
