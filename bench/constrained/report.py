"""Scores, as Markdown tables."""

import math
from collections import defaultdict
from statistics import fmean

from . import runs
from .problems import Problem
from .solvers import PEERS


def score(problem: Problem, cost: float | None, lowest: dict[str, float]) -> float:
    """From 0 to 1, in the logarithm of the gap. Without a feasible point it is 0."""
    if cost is None:
        return 0.0
    optimum = problem.load().optimum
    if optimum is None:
        lowest = {problem.name: cost} | lowest
        gap, (worst, best) = (cost - lowest[problem.name]) / abs(lowest[problem.name]), (1.0, 1e-4)
    else:
        gap, (worst, best) = cost - optimum, (1e2, 1e-6)
    return max(0.0, math.log(max(gap, best) / worst) / math.log(best / worst))


def report(problems: list[Problem], labels: list[str], workers: int, brief: bool) -> str:
    lowest, by_name = runs.lowest_costs(), {problem.name: problem for problem in problems}
    scores: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for label in [*labels, *PEERS]:
        for run in runs.read(label):
            if run.problem in by_name and run.workers == workers:
                for budget, cost in run.bests.items():
                    scores[label, run.problem, budget].append(
                        score(by_name[run.problem], cost, lowest)
                    )
    tables = []
    for suite in sorted({problem.suite for problem in problems}):
        names = [problem.name for problem in problems if problem.suite == suite]
        for budget in map(str, runs.BUDGETS):
            means = {
                label: [fmean(scores[label, name, budget]) for name in names]
                for label in [*labels, *PEERS]
                if all(scores[label, name, budget] for name in names)
            }
            if peers := [own for label, own in means.items() if label in PEERS]:
                means["best peer on each"] = [max(row) for row in zip(*peers, strict=True)]
            rows = [[f"{suite} at {budget}", *means], ["---"] * (len(means) + 1)]
            for k, name in enumerate([] if brief else names):
                rows.append([name, *(f"{own[k]:.2f}" for own in means.values())])
            rows.append(["mean", *(f"{fmean(own):.3f}" for own in means.values())])
            tables.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join(tables)
