"""What an executor is given for a candidate, and what its future comes to."""

import contextlib
import importlib
import inspect
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from functools import partial
from typing import Any, TypeAlias

from igo import _evaluation, _reporting
from igo._errors import InvalidArgumentError
from igo._executors import Abort, Function, OfOneParameter, is_async, is_in_this_process
from igo._gradients import Jac, Sloped
from igo._records import Candidate, Failure, sole_output
from igo._relay import relaying
from igo._session import Session

Answer: TypeAlias = float | dict[str, Any] | Failure


class Tasks:
    """Begins evaluations, and passes their reports on. `is_wanted` takes a candidate's id."""

    def __init__(
        self,
        session: Session,
        objective: Function,
        executor: Executor,
        is_wanted: Callable[[int], bool],
        jac: Jac,
    ) -> None:
        self._jac = checked_jac(jac)
        self._session, self._objective, self._executor = session, objective, executor
        self._is_wanted = is_wanted
        self._sole = sole_output(session._needed_outputs)
        self._last_step = session._spec.stop_early.last_step
        function = objective.function if isinstance(objective, OfOneParameter) else objective
        self._is_async = is_async(function)
        # A function of a vector gets the settings by keyword too.
        is_taken = function is not objective and any(s.name == "report" for s in session._settings)
        self._takes_report = not is_taken and _takes_report(function, self._last_step > 0)
        self._may_report = self._last_step > 0 or self._takes_report or _is_generator(function)
        self._resources = contextlib.ExitStack()
        self._relay: str | None = None

    def close(self) -> None:
        self._resources.close()

    def begin(self, candidate: Candidate) -> Future[Any]:
        function, argument, jac = self._objective, candidate.values, self._jac
        if isinstance(of_one := self._objective, OfOneParameter):
            jac = of_one.given(argument, jac) if callable(jac) else jac
            function, argument = of_one.given(argument), argument[of_one.name]
        how = function, self._takes_report, self._sole, jac
        if is_in_this_process(self._executor):
            send = partial(self._send, candidate.id, candidate.offer)
            reporter = _reporting.Reporter(send, self._last_step, self._sole)
            follow = _reporting.follow_async if self._is_async else _reporting.follow
            return self._executor.submit(follow, *how, reporter, argument)
        if self._may_report or jac or _is_guarded(self._executor):
            function = partial(_reporting.follow_from_afar, *how, self._route_of(candidate))
            _send_modules_along(self._executor)
        return self._executor.submit(_guarded(function, self._executor, self._sole), argument)

    def outcome_of(self, future: Future[Any]) -> Answer | Sloped | None:
        """None if it was stopped. Raises if it was interrupted, which says nothing of its point."""
        if future.cancelled():
            return Failure("the executor cancelled the evaluation", retry=True)
        error = future.exception()
        if isinstance(error, KeyboardInterrupt | Abort):
            raise error
        if error is not None:
            return Failure(_evaluation.described(error), retry=isinstance(error, BrokenExecutor))
        returned, slopes = _evaluation.plain(future.result(), self._sole), None
        if isinstance(returned, dict) and _evaluation.FOLLOWED in returned:
            returned, complaint, slopes = returned[_evaluation.FOLLOWED]
            self._session._reports.complain(complaint)
        if isinstance(returned, dict) and _evaluation.FAILED in returned:
            return Failure(returned[_evaluation.FAILED])
        answer: Answer | Sloped | None = self._session._sloped(returned, slopes)
        return answer

    def _send(self, candidate_id: int, offer: int, step: int, numbers: Any) -> bool:
        """A run that nobody waits for any more ends too, which nothing else could make it do."""
        send = self._session._reports.send
        return not self._is_wanted(candidate_id) or send(candidate_id, offer, step, numbers)

    def _route_of(self, candidate: Candidate) -> dict[str, Any]:
        if self._may_report and self._relay is None:
            self._relay = self._resources.enter_context(relaying(self._send))
        return {
            "relay": self._relay,
            "session": self._session.id,
            "id": candidate.id,
            "offer": candidate.offer,
            "last_step": self._last_step,
        }


def checked_jac(jac: Jac) -> Jac:
    if not (jac is None or callable(jac) or isinstance(jac, bool)):
        raise InvalidArgumentError(f"jac is True or a function, not {jac!r:.200}")
    return jac


def _takes_report(function: Function, stops_early: bool) -> bool:
    """Without `stop_early`, one with a default may be the user's own, such as `report=False`."""
    try:
        _point, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    return any(own.name == "report" and (stops_early or own.default is own.empty) for own in others)


def _is_generator(function: Function) -> bool:
    return any(map(inspect.isgeneratorfunction, [function, type(function).__call__]))


def _is_dask(executor: Executor) -> bool:
    return type(executor).__module__.startswith("distributed.")


def _is_guarded(executor: Executor) -> bool:
    """An answer that cannot be unpickled breaks a process pool and hangs Dask."""
    return isinstance(executor, ProcessPoolExecutor) or _is_dask(executor)


def _send_modules_along(executor: Executor) -> None:
    """The workers of Dask and Ray may have no igo."""
    if _is_dask(executor):
        # Dask depends on it.
        pickler: Any = importlib.import_module("cloudpickle")
    else:
        pickler = sys.modules.get("ray.cloudpickle")
    for module in (_evaluation, _reporting) if pickler else ():
        pickler.register_pickle_by_value(module)


def _guarded(function: Function, executor: Executor, sole: str | None) -> Callable[[Any], Any]:
    if not _is_guarded(executor):
        return function
    task = partial(_evaluation.evaluate, function, sole)

    # A local function, since Dask turns to cloudpickle only when pickle fails.
    def igo_evaluation(argument: Any) -> Any:
        return task(argument)

    return igo_evaluation if _is_dask(executor) else task
