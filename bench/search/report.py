"""The scores, as Markdown."""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from . import runs
from .scores import Estimate, of_sample, over_problems, scores
from .suite import Suite

RANDOM, HINDSIGHT = "random", "the best peer for each problem"
# A smaller lead of random search does not count, however certain.
MARGIN = 0.02

ByProblem = dict[str, Estimate]


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def budget_name(suite: Suite, budget: int) -> str:
    return f"{budget}·{suite.budget_unit}" if suite.problems[0].budget_factor > 1 else str(budget)


def estimates(suite: Suite, labels: Sequence[str]) -> dict[str, dict[int, ByProblem]]:
    """By solver and by budget, for the solvers that have runs."""
    found = {
        label: {
            budget: {problem: of_sample(seeds.values()) for problem, seeds in own.items()}
            for budget, own in scores(suite, label).items()
        }
        for label in [*labels, *suite.peers]
    }
    found[HINDSIGHT] = {budget: {} for budget in suite.budgets}
    for budget, best in found[HINDSIGHT].items():
        for problem, own in (pair for peer in suite.peers for pair in found[peer][budget].items()):
            best[problem] = max(own, best.get(problem, own), key=lambda it: it.mean)
    return {label: own for label, own in found.items() if any(own.values())}


def summary(suite: Suite, found: dict[str, dict[int, ByProblem]]) -> str:
    def mean(own: ByProblem, first: ByProblem) -> str:
        """A mean over some problems has the first solver's on the same ones beside it."""
        if not own or len(own) == len(suite.problems):
            return str(over_problems(list(own.values()))) if own else ""
        beside = fmean(first[name].mean if name in first else math.nan for name in own)
        return f"{fmean(it.mean for it in own.values()):.3f} against {beside:.3f} on {len(own)}"

    def busy(label: str) -> list[str]:
        names = {problem.name for problem in suite.problems}
        shares = [run.busy for run in runs.read(suite, label) if run.busy and run.problem in names]
        return [f"{fmean(shares):.1%}" if shares else ""] * suite.farm.is_timed

    first = next(iter(found.values()))
    heads = ["Solver", *(budget_name(suite, budget) for budget in suite.budgets)]
    rows = (
        [label, *(mean(own[budget], first[budget]) for budget in suite.budgets), *busy(label)]
        for label, own in found.items()
    )
    return table(heads + ["Workers busy"] * suite.farm.is_timed, rows)


def by_problem(suite: Suite, found: dict[str, dict[int, ByProblem]], budget: int) -> str:
    solvers = {
        label: own[budget] for label, own in found.items() if label != HINDSIGHT and own[budget]
    }

    def row(name: str) -> list[str]:
        return [name, *(f"{own[name].mean:.2f}" if name in own else "" for own in solvers.values())]

    heads = [f"At {budget_name(suite, budget)}", *solvers]
    return table(heads, (row(problem.name) for problem in suite.problems))


def losses_to_random(
    found: dict[str, dict[int, ByProblem]], labels: Sequence[str]
) -> Iterator[str]:
    for label in found.keys() & labels:
        for budget, randoms in found.get(RANDOM, {}).items():
            for name in randoms.keys() & found[label][budget].keys():
                ours, random = found[label][budget][name], randoms[name]
                if random.mean - ours.mean > max(2 * math.hypot(ours.error, random.error), MARGIN):
                    yield f"- {label} on {name} at {budget}: {ours}, and random search {random}"


def report(suite: Suite, labels: Sequence[str], is_brief: bool) -> str:
    found = estimates(suite, labels)
    parts = [f"## {suite.name}: {len(suite.problems)} problems"]
    parts.append(summary(suite, found) if found else "No runs.")
    parts += [
        by_problem(suite, found, budget) for budget in suite.budgets if found and not is_brief
    ]
    parts.append("\n".join(sorted(losses_to_random(found, labels))))
    return "\n\n".join(filter(None, parts))
