"""What ends a worker before its session has finished: a time limit, or the user's callback."""

import math
import time
from collections.abc import Callable
from numbers import Real
from typing import TypeAlias

from igo._errors import InvalidArgumentError
from igo._records import Evaluation, Status
from igo._session import Session

Callback: TypeAlias = Callable[[Evaluation], object]


class Stopping:
    def __init__(self, session: Session, timeout: float | None, callback: Callback | None) -> None:
        if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
            raise InvalidArgumentError(f"timeout is a positive number of seconds, not {timeout!r}")
        if callback is not None and not callable(callback):
            raise InvalidArgumentError(f"the callback must be a function, not {callback!r:.200}")
        self._session = session
        self._deadline = time.monotonic() + float(timeout or math.inf)
        self._callback = callback
        self._reported = _listed(session.status()) if callback else 0
        self._was_asked = False

    @property
    def is_due(self) -> bool:
        return self._was_asked or time.monotonic() >= self._deadline

    @property
    def seconds_left(self) -> float | None:
        """How long to wait for news. None once no deadline lies ahead."""
        left = self._deadline - time.monotonic()
        return left if 0 < left < math.inf else None

    def report(self) -> None:
        """Shows the callback the results that have come since the last time."""
        if self._callback is None:
            return
        for evaluation in self._session.evaluations(self._reported, partial=True):
            self._reported += 1
            if evaluation.learned_from is not None:
                continue
            try:
                self._was_asked |= bool(self._callback(evaluation))
            except StopIteration:
                self._was_asked = True


def _listed(status: Status) -> int:
    return status.evaluations + sum(study.runs for study in status.studies)
