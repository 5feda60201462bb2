"""Sending a session's reports of progress. One that is lost costs nothing."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from igo._errors import Error, InvalidArgumentError, NotFoundError
from igo._records import Candidate, outcome_to_wire
from igo._reporting import Reporter, Send
from igo._transport import Patience, Transport, log
from igo.v1 import progress_pb2 as wire

# Seconds for which a run waits for an answer, and for which none does after one was not given.
_DEADLINE, _SILENCE = 5.0, 30.0


class ReportChannel:
    def __init__(self, transport: Transport, session: str) -> None:
        self._transport, self._session = transport, session
        self._silent_until = 0.0
        self._has_complained = False

    def sender(self, candidate_id: int, offer: int) -> Send:
        return partial(self.send, candidate_id, offer)

    def reporter(
        self, candidate: Candidate, last_step: int, sole: str | None
    ) -> Callable[[int, Any], bool]:
        """What stands behind `Candidate.report`."""
        reporter = Reporter(self.sender(candidate.id, candidate.offer), last_step, sole)

        def report(step: int, value: Any) -> bool:
            is_stopped = reporter(step, value)
            self.complain(reporter.complaint)
            return is_stopped

        return report

    def send(
        self, candidate_id: int, offer: int, step: int, numbers: float | dict[str, Any]
    ) -> bool:
        """Whether to stop. NaN says nothing of how a run will end, and is left out."""
        fields = outcome_to_wire(numbers)
        named = {**fields.get("outputs", {}), "value": fields.get("value")}
        known = {name: own for name, own in named.items() if not (own is None or math.isnan(own))}
        started = time.monotonic()
        if not known or started < self._silent_until:
            return False
        request = wire.ReportProgressRequest(
            session=self._session,
            candidate_id=candidate_id,
            offer=offer,
            step=step,
            value=known.pop("value", None),
            outputs=known,
        )
        try:
            patience = Patience.once(_DEADLINE)
            return self._transport.call(request, wire.ReportProgressResponse, patience).stop
        except Error as error:
            if time.monotonic() - started > _DEADLINE / 10:
                self._silent_until = time.monotonic() + _SILENCE
            self.complain(f"a report of progress was lost: {error}")
            return False

    def complain(self, complaint: str | None) -> None:
        """Only the first is logged, since every run is likely to have the same."""
        if complaint and not self._has_complained:
            self._has_complained = True
            log.warning("%s", complaint)


def knows_costs(transport: Transport) -> bool:
    """Whether the server has costs and earlier studies. They came together with reports."""
    try:
        transport.call(wire.ReportProgressRequest(), wire.ReportProgressResponse)
    except (InvalidArgumentError, NotFoundError):
        return True
    except Error as error:
        if type(error) is not Error:
            raise
    return False
