"""Further runs that measure the recommendation, after the search of `minimize`."""

import contextlib
import math
from collections.abc import Callable, Iterator

from igo._errors import Error, InvalidArgumentError, naming
from igo._records import Status
from igo._session import RELEASE_GRACE, Session
from igo._space import whole
from igo._transport import Patience, log

# The server's limits. They are checked here too, so that no search is spent before a refusal.
_FEWEST, _MOST = 2, 10_000


class Confirming:
    """Sees to it that so many `runs` in all stand behind the estimates. None asks for nothing."""

    def __init__(self, runs: int | None) -> None:
        with naming("confirm"):
            self._runs = 0 if runs is None else whole(runs)
            if runs is not None and not _FEWEST <= self._runs <= _MOST:
                raise ValueError(f"give a number of runs from {_FEWEST} to {_MOST}, not {runs}")

    def check(self, status: Status) -> None:
        if self._runs and status.confirmation is None:
            raise InvalidArgumentError(
                "confirm: only a recommendation can be confirmed. That takes the algorithm auto "
                "with `seeded`, with scatter, or with `noisy` and one objective, and a server that "
                "is not too old for it"
            )

    def lacking(self, status: Status) -> int:
        """Failed runs count as made, or a design that keeps failing would cost each call more."""
        if status.confirmation is None or status.failures == status.evaluations:
            return 0
        scenarios = len(status.scenario_report.values) if status.scenario_report else 1
        measured = max((own.runs for own in status.estimates.values()), default=0)
        return max(0, self._runs - measured - math.ceil(status.confirmation.failures / scenarios))

    @contextlib.contextmanager
    def done(self, session: Session, work: Callable[[], None], is_private: bool) -> Iterator[None]:
        """A search that a timeout or a callback has ended is stopped until the block's end."""
        if not self._runs or not self.lacking(status := session.status()):
            yield
        elif status.state != "finished" and not is_private:
            log.warning(
                "nothing is confirmed, since others may still be searching: stop the session"
            )
            yield
        else:
            with contextlib.nullcontext() if status.state == "finished" else _stopped(session):
                session.confirm(self.lacking(status))
                work()
                yield


@contextlib.contextmanager
def _stopped(session: Session) -> Iterator[None]:
    session.stop()
    try:
        yield
    finally:
        with contextlib.suppress(Error):
            session._resume(Patience.at_most(RELEASE_GRACE))
