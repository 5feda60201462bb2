"""Whether a change has lost anywhere: its runs against the saved ones, seed for seed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from . import runs
from .report import budget_name, table
from .runs import SAVED
from .scores import Estimate, of_sample, scores
from .suite import Suite

# In standard errors. Among twenty rows, chance often gives the first and seldom the second.
DOUBTFUL, CLEAR = 2.0, 3.0
# A smaller change does not count, however certain.
LEAST_CHANGE = 0.002


@dataclass(frozen=True)
class Comparison:
    suite: str
    budget: str
    pairs: int
    before: float
    change: Estimate
    # The problem whose mean fell most, and by how much.
    worst: tuple[float, str]
    # Our optimizer's time on the whole suite, as a multiple of what it was.
    cost: float

    @property
    def verdict(self) -> str:
        mean, error = self.change.mean, self.change.error
        if abs(mean) < LEAST_CHANGE or abs(mean) < DOUBTFUL * error:
            return "level"
        if abs(mean) >= CLEAR * error:
            return "gained" if mean > 0 else "LOST"
        return "may have gained" if mean > 0 else "may have lost"


def cost_ratio(suite: Suite, label: str, baseline: str) -> float:
    """Over the runs that both labels have. It means little unless one machine ran both."""
    names = {problem.name for problem in suite.problems}
    new, old = (
        {
            (run.problem, run.seed, *run.reached): run.cost or 0.0
            for run in runs.read(suite, own)
            if run.problem in names
        }
        for own in (label, baseline)
    )
    both = new.keys() & old.keys()
    return sum(new[key] for key in both) / max(sum(old[key] for key in both), 0.01)


def compare(suite: Suite, label: str, baseline: str = SAVED) -> Iterator[Comparison]:
    """Each pair of runs is one sample, so a change that alters no run has no error at all."""
    saved, changed = scores(suite, baseline), scores(suite, label)
    cost = cost_ratio(suite, label, baseline)
    for budget in suite.budgets:
        pairs = {
            name: [
                (saved[budget][name][seed], now)
                for seed, now in seeds.items()
                if seed in saved[budget].get(name, {})
            ]
            for name, seeds in changed[budget].items()
        }
        every = [pair for own in pairs.values() for pair in own]
        if len(every) < 2:
            raise SystemExit(f"{suite.name} has no saved runs to compare with: `save` makes them")
        yield Comparison(
            suite.name,
            budget_name(suite, budget),
            len(every),
            fmean(before for before, _ in every),
            of_sample(now - before for before, now in every),
            min((fmean(now - old for old, now in own), name) for name, own in pairs.items() if own),
            cost,
        )


def verdicts(comparisons: Sequence[Comparison]) -> str:
    def row(own: Comparison) -> list[str]:
        fall, problem = own.worst
        change = f"{own.change.mean:+.3f} ± {own.change.error:.3f}"
        worst = f"{problem} {fall:+.2f}" if fall < -LEAST_CHANGE else ""
        return [
            own.suite,
            own.budget,
            str(own.pairs),
            f"{own.before:.3f}",
            change,
            own.verdict,
            worst,
            f"{own.cost:.2f}",
        ]

    heads = ["Suite", "Budget", "Runs", "Saved", "Change", "Verdict", "Greatest fall", "Cost"]
    return table(heads, map(row, comparisons))
