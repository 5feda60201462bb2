"""The scores, as Markdown."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from . import results, scale
from .listing import table
from .peers import CATCMAWM, PEERS, RANDOM
from .problem import Problem

HINDSIGHT = "best peer for each problem"
# A smaller lead of random search does not count, however certain.
MARGIN = 0.02


@dataclass(frozen=True)
class Estimate:
    """A mean score, and its standard error over seeds."""

    mean: float
    error: float

    def __str__(self) -> str:
        return f"{self.mean:.3f}" + ("" if math.isnan(self.error) else f" ± {self.error:.3f}")


def over_seeds(scores: Sequence[float]) -> Estimate:
    error = stdev(scores) / math.sqrt(len(scores)) if len(scores) > 1 else math.nan
    return Estimate(fmean(scores), error)


def over_problems(estimates: Sequence[Estimate | None]) -> Estimate | None:
    """Nothing if a problem is missing, since means over different problems do not compare."""
    known = [estimate for estimate in estimates if estimate]
    if len(known) < len(estimates):
        return None
    return Estimate(
        fmean(e.mean for e in known), math.hypot(*(e.error for e in known)) / len(known)
    )


class Scores:
    def __init__(self, solvers: Sequence[str]) -> None:
        self.runs: dict[tuple[str, str], list[results.Run]] = defaultdict(list)
        for solver in {*PEERS, *results.labels(), *solvers}:
            for run in results.read(solver):
                self.runs[solver, run.problem].append(run)
        self.scales = scale.lowered(scale.read(), (r for runs in self.runs.values() for r in runs))

    def of(self, solver: str, problem: str, budget: int) -> Estimate | None:
        if solver == HINDSIGHT:
            peers = (self.of(peer, problem, budget) for peer in PEERS)
            return max(filter(None, peers), key=lambda estimate: estimate.mean, default=None)
        runs = {run.seed: run for run in self.runs[solver, problem] if run.answers_for(budget)}
        scores = [self.scales[problem].score(run.best(budget)) for run in runs.values()]
        return over_seeds(scores) if scores else None

    def mean(self, solver: str, problems: Sequence[str], budget: int) -> Estimate | None:
        return over_problems([self.of(solver, problem, budget) for problem in problems])


def summary(scores: Scores, problems: list[str], labels: list[str], budgets: list[int]) -> str:
    means = {
        solver: [scores.mean(solver, problems, budget) for budget in budgets]
        for solver in (*labels, *PEERS, HINDSIGHT)
    }
    rows = [[solver, *(str(e or "") for e in row)] for solver, row in means.items() if any(row)]
    leaders = [
        max((estimate.mean for estimate in column if estimate), default=0.0)
        for column in zip(*(means[peer] for peer in PEERS), strict=True)
    ]
    for label in labels:
        pairs = zip(means[label], leaders, strict=True)
        ratios = [f"{ours.mean / leader:.2f}" if ours and leader else "" for ours, leader in pairs]
        if any(ratios):
            rows.append([f"{label} / best single peer", *ratios])
    return table(["Solver", *map(str, budgets)], rows)


def by_problem(scores: Scores, problems: list[str], labels: list[str], budget: int) -> str:
    solvers = [s for s in (*labels, *PEERS) if any(scores.of(s, p, budget) for p in problems)]

    def row(problem: str) -> list[str]:
        estimates = (scores.of(solver, problem, budget) for solver in solvers)
        return [problem, *(f"{estimate.mean:.2f}" if estimate else "" for estimate in estimates)]

    return table(["Problem", *solvers], map(row, problems))


def losses(scores: Scores, problems: list[str], labels: list[str], budgets: list[int]) -> str:
    lines = [
        f"- {label} on {problem} at {budget}: {ours}, against {random}"
        for label in labels
        for problem in problems
        for budget in budgets
        if (ours := scores.of(label, problem, budget))
        and (random := scores.of(RANDOM, problem, budget))
        and random.mean - ours.mean > max(2 * math.hypot(ours.error, random.error), MARGIN)
    ]
    return "\n".join(lines) or "Nowhere."


def report(problems: Sequence[Problem], labels: list[str], budgets: list[int], brief: bool) -> str:
    scores = Scores(labels)
    names = [problem.name for problem in problems]
    sections = {f"Mean score on {len(names)} problems": summary(scores, names, labels, budgets)}
    for budget in () if brief else budgets:
        sections[f"By problem, at {budget} evaluations"] = by_problem(scores, names, labels, budget)
    sections["Clearly worse than random search"] = losses(scores, names, labels, budgets)
    mixed, longest = [p.name for p in problems if p.mixed], PEERS[CATCMAWM].budget
    if mixed and scores.mean(CATCMAWM, mixed, longest):
        sections["Mixed problems"] = summary(scores, mixed, labels, sorted({*budgets, longest}))
        if not brief:
            title = f"Mixed problems, at {longest} evaluations"
            sections[title] = by_problem(scores, mixed, labels, longest)
    return "\n\n".join(f"## {title}\n\n{body}" for title, body in sections.items())
