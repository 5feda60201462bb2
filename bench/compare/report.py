"""Tables and curves from the finished runs."""

from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.figure import Figure

from .cases import Case
from .results import Results, Run

TARGETS = np.logspace(2, -8, 51)
AUTO = "auto"
SEPARABLE_RASTRIGINS = (3, 4)
"""A search along each axis solves these, which few real problems allow."""

Runs = dict[tuple[int, int], Run]


def score(runs: Iterable[Run], when: float) -> float:
    """The share of the targets reached by then."""
    return float(np.mean([run.gap_at(when) <= TARGETS for run in runs]))


def whole_instances(case: Case, runs: Runs) -> Runs:
    """Leaves out instances that lack a function, which would tilt the mean."""
    instances = [instance for _, instance in runs]
    return {key: run for key, run in runs.items() if instances.count(key[1]) == case.functions}


def span(runs: Runs) -> str:
    instances = sorted({instance for _, instance in runs})
    unbroken = len(instances) == instances[-1] - instances[0] + 1 > 1
    return f"{instances[0]}-{instances[-1]}" if unbroken else ", ".join(map(str, instances))


def row(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def summary(case: Case, solvers: dict[str, Runs]) -> Iterator[str]:
    """Each solver's score, and `auto`'s on the instances that both have run."""
    ours = solvers.get(AUTO, {})
    for name, runs in solvers.items():
        shared = [ours[key] for key in runs if key in ours]
        beside = f"{score(shared, case.end):.3f}" if len(shared) == len(runs) else ""
        busy = f"{np.mean([run.busy for run in runs.values()]):.1%}" if case.farm else ""
        own = f"{score(runs.values(), case.end):.3f}"
        coupled = (run for run in runs.values() if run.function not in SEPARABLE_RASTRIGINS)
        without = f"{score(coupled, case.end):.3f}"
        yield row(case.name, name, span(runs), own, without, "" if name == AUTO else beside, busy)


def by_function(case: Case, solvers: dict[str, Runs]) -> Iterator[str]:
    functions = range(1, case.functions + 1)
    yield f"\n{case.name}, percent of the targets:\n"
    yield row("function", *functions)
    yield row(*["---"] * (case.functions + 1))
    for name, runs in solvers.items():
        each = ([run for run in runs.values() if run.function == f] for f in functions)
        yield row(name, *(round(100 * score(some, case.end)) for some in each))


def duel(case: Case, solvers: dict[str, Runs]) -> Iterator[str]:
    """Wins and losses by each function's mean final value, where optima are unknown."""
    ours = solvers.get(AUTO, {})
    for name in solvers.keys() - {AUTO}:
        shared = {key: run for key, run in solvers[name].items() if key in ours}
        leads = dict.fromkeys(range(1, case.functions + 1), 0.0)
        for key, run in shared.items():
            leads[run.function] += run.gap_at(case.end) - ours[key].gap_at(case.end)
        if shared:
            wins = [function for function, lead in leads.items() if lead > 1e-6]
            losses = [function for function, lead in leads.items() if lead < -1e-6]
            outcome = f"wins on {wins}, loses on {losses} and ties on the rest"
            yield f"\n{case.name}, instances {span(shared)}: against {name}, auto {outcome}."


def draw(curves: list[tuple[Case, dict[str, Runs]]]) -> Figure:
    columns = min(3, len(curves))
    rows = -(-len(curves) // columns)
    figure = Figure(figsize=(4.2 * columns, 3 * rows), layout="constrained")
    colours = {AUTO: "black"}
    for index, (case, solvers) in enumerate(curves):
        axes = figure.add_subplot(rows, columns, index + 1)
        times = np.linspace(0, case.end, 51)
        for name, runs in solvers.items():
            colour = colours.setdefault(name, f"C{len(colours) - 1}")
            scores = [score(runs.values(), when) for when in times]
            axes.plot(times, scores, color=colour, label=f"{name} ({span(runs)})")
        unit = "mean evaluation times" if case.farm else "evaluations"
        axes.set(title=case.name, xlabel=unit, ylabel="share of targets", ylim=(0, 1))
        axes.legend(fontsize="small")
    return figure


def report(results: Results, cases: list[Case]) -> str:
    """Writes report.md and curves.png into the results folder, and returns the former."""
    header = [
        "case",
        "solver",
        "instances",
        "score",
        "without 3, 4",
        "auto on those",
        "workers busy",
    ]
    table, curves = [row(*header), row(*["---"] * len(header))], []
    details: list[str] = []
    for case in cases:
        found = {n: whole_instances(case, results.runs(case, n)) for n in (AUTO, *case.peers)}
        solvers = {name: runs for name, runs in found.items() if runs}
        problem = case.suite(1, case.dimension, 1)
        if problem.bits:
            details += duel(case, solvers)
        elif solvers:
            table += summary(case, solvers)
            details += by_function(case, solvers)
            curves += [] if problem.noisy else [(case, solvers)]
    text = "\n".join(table + details) + "\n"
    (results.folder / "report.md").write_text(text)
    if curves:
        draw(curves).savefig(results.folder / "curves.png", dpi=90)
    return text
