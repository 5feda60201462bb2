"""What each part of `auto` earns: the change in the scores when it alone is switched off."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from . import runs
from .check import Comparison, compare
from .ours import Ours
from .report import table
from .runner import complete, tasks
from .suite import Suite

WHOLE = "whole"
PLAIN = ("real", "bbob-10d")
CONSTRAINED = ("constrained-designs", "constrained-bbob")
FRONTS = ("fronts-designs", "fronts-bbob")

# Each searcher and each field of the core's `Tuning`, with the suites in which it has a part.
PARTS: dict[str, Sequence[str]] = {
    "sampling": PLAIN,
    "global": (*PLAIN, *CONSTRAINED, *FRONTS, "curves"),
    "local": (*PLAIN, *CONSTRAINED),
    "axes": PLAIN,
    "descent": PLAIN,
    "evolution": PLAIN,
    "elitist": ("bits",),
    "constrained": (*CONSTRAINED, "curves"),
    "wide": ("large", "large-fits"),
    **dict.fromkeys(("gradient", "audit"), ("gradients", "gradients-constrained")),
    "posterior": ("curves",),
    "refining": ("simulations", "simulations-plain"),
    **dict.fromkeys(("front", "far"), FRONTS),
    **dict.fromkeys(("probe", "leap", "crossover", "difference", "mutation", "blend"), FRONTS),
    **dict.fromkeys(("boldest_margin", "learns_metric"), PLAIN),
    "first_reach": (*PLAIN, "real-farm8"),
    **dict.fromkeys(("leaps", "short_step", "ranks_by_model"), PLAIN),
    **dict.fromkeys(("unexplored_share", "again"), PLAIN),
    "sibling_share": ("real", "bbob-mixed"),
    **dict.fromkeys(("generations", "climbs"), (*PLAIN, "fronts-designs", "orderings")),
    "hop_period": ("constrained-designs",),
    **dict.fromkeys(("caution", "least_coverage"), CONSTRAINED),
    **dict.fromkeys(("floor_belief", "corrects_promises"), FRONTS),
    "earned_share": (*PLAIN, *FRONTS),
}


def ablate(
    parts: Sequence[str], suites: Sequence[Suite], ours: Ours, seeds: int | None, jobs: int
) -> Iterator[str]:
    """The lines of a table, each as soon as it is known."""

    def run(suite: Suite, label: str, solver: Ours) -> None:
        runs.forget(suite, label)
        complete(list(tasks(suite, label, solver, seeds or suite.check_seeds)), jobs)

    def cell(own: Comparison) -> str:
        verdict = "" if own.verdict == "level" else f" ({own.verdict})"
        return f"{own.change.mean:+.3f} ± {own.change.error:.3f} at {own.budget}{verdict}"

    yield table(["Without", "Suite", "Change", "Cost"], [])
    for suite in suites:
        own_parts = [part for part in parts if suite.name in PARTS[part]]
        if own_parts:
            run(suite, WHOLE, ours)
        for part in own_parts:
            run(suite, f"without-{part}", replace(ours, without=(part,)))
            found = list(compare(suite, f"without-{part}", WHOLE))
            yield f"| {part} | {suite.name} | {', '.join(map(cell, found))} | {found[0].cost:.2f} |"
