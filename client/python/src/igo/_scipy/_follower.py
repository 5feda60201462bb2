"""SciPy's kinds of callback."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from igo._records import Evaluation


class Follower:
    """Calls the callback after each evaluation, with the best point so far."""

    def __init__(
        self, callback: Callable[..., Any], describe: Callable[[Evaluation, int], OptimizeResult]
    ) -> None:
        self._call, self._describe = _caller_of(callback), describe
        self._best: Evaluation | None = None
        self._count = 0
        self.has_stopped = False

    def note(self, new: Evaluation) -> bool:
        """True stops the search."""
        self._count += 1
        self._best = min(self._best or new, new, key=_rank)
        try:
            if not self.has_stopped:
                self.has_stopped = self._call(self._describe(self._best, self._count))
        except StopIteration:
            self.has_stopped = True
        return self.has_stopped


def _rank(evaluation: Evaluation) -> tuple[int, float]:
    if evaluation.value is None:
        return 2, 0.0
    return (1, evaluation.outputs["maxcv"]) if evaluation.infeasible else (0, evaluation.value)


def _caller_of(callback: Callable[..., Any]) -> Callable[[OptimizeResult], bool]:
    """Only trust-constr's kind, `callback(x, state)`, stops the search by returning True."""
    if not callable(callback):
        raise TypeError(f"the callback must be a function, not {callback!r:.200}")
    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:
        # Some built-in functions have no signature.
        parameters = []
    is_by_name = [each.name for each in parameters] == ["intermediate_result"]
    positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    takes_state = any(each.default is each.empty for each in positional[1:])

    def call(state: OptimizeResult) -> bool:
        if takes_state:
            return bool(callback(state.x.copy(), state))
        if is_by_name:
            callback(intermediate_result=state)
        else:
            callback(state.x)
        return False

    return call
