"""Which range to search for each parameter, when trials have had several."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from itertools import groupby
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

# The latest trials with a parameter that show whether its range has settled.
_RECENT = 20


def ranges_of(trials: Iterable[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Every parameter that a trial has had."""
    users: dict[str, list[FrozenTrial]] = defaultdict(list)
    for trial in trials:
        for name in trial.distributions:
            users[name].append(trial)
    return {name: _range_of(name, users[name]) for name in sorted(users)}


def _range_of(name: str, trials: list[FrozenTrial]) -> BaseDistribution:
    """The latest range if the user has changed it, and all of them if the objective varies it."""
    ranges = [trial.distributions[name] for trial in trials]
    runs = [len(list(run)) for _, run in groupby(ranges[-_RECENT:])]
    if runs[-1] >= len(runs) and not _follows_a_choice(name, trials):
        return ranges[-1]
    return reduce(_hull, ranges)


def _follows_a_choice(name: str, trials: list[FrozenTrial]) -> bool:
    """Whether each value of some choice has always come with one range."""
    for choice, kind in trials[-1].distributions.items():
        if isinstance(kind, CategoricalDistribution):
            seen: dict[str, BaseDistribution] = {}
            pairs = ((repr(t.params.get(choice)), t.distributions[name]) for t in trials)
            if all(seen.setdefault(value, own) == own for value, own in pairs):
                return True
    return False


def _hull(old: Any, new: Any) -> Any:
    if old == new or type(old) is not type(new):
        return new
    if isinstance(new, CategoricalDistribution) or old.log != new.log:
        return new
    low, high = min(old.low, new.low), max(old.high, new.high)
    offset = (new.low - old.low) / (new.step or 1)
    is_aligned = old.step == new.step and abs(offset - round(offset)) < 1e-8
    if isinstance(new, IntDistribution):
        return IntDistribution(low, high, new.log, new.step if is_aligned else 1)
    return FloatDistribution(low, high, new.log, new.step if is_aligned else None)
