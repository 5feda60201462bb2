"""Checks what igo says of its answers: the intervals, the noisy limits and the yields.

See docs/benchmarks.md. It needs what bench.search needs.
"""

import argparse
import math
import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from statistics import fmean, median
from typing import Any

import numpy as np
from bench.piped import PROGRAM, Point
from bench.search import runs
from bench.search.ours import Driver, Ours
from bench.search.problem import HALVES, REPORTING, Model
from bench.search.report import table
from bench.search.scale import Reference
from bench.search.suites import SUITES
from bench.search.suites.simulations import LIMITED, SEEDED
from bench.search.trial import Farm, Trial

DESIGNS = SUITES["constrained-designs"]
SCATTER, YIELD, SLACK = 0.01, 0.95, 0.02
PARTS = 4000

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    ours: Ours
    problem: str
    budget: int
    workers: int
    seed: int

    def answer(self, model: Model, scatter: dict[int, float] | None = None) -> tuple[Point, Row]:
        trial = Trial(model, Reference(math.inf), self.budget, self.seed, Farm(self.workers))
        with self.ours.started(trial, scatter=scatter) as piped:
            trial.play(Driver(piped), piped.setups)
            return piped.centre(), piped.assessment() or {}


def interval(case: Case) -> Row:
    model = SEEDED.problem(case.problem).load(case.seed)
    design, said = case.answer(model)
    own, truth = said["costs"][0], model.outputs(design)[0]
    return {"Intervals that cover the truth": bool(own["low"] <= truth <= own["high"])}


def limits(case: Case) -> Row:
    model = next(own for own in LIMITED if own.name == case.problem).model(is_seeded=True)
    design, said = case.answer(model)
    cost, *excesses = model.outputs(design)
    holds, is_assured = bool(max(excesses) <= 0), said["assurance"] == "Met"
    return {
        "Truly within the limits": holds,
        "Said to be": is_assured,
        "Wrongly said to be": is_assured and not holds,
        "Median cost": float(cost),
    }


def yields(case: Case) -> Row:
    model = DESIGNS.problem(case.problem).load(case.seed)
    numbers = model.domain.numbers
    reals = np.array([not own.integer for own in numbers])
    design, _ = case.answer(model, {int(j): SCATTER for j in np.flatnonzero(reals)})
    draws = np.random.default_rng(0).standard_normal((PARTS, len(reals)))
    low, high = [own.min for own in numbers], [own.max for own in numbers]
    parts = np.clip((1 + SCATTER * reals * draws) * design.numbers, low, high)
    outputs = np.array([model.outputs(Point(list(part), [], [])) for part in parts])
    passing = float((outputs[:, 1:] <= model.limits).all(axis=1).mean())
    best = runs.references(replace(DESIGNS, problems=[DESIGNS.problem(case.problem)]))
    nominal = best[case.problem].best
    return {
        "Yield of 93% or more": passing >= YIELD - SLACK,
        "Median yield": passing,
        "Median cost, above that without scatter": float(outputs[:, 0].mean() - nominal)
        / abs(nominal),
    }


CHECKS: dict[str, Callable[[Case], Row]] = {
    "intervals": interval,
    "limits": limits,
    "yields": yields,
}


def summary(rows: Sequence[Row]) -> list[str]:
    def cell(values: list[Any]) -> str:
        return f"{fmean(values):.0%}" if isinstance(values[0], bool) else f"{median(values):.4g}"

    return [str(len(rows)), *(cell([row[name] for row in rows]) for name in rows[0])]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.answers", description=__doc__)
    add = parser.add_argument
    add("check", choices=CHECKS)
    add("--half", choices=HALVES, default=REPORTING)
    add("--problems", default="*", metavar="PATTERN")
    add("--budget", type=int, default=200)
    add("--workers", type=int, default=1)
    add("--seeds", type=int, default=30)
    add("--program", default=PROGRAM, help="a build of the core's example `piped`")
    args = parser.parse_args()

    problems = {"intervals": SEEDED.problems, "yields": DESIGNS.problems}.get(args.check)
    names = [own.name for own in problems or LIMITED if own.half == args.half]
    cases = [
        Case(Ours(args.program), name, args.budget, args.workers, seed)
        for name in names
        if fnmatch(name, args.problems)
        for seed in range(args.seeds)
    ]
    with multiprocessing.Pool() as pool:
        rows = pool.map(CHECKS[args.check], cases, chunksize=1)
    grouped: dict[str, list[Row]] = defaultdict(list)
    for case, row in zip(cases, rows, strict=True):
        grouped[case.problem].append(row)
    lines = [[name, *summary(own)] for name, own in [*grouped.items(), ("All", rows)]]
    print(table(["Problem", "Runs", *rows[0]], lines))


if __name__ == "__main__":
    main()
