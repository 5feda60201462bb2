"""A trial's constraints. Each is an excess: the trial is feasible if all are at most zero."""

import math
import warnings
from collections.abc import Callable, Sequence

from optuna.study import Study
from optuna.trial import FrozenTrial

# Where Optuna's own samplers keep them, and `best_trial` looks.
_KEY = "constraints"


def excesses_of(trial: FrozenTrial) -> dict[str, float]:
    if hasattr(trial, "constraints"):
        return dict(trial.constraints)
    # Optuna 4 has only a list.
    return {str(k): excess for k, excess in enumerate(trial.system_attrs.get(_KEY) or ())}


def record(
    study: Study, trial: FrozenTrial, function: Callable[[FrozenTrial], Sequence[float]]
) -> None:
    """What is unknown is stored as broken, since `best_trial` takes NaN or nothing for met."""
    given = [math.nan]
    try:
        given = [float(excess) for excess in function(trial)]
    finally:
        excesses = [math.inf if math.isnan(excess) else excess for excess in given]
        study._storage.set_trial_system_attr(trial._trial_id, _KEY, tuple(excesses))
    if any(map(math.isnan, given)):
        warnings.warn("a trial whose constraint is NaN counts as infeasible", stacklevel=2)
