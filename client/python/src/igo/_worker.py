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
from typing import Any

from igo._errors import Error, EvaluationError, NotFoundError
from igo._executors import Answer, Function, executor_for, outcome_of, starter_for
from igo._progress import showing_progress
from igo._records import Candidate, Failure
from igo._session import RELEASE_GRACE, Session
from igo._stopping import Callback, Stopping
from igo._transport import CancelledError, Patience, log
from igo.v1 import session_pb2

# Renewals also bring the news that a session was stopped, so they are never far apart.
_LONGEST_RENEWAL_GAP = 5.0
# Seconds for which a stopping worker tries to deliver its results.
_DELIVERY_GRACE = 8.0


def work(
    session: Session,
    objective: Function,
    *,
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
    before any gives a value, or the first result lacks a needed output, this raises
    `EvaluationError`; zero means never. Leases of `lease` seconds are renewed, and results are held
    while the server is away, for `patience` seconds.
    Ctrl-C and SIGTERM hand unfinished candidates back.

    `callback` gets each new `Evaluation`. After it has returned True, or after `timeout` seconds,
    no evaluation is begun, and those that are running are awaited.
    """
    with (
        executor_for(objective, executor, workers) as (executor, workers),
        showing_progress(session, progress),
        _exiting_on_sigterm(),
    ):
        probation = _Probation(max_initial_failures, session._needed_outputs)
        stopping = Stopping(session, timeout, callback)
        loop = _Loop(session, executor, objective, probation, stopping, patience)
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


class _Probation:
    """Notices a worker that can only fail, so that one broken node cannot burn a budget."""

    def __init__(self, limit: int, needed: list[str]) -> None:
        self._limit = limit
        self._needed = needed
        self._failures = 0
        self._last = ""
        self._first_outputs: list[str] | None = None

    @property
    def is_in_doubt(self) -> bool:
        return self._limit > 0 and (self._failures >= self._limit or bool(self._missing()))

    def _missing(self) -> list[str]:
        given = self._first_outputs
        return [] if given is None else [name for name in self._needed if name not in given]

    def _fault(self, outcome: Answer) -> str | None:
        if isinstance(outcome, Failure):
            return outcome.message
        if not isinstance(outcome, dict) and math.isnan(outcome):
            return "the value was NaN"
        outputs = outcome if isinstance(outcome, dict) else {"value": outcome}
        if self._first_outputs is None:
            self._first_outputs = list(outputs)
        unusable = [name for name in self._needed if math.isnan(outputs.get(name, math.nan))]
        return f"the result has no number for {unusable}" if unusable else None

    def note(self, outcome: Answer) -> None:
        if (fault := self._fault(outcome)) is None:
            self._limit = 0
            return
        self._last = fault
        self._failures += 1
        if self._failures == 1:
            log.warning("an evaluation failed (later failures are only stored): %s", self._last)

    def judge(self) -> None:
        if self.is_in_doubt and (missing := self._missing()):
            raise EvaluationError(
                f"this worker's first result lacks {missing}, which the session needs, so it "
                f"stopped; it has {self._first_outputs}. In a constraint, any name that is not a "
                "parameter is an output"
            )
        if self.is_in_doubt:
            raise EvaluationError(
                f"this worker's first {self._failures} evaluations all failed, so it stopped; "
                f"the last error: {self._last}"
            )


class _Loop:
    """Asks and renewals wait on threads of their own; all else happens on the calling thread."""

    def __init__(
        self,
        session: Session,
        executor: Executor,
        objective: Function,
        probation: _Probation,
        stopping: Stopping,
        patience: float,
    ) -> None:
        self._session = session
        self._begin = starter_for(objective, executor)
        self._probation = probation
        self._stopping = stopping
        self._patience = Patience(patience)
        self._events: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._asking: Future[list[Candidate]] | None = None
        self._is_finished = False
        # Leased until told; of those, in the executor; and finished, but not yet told.
        self._held: set[Candidate] = set()
        self._running: dict[Future[Any], Candidate] = {}
        self._results: dict[Candidate, Answer] = {}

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
                if self._results:
                    self._deliver(self._patience)
                    self._stopping.report()
                self._is_finished |= self._stopping.is_due
                # Failures tend to end sooner than successes, so those still running are awaited.
                if not self._running:
                    self._probation.judge()
        finally:
            self._patience.cancel()
            helpers.shutdown()
            self._wind_up()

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
            future = self._begin(candidate.values)
            self._running[future] = candidate
            future.add_done_callback(self._deferred(self._finish))

    def _finish(self, future: Future[Any]) -> None:
        candidate = self._running[future]
        is_wanted = candidate in self._held or not future.cancelled()
        if is_wanted:
            self._results[candidate] = outcome_of(future)
        del self._running[future]
        if is_wanted:
            self._probation.note(self._results[candidate])

    def _deliver(self, patience: Patience) -> None:
        if self._results:
            reply = self._session._tell(self._results.items(), patience)
            self._held.difference_update(self._results)
            self._results.clear()
            # A server that `igo run` started goes with its session: another Ask might find nobody.
            self._is_finished |= reply.state == session_pb2.SESSION_STATE_FINISHED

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
        with contextlib.suppress(Error):
            status = self._session._status(Patience.at_most(RELEASE_GRACE))
            self._is_finished |= status.state == "finished"

    def _wind_up(self) -> None:
        if self._asking is not None and self._asking.exception() is None:
            self._held.update(self._asking.result())
        for future, candidate in self._running.items():
            if not future.done():
                future.cancel()
            # A failure at this point may be the work of the signal that stops the worker.
            elif not future.cancelled() and future.exception() is None:
                self._results[candidate] = outcome_of(future)
        try:
            self._deliver(Patience.at_most(_DELIVERY_GRACE))
        except Error as error:
            for candidate, outcome in self._results.items():
                message = "the result of candidate %d, %r, was not recorded: %s"
                log.error(message, candidate.id, outcome, error)
        self._hand_back(self._held)

    def _hand_back(self, candidates: set[Candidate]) -> None:
        if candidates:
            with contextlib.suppress(Error):
                self._session._release(candidates, Patience.at_most(RELEASE_GRACE))
