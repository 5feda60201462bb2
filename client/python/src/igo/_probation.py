"""Noticing a worker that can only fail, so that one broken node cannot burn a budget."""

import math
from collections.abc import Callable, Sequence

from igo._errors import EvaluationError
from igo._records import Failure, is_among
from igo._tasks import Answer
from igo._transport import log
from igo.v1 import optimizer_pb2


class Probation:
    """The server says what is wrong with a result's outputs."""

    def __init__(self, limit: int, needed: list[str]) -> None:
        self._limit = limit
        self._needed = needed
        self._failures = 0
        self._last = ""
        self._has_had_outputs = False
        # What is wrong with the first result, if that points to a wrong set-up.
        self._unfit = ""

    @property
    def is_in_doubt(self) -> bool:
        return self._limit > 0 and (self._failures >= self._limit or bool(self._unfit))

    def note(
        self, outcomes: Sequence[Answer], told: optimizer_pb2.TellResponse, flaw: Callable[[], str]
    ) -> None:
        """Takes the `outcomes` of one Tell. `flaw` fetches the message of its last flawed one."""
        # A run that ends early beyond a constraint's limit neither clears nor blames the worker.
        telling = len(outcomes) - told.beyond_limit
        if not telling or (self._limit == 0 and self._failures):
            return
        faults = [each.message for each in outcomes if isinstance(each, Failure)]
        readings = [_names(each) for each in outcomes if not isinstance(each, Failure)]
        missing = [[own for own in self._needed if not is_among(own, had)] for had in readings]
        if told.HasField("flawed") and not told.duplicates:
            faults += ["the result has no outputs"] * outcomes.count({})
            faults += [flaw()] * told.flawed if told.flawed else []
            is_unfit = told.unfit > 0 and any(readings)
        else:
            # An older server does not say, and nor does the reply to a repeat.
            faults += [f"the result has no number for {names}" for names in missing if names]
            is_unfit = any(missing) and all(readings)
        if is_unfit and not self._has_had_outputs:
            self._unfit = (
                f"lacks {missing[0]}, which the session needs, so it stopped; it has "
                f"{readings[0]}. In a constraint, any name that is not a parameter is an output"
                if missing[0] and readings[0]
                else f"cannot be judged, so it stopped: {faults[-1]}"
            )
        self._has_had_outputs |= sum(map(bool, readings)) > told.beyond_limit
        if len(faults) < telling:
            self._limit = 0
        if faults and not self._failures:
            log.warning("an evaluation failed (later failures are only stored): %s", faults[0])
        self._failures += len(faults)
        self._last = faults[-1] if faults else self._last

    def judge(self) -> None:
        if self.is_in_doubt and self._unfit:
            raise EvaluationError(f"this worker's first result {self._unfit}")
        if self.is_in_doubt:
            raise EvaluationError(
                f"this worker's first {self._failures} evaluations all failed, so it stopped; "
                f"the last error: {self._last}"
            )


def _names(outcome: float | dict[str, object]) -> list[str]:
    if isinstance(outcome, dict):
        return list(outcome)
    return [] if math.isnan(outcome) else ["value"]
