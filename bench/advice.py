"""Checks igo's advice on whether to go on, and where it finishes by itself, on the real problems.

See docs/benchmarks.md. It needs what bench.search needs.
"""

import argparse
import json
import math
import multiprocessing
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from statistics import fmean, median
from typing import Any

from bench.piped import PROGRAM, Point
from bench.search import runs
from bench.search.measures import reached
from bench.search.ours import Driver, Ours
from bench.search.problem import HALVES, REPORTING, Vector
from bench.search.report import table
from bench.search.scale import Reference
from bench.search.suites.real import REAL
from bench.search.trial import Trial

ASKED_AT, LENGTH = (30, 60, 125, 250), 500
LIKELY, UNLIKELY = 2 / 3, 1 / 3
# The tolerance, as a share of the gap from the baseline to the best known value.
TOLERANCE = 0.01
LONGEST = 1000

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    ours: Ours
    problem: str
    reference: Reference
    seed: int

    def trial(self, end: int) -> Trial:
        return Trial(REAL.problem(self.problem).load(self.seed), self.reference, end, self.seed)


@dataclass(frozen=True)
class Advised(Driver):
    """Keeps the values that igo saw, and its advice by their count."""

    values: list[float] = field(default_factory=list)
    advice: dict[int, dict[str, float] | None] = field(default_factory=dict)

    def tell(self, ticket: int, point: Point, outputs: Vector) -> None:
        super().tell(ticket, point, outputs)
        self.values.append(math.inf if math.isnan(outputs[0]) else float(outputs[0]))
        if len(self.values) in ASKED_AT:
            self.advice[len(self.values)] = self.piped.advice()


def advised(case: Case) -> list[Row]:
    """Each piece of advice in one run, with the `gain` that twice the evaluations brought."""
    trial = case.trial(LENGTH)
    with case.ours.started(trial) as piped:
        trial.play(driver := Advised(piped))
    return [
        {"problem": case.problem, "seed": case.seed, "at": at, **advice}
        | {"gain": min(driver.values[:at]) - min(driver.values[: 2 * at])}
        for at, advice in driver.advice.items()
        if advice
    ]


def finished(case: Case) -> list[Row]:
    """A run with a tolerance, and how far it ends behind a `full` one and the best known value.

    Those are in tolerances, and without any noise.
    """
    tolerance = TOLERANCE * (case.reference.baseline - case.reference.best)
    trial, full = case.trial(LONGEST), case.trial(LENGTH)
    with case.ours.started(trial, tolerance) as piped:
        trial.play(Driver(piped))
    case.ours(full)
    value, of_full = (reached(own, own.end, 0.0) for own in (trial, full))
    assert value is not None and of_full is not None, f"{case.problem} only failed"
    return [
        {"problem": case.problem, "seed": case.seed, "length": len(trial.results)}
        | {"behind_full": (value - of_full) / tolerance}
        | {"behind_best": (value - case.reference.best) / tolerance}
    ]


def share(rows: Sequence[Row], holds: Callable[[Row], bool]) -> str:
    return f"{fmean(map(holds, rows)):.0%}"


def by_verdict(rows: Sequence[Row]) -> str:
    def cells(verdict: str, low: float, high: float) -> list[str]:
        if not (own := [row for row in rows if low <= row["chance"] < high]):
            return [verdict, "0", "", ""]
        gained = share(own, lambda row: row["gain"] >= row["least_gain"])
        return [verdict, str(len(own)), f"{fmean(row['chance'] for row in own):.0%}", gained]

    lines = [
        cells("likely", LIKELY, math.inf),
        cells("uncertain", UNLIKELY, LIKELY),
        cells("unlikely", 0, UNLIKELY),
    ]
    return table(["A gain is", "Cases", "Stated chance", "Gained"], lines)


def by_problem(rows: Sequence[Row]) -> str:
    def cells(name: str, own: Sequence[Row]) -> list[str]:
        return [
            name,
            f"{median(row['length'] for row in own):.0f}",
            share(own, lambda row: row["length"] < LONGEST),
            share(own, lambda row: row["behind_full"] <= 1),
            share(own, lambda row: row["behind_best"] <= 1),
        ]

    names = dict.fromkeys(row["problem"] for row in rows)
    lines = [cells(name, [row for row in rows if row["problem"] == name]) for name in names]
    heads = ["Problem", "Median length", "Finished", f"Within it of {LENGTH} runs", "Of the best"]
    return table(heads, [*lines, cells("all", rows)])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.advice", description=__doc__)
    add = parser.add_argument
    add("--half", choices=HALVES, default=REPORTING)
    add("--problems", nargs="+", default=["*"], metavar="PATTERN")
    add("--seeds", type=int, default=3)
    add("--jobs", type=int, default=os.cpu_count(), help="processes")
    add("--program", default=PROGRAM, help="a build of the core's example `piped`")
    add("--finish", action="store_true", help="give a tolerance, and see where the runs end")
    add("--rows", type=Path, metavar="FILE", help="also write each case there, as a JSON line")
    args = parser.parse_args()
    ours, references = Ours(args.program, is_told_budget=False), runs.references(REAL)
    cases = [
        Case(ours, own.name, references[own.name], seed)
        for own in REAL.problems
        if own.half == args.half and any(fnmatch(own.name, pattern) for pattern in args.problems)
        for seed in range(args.seeds)
    ]
    if not cases:
        raise SystemExit(f"no such problem in the {args.half} half")
    measure, summarize = (finished, by_problem) if args.finish else (advised, by_verdict)
    with multiprocessing.Pool(args.jobs, warnings.simplefilter, ["ignore"]) as pool:
        rows = [row for own in pool.imap(measure, cases) for row in own]
    if args.rows:
        args.rows.write_text("".join(json.dumps(row) + "\n" for row in rows))
    print(summarize(rows))


if __name__ == "__main__":
    main()
