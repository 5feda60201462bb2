"""A suite's scores, and their means with standard errors."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from . import runs
from .suite import Suite

BySeed = dict[int, float]


@dataclass(frozen=True)
class Estimate:
    """A mean, and its standard error. That is NaN where it is unknown."""

    mean: float
    error: float

    def __str__(self) -> str:
        return f"{self.mean:.3f}" + ("" if math.isnan(self.error) else f" ± {self.error:.3f}")


def of_sample(sample: Iterable[float]) -> Estimate:
    values = list(sample)
    error = stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return Estimate(fmean(values), error)


def over_problems(estimates: Sequence[Estimate]) -> Estimate:
    """The error is that over seeds, with the problems as they are."""
    error = math.hypot(*(own.error for own in estimates)) / len(estimates)
    return Estimate(fmean(own.mean for own in estimates), error)


def scores(suite: Suite, label: str) -> dict[int, dict[str, BySeed]]:
    """By the suite's budget, then by problem. A problem without a run is left out."""
    references = runs.references(suite)
    factors = {problem.name: problem.budget_factor for problem in suite.problems}
    found: dict[int, dict[str, BySeed]] = {budget: defaultdict(dict) for budget in suite.budgets}
    for run in runs.read(suite, label):
        for budget in suite.budgets:
            if (key := str(budget * factors.get(run.problem, 0))) in run.reached:
                score = suite.scale.score(run.reached[key], references[run.problem])
                found[budget][run.problem][run.seed] = score
    return {budget: dict(own) for budget, own in found.items()}
