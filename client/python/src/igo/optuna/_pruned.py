"""What a pruned trial would have given, judged by the trials that went all the way."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

# The latest complete trials that are consulted, so that a long study is quick to load.
_CONSULTED = 100


def final_value(pruned: FrozenTrial, trials: Sequence[FrozenTrial], maximize: bool) -> float | None:
    """It ends as far from the nearest complete trial as it was at its last step, scaled by how
    the spread among trials changes from there. None if its reports say nothing.
    """
    sign, step = -1 if maximize else 1, pruned.last_step

    def early_value(trial: FrozenTrial) -> float:
        return float(sign * trial.intermediate_values.get(step, math.nan))

    complete = (own for own in reversed(trials) if own.state == TrialState.COMPLETE)
    telling = (own for own in complete if math.isfinite(early_value(own) + own.value))
    if not math.isfinite(early_value(pruned)) or not (peers := [*islice(telling, _CONSULTED)]):
        return None
    early, final = [*map(early_value, peers)], [sign * own.value for own in peers]
    spreads = max(final) - min(final), max(early) - min(early)
    slope = spreads[0] / spreads[1] if all(spreads) else 1.0
    nearest = min(peers, key=lambda own: _distance(pruned, own))
    guess = sign * nearest.value + slope * (early_value(pruned) - early_value(nearest))
    # The pruner would end a trial near it too, so it must not draw the search.
    floor = max(float(np.median(final)), math.nextafter(min(final), math.inf))
    return float(sign * max(guess, floor)) if math.isfinite(guess) else None


def _distance(one: FrozenTrial, other: FrozenTrial) -> float:
    return sum(
        _gap(own, one.params[name], other.params[name]) ** 2 if name in other.params else 1.0
        for name, own in one.distributions.items()
    )


def _gap(distribution: Any, a: Any, b: Any) -> float:
    """As a share of the range. The other trial's may have been another."""
    if isinstance(distribution, CategoricalDistribution) or distribution.single():
        return float(a != b)
    if distribution.log and b <= 0:
        return 1.0
    # Halves, since the whole range may overflow.
    ends = a, b, distribution.low, distribution.high
    a, b, low, high = ((math.log(x) if distribution.log else x) / 2 for x in ends)
    return float(min(1.0, abs(a - b) / (high - low))) if high > low else 0.0
