"""A progress bar that follows a session, whoever works on it."""

import contextlib
import math
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

from igo import _digits
from igo._errors import Error
from igo._records import Status
from igo._session import RELEASE_GRACE, Session
from igo._transport import Patience

_REFRESH = 0.2


@contextlib.contextmanager
def showing_progress(session: Session, wanted: bool | None) -> Iterator[None]:
    """None means on a terminal or in a notebook."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not wanted:
        yield
        return
    patience, first = Patience(math.inf), session.status()
    spent = first.evaluations - first.imported
    bar = tqdm(desc=session.name, total=_total(first), initial=spent, unit="eval")

    def follow() -> None:
        # Polling, since a watch would decode every change only to show a few.
        with contextlib.suppress(Error):
            while not patience.cancelled.wait(_REFRESH):
                _show(bar, session._status(patience))

    follower = threading.Thread(target=follow, name="igo-progress", daemon=True)
    follower.start()
    try:
        yield
    finally:
        patience.cancel()
        follower.join()
        with bar, contextlib.suppress(Error):
            _show(bar, session._status(Patience.once(RELEASE_GRACE)))


def _total(status: Status) -> int | None:
    """Runs that confirm the recommendation lie beyond the budget."""
    spent = status.evaluations - status.imported
    if status.confirmation and status.confirmation.outstanding:
        return spent + status.confirmation.outstanding
    return status.max_evaluations and max(status.max_evaluations, spent)


def _show(bar: Any, status: Status) -> None:
    best = status.best.value if status.best else None
    title = "best" if status.recommendation is None else "best run"
    if estimate := status.estimates.get("value"):
        title, best = "estimate", estimate.value
    notes = [] if best is None else [f"{title} {_digits.value(best, status):.15g}"]
    if status.front_size is not None:
        notes = [f"{status.front_size} on the front"]
    notes += [f"{status.failures} failed"] if status.failures else []
    notes += [f"{status.infeasible} infeasible"] if status.infeasible else []
    bar.total = _total(status)
    bar.update(status.evaluations - status.imported - bar.n)
    bar.set_postfix_str(", ".join(notes))
