"""The worker loop: ask, evaluate, tell, until the session has finished."""

import contextlib
import math
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from itertools import accumulate
from typing import Any

from igo._errors import Error, NotFoundError
from igo._executors import Function, executor_for
from igo._gradients import Jac, Sloped
from igo._probation import Probation
from igo._progress import showing_progress
from igo._records import Candidate
from igo._session import RELEASE_GRACE, Session
from igo._stopping import Callback, Stopping
from igo._tasks import Answer, Tasks
from igo._transport import CancelledError, Patience, log
from igo.v1 import optimizer_pb2, session_pb2

# Renewals also bring the news that a session was stopped, so they are never far apart.
_LONGEST_RENEWAL_GAP = 5.0
# Seconds for which a stopping worker tries to deliver its results.
_DELIVERY_GRACE = 8.0
# The most results with series in one Tell. Each may take a megabyte, and a request sixteen.
_LARGE_BATCH = 8
# The most bytes of gradients in one Tell, unless it has only one result.
_SLOPES_BYTES = 4 << 20


def work(
    session: Session,
    objective: Function,
    *,
    jac: Jac = None,
    executor: Executor | None = None,
    workers: int | None = None,
    label: str | None = None,
    lease: float = 60.0,
    max_initial_failures: int = 20,
    patience: float = math.inf,
    progress: bool | None = False,
    timeout: float | None = None,
    callback: Callback | None = None,
) -> None:
    """Evaluates the session's candidates, `workers` at a time, until it has finished.

    An exception in `objective` is stored as a failure. If `max_initial_failures` evaluations fail
    before any gives a value, or the first result lacks a needed output or has a series that cannot
    be judged, this raises `EvaluationError`; zero means never. Leases of `lease` seconds are
    renewed, and results are held while the server is away, for `patience` seconds.
    Ctrl-C and SIGTERM hand unfinished candidates back.

    `objective` may report its progress, as a generator or by a `report` argument; see `minimize`.
    That also says how `jac` gives gradients.

    `callback` gets each new `Evaluation`. After it has returned True, or after `timeout` seconds,
    no evaluation is begun, and those that are running are awaited.
    """
    with (
        executor_for(objective, executor, workers) as (executor, workers),
        showing_progress(session, progress),
        _exiting_on_sigterm(),
    ):
        probation = Probation(max_initial_failures, session._needed_outputs)
        stopping = Stopping(session, timeout, callback)
        loop = _Loop(session, executor, objective, probation, stopping, patience, jac)
        loop.run(workers, label, lease)


@contextlib.contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """Schedulers end a job with SIGTERM, which by default skips every `finally`."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    owner = os.getpid()

    def leave(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != owner:
            # A forked child has inherited this handler, and should simply die.
            signal.raise_signal(number)
        raise SystemExit(128 + number)

    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _bare(result: Answer | Sloped) -> Answer:
    return result.outcome if isinstance(result, Sloped) else result


class _Loop:
    """Asks and renewals wait on threads of their own; all else happens on the calling thread."""

    def __init__(
        self,
        session: Session,
        executor: Executor,
        objective: Function,
        probation: Probation,
        stopping: Stopping,
        patience: float,
        jac: Jac,
    ) -> None:
        self._session = session
        self._tasks = Tasks(session, objective, executor, self._is_wanted, jac)
        self._probation = probation
        self._stopping = stopping
        self._patience = Patience(patience)
        self._events: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._asking: Future[list[Candidate]] | None = None
        self._is_finished = False
        # Leased until told; of those, in the executor; and finished, but not yet told.
        self._held: set[Candidate] = set()
        self._running: dict[Future[Any], Candidate] = {}
        self._results: dict[Candidate, Answer | Sloped] = {}
        self._has_stopped_runs = False

    def run(self, workers: int, label: str | None, lease: float) -> None:
        helpers = ThreadPoolExecutor(2, thread_name_prefix="igo-calls")
        try:
            helpers.submit(self._renew, min(_LONGEST_RENEWAL_GAP, lease / 3))
            while self._held or not self._is_finished:
                free = 0 if self._probation.is_in_doubt else workers - len(self._running)
                if free > 0 and self._asking is None and not self._is_finished:
                    ask = partial(self._session._ask, free, True, lease, label, self._patience)
                    self._asking = helpers.submit(ask)
                    self._asking.add_done_callback(self._deferred(self._start))
                self._handle_events()
                while self._results:
                    outcomes, told = self._deliver(self._patience)
                    flaw = partial(self._session._flaw, told, self._patience)
                    self._probation.note(outcomes, told, flaw)
                    self._stopping.report()
                if self._has_stopped_runs:
                    self._note_stopped_runs()
                self._is_finished |= self._stopping.is_due
                # Failures tend to end sooner than successes, so those still running are awaited.
                if not self._running:
                    self._probation.judge()
        finally:
            self._patience.cancel()
            helpers.shutdown()
            with contextlib.closing(self._tasks):
                self._wind_up()

    def _is_wanted(self, candidate_id: int) -> bool:
        """For any thread."""
        is_held = any(each.id == candidate_id for each in self._held.copy())
        return is_held and not self._patience.cancelled.is_set()

    def _note_stopped_runs(self) -> None:
        """They need no Tell, whose reply would have said whether the session has finished."""
        self._has_stopped_runs = False
        self._stopping.report()
        self._note_if_finished()

    def _note_if_finished(self) -> None:
        with contextlib.suppress(Error):
            status = self._session._status(Patience.at_most(RELEASE_GRACE))
            self._is_finished |= status.state == "finished"

    def _handle_events(self) -> None:
        """Waits for the first, or for the time limit."""
        try:
            first = self._events.get(timeout=self._stopping.seconds_left)
        except queue.Empty:
            return
        first()
        while not self._events.empty():
            self._events.get()()

    def _deferred(self, handle: Callable[[Any], None]) -> Callable[[Any], None]:
        return lambda subject: self._events.put(partial(handle, subject))

    def _start(self, asked: Future[list[Candidate]]) -> None:
        candidates = asked.result()
        self._asking = None
        if self._stopping.is_due:
            self._hand_back(set(candidates))
            return
        self._held.update(candidates)
        self._is_finished |= not candidates
        for candidate in candidates:
            future = self._tasks.begin(candidate)
            self._running[future] = candidate
            future.add_done_callback(self._deferred(self._finish))

    def _finish(self, future: Future[Any]) -> None:
        candidate = self._running[future]
        if candidate in self._held or not future.cancelled():
            if (outcome := self._tasks.outcome_of(future)) is None:
                self._held.discard(candidate)
                self._has_stopped_runs = True
            else:
                self._results[candidate] = outcome
        del self._running[future]

    def _deliver(self, patience: Patience) -> tuple[list[Answer], optimizer_pb2.TellResponse]:
        """Tells as many of the results as are sure to fit one request."""
        outputs = (own for own in map(_bare, self._results.values()) if isinstance(own, dict))
        has_series = any(list in map(type, each.values()) for each in outputs)
        batch = list(self._results.items())[: _LARGE_BATCH if has_series else None]
        sizes = accumulate(own.size if isinstance(own, Sloped) else 0 for _, own in batch)
        batch = batch[: max(1, sum(size <= _SLOPES_BYTES for size in sizes))]
        told = self._session._tell(batch, patience)
        self._held.difference_update(candidate for candidate, _ in batch)
        # A server that `igo run` started goes with its session: another Ask might find nobody.
        self._is_finished |= told.state == session_pb2.SESSION_STATE_FINISHED
        return [_bare(self._results.pop(candidate)) for candidate, _ in batch], told

    def _renew(self, gap: float) -> None:
        while not self._patience.cancelled.wait(gap):
            held = self._held.copy()
            try:
                if held and (obsolete := set(self._session._renew(held, self._patience))):
                    self._deferred(self._abandon)({each for each in held if each.id in obsolete})
            except CancelledError:
                return
            except NotFoundError:
                self._deferred(self._abandon)(held)
                self._events.put(self._session.status)
            except Error as error:
                # Whatever else is wrong, the evaluations may still be worth their hours.
                log.warning("leases were not renewed: %s", error)

    def _abandon(self, candidates: set[Candidate]) -> None:
        """An evaluation that cannot be cancelled keeps its place, but is not waited for."""
        candidates &= self._held
        self._held -= candidates
        for future, candidate in self._running.items():
            if candidate in candidates:
                future.cancel()
        self._hand_back(candidates)
        self._note_if_finished()

    def _wind_up(self) -> None:
        if self._asking is not None and self._asking.exception() is None:
            self._held.update(self._asking.result())
        for future, candidate in self._running.items():
            if not future.done():
                future.cancel()
            # A failure at this point may be the work of the signal that stops the worker.
            elif not future.cancelled() and future.exception() is None:
                outcome = self._tasks.outcome_of(future)
                self._results |= {} if outcome is None else {candidate: outcome}
        try:
            while self._results:
                self._deliver(Patience.at_most(_DELIVERY_GRACE))
        except Error as error:
            for candidate, outcome in self._results.items():
                message = "the result of candidate %d, %.10000r, was not recorded: %s"
                log.error(message, candidate.id, _bare(outcome), error)
        self._hand_back(self._held)

    def _hand_back(self, candidates: set[Candidate]) -> None:
        if candidates:
            with contextlib.suppress(Error):
                self._session._release(candidates, Patience.at_most(RELEASE_GRACE))
