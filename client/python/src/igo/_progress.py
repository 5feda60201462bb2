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
_BY_COST = "{l_bar}{bar}| cost {n:.1f}/{total:g} [{elapsed}<{remaining}{postfix}]"


@contextlib.contextmanager
def showing_progress(session: Session, wanted: bool | None) -> Iterator[None]:
    """None means on a terminal or in a notebook."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not wanted:
        yield
        return
    patience, first = Patience(math.inf), session.status()
    spent, total, layout = _measure(first)
    bar = tqdm(desc=session.name, total=total, initial=spent, unit="eval", bar_format=layout)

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


def _measure(status: Status) -> tuple[float, float | None, str | None]:
    """What is spent of which total, and the bar's layout. Of two budgets, the nearer is shown."""
    spent = status.evaluations - status.imported
    if status.confirmation and status.confirmation.outstanding:
        # These lie beyond the budget.
        return spent, spent + status.confirmation.outstanding, None
    count = status.max_evaluations
    if status.max_cost and status.cost / status.max_cost >= spent / (count or math.inf):
        return status.cost, max(status.max_cost, status.cost), _BY_COST
    return spent, count and max(count, spent), None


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
    notes += [f"{status.stopped} stopped"] if status.stopped else []
    spent, bar.total, bar.bar_format = _measure(status)
    if bar.bar_format:
        notes.append(f"{status.evaluations - status.imported} runs")
    elif status.max_cost or status.levels or status.stopped:
        notes.append(f"cost {status.cost:.1f}")
    bar.update(spent - bar.n)
    # Sums of shares may end a hair above the total, which tqdm warns of.
    bar.n = spent
    bar.set_postfix_str(", ".join(notes))
