"""A suite: problems, the budgets at which they are scored, and the peers that run beside ours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .problem import Model, Problem
from .scale import Reference, Scale, ShareFound
from .trial import Farm, Solver


@dataclass(frozen=True)
class Peer:
    solve: Solver
    # The suite's own number, unless given.
    seeds: int | None = None
    # The greatest of the suite's budgets that it is run to, if it is too slow for all.
    budget: int | None = None
    # It is told each budget in turn, like ours.
    plans: bool = False
    # It uses nothing that sets the suite's variant apart, so one run serves all variants.
    is_plain: bool = False


@dataclass(frozen=True)
class Suite:
    name: str
    # The folder of its runs. Suites that have the same problems share one.
    family: str
    problems: Sequence[Problem]
    budgets: Sequence[int]
    scale: Scale | ShareFound
    # Finds the reference of a problem that has none yet.
    calibrate: Callable[[Model], Reference]
    peers: Mapping[str, Peer]
    # For the figures of the reporting half, and for the check of the tuning half.
    seeds: int
    check_seeds: int
    farm: Farm = field(default_factory=Farm)
    # Ours plans for its budget. Without this, it is told the greatest, and read off on the way.
    runs_each_budget: bool = False
    # What a problem's budget factor counts.
    budget_unit: str = "d"

    def farm_of(self, label: str) -> Farm:
        is_plain = label in self.peers and self.peers[label].is_plain
        return replace(self.farm, variant="") if is_plain else self.farm

    def problem(self, name: str) -> Problem:
        return next(problem for problem in self.problems if problem.name == name)


def known_optimum(model: Model) -> Reference:
    """Without one, the best value is the least that any run finds."""
    return Reference(float("inf") if model.optimum is None else model.optimum)
