"""Scores, as Markdown tables."""

import math
from collections import defaultdict
from statistics import fmean

from . import runs
from .best import best_known
from .problems import Problem
from .solvers import PEERS

FINEST_GAP = 1e-3


def score(volume: float, best: float) -> float:
    """From 0 at a relative gap of 1, to 1 at the finest, in the logarithm of the gap."""
    return math.log(max(1 - volume / best, FINEST_GAP)) / math.log(FINEST_GAP) + 0.0


def table(title: str, names: list[str], means: dict[str, dict[str, float]], brief: bool) -> str:
    """A solver that lacks some problems has its mean beside the first solver's on the same ones."""

    def mean(own: dict[str, float]) -> str:
        if len(own) == len(names):
            return f"{fmean(own.values()):.3f}"
        first = fmean(next(iter(means.values())).get(name, math.nan) for name in own)
        return f"{fmean(own.values()):.3f} against {first:.3f} on {len(own)}"

    rows = [[title, *means], ["---"] * (len(means) + 1)]
    for name in [] if brief else names:
        rows.append([name, *(f"{own[name]:.2f}" if name in own else "" for own in means.values())])
    rows.append(["mean", *map(mean, means.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def report(problems: list[Problem], labels: list[str], workers: int, brief: bool) -> str:
    best = {problem.name: best_known(problem.name).volume for problem in problems}
    volumes: dict[tuple[str, str, int], dict[int, float]] = defaultdict(dict)
    for label in [*labels, *PEERS]:
        for run in runs.read(label):
            if run.problem in best and run.workers == workers:
                best[run.problem] = max(best[run.problem], *run.volumes)
                for stage, volume in enumerate(run.volumes):
                    volumes[label, run.problem, stage][run.seed] = volume
    tables = []
    for suite in sorted({problem.suite for problem in problems}):
        names = [problem.name for problem in problems if problem.suite == suite]
        for stage, budget in enumerate(["20·d", "200·d"] if suite == "bbob" else ["100", "500"]):
            means: dict[str, dict[str, float]] = defaultdict(dict)
            for label in [*labels, *PEERS]:
                for name in names:
                    if own := volumes[label, name, stage].values():
                        means[label][name] = fmean(score(volume, best[name]) for volume in own)
            tables.append(table(f"{suite} at {budget}", names, means, brief))
    return "\n\n".join(tables)
