"""Following a run as it goes: a generator's yields, or its calls of `report`.

Like `_evaluation`, this travels by value to workers that have no igo, and imports nothing else.
"""

import contextlib
import copy
import importlib
import inspect
import json
import math
import os
import socket
import sys
import time
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, TypeAlias

from igo._evaluation import FAILED, FOLLOWED, described, plain, slopes_of

Send: TypeAlias = Callable[[int, float | dict[str, Any]], bool]
"""Delivers a step's numbers, and says whether to stop."""

# A report is sent once the step has grown by this share of itself or of the whole run, which is
# finer than the server's checkpoints, or else after so many seconds.
_GROWTH, _SHARE, _LONGEST_GAP = 1 / 8, 1 / 64, 1.0
_RELAY_TIMEOUT = 30.0
_SILENT = "stop_early stops nothing unless the objective is a generator, or takes `report`"
_UNREACHABLE = (
    "the executor's workers on other machines cannot report progress, so their runs are never "
    "stopped. Use a shared server, and give those workers igo and IGO_SERVER"
)


class RunStopped(BaseException):
    """Raised by `report` when the run is to end. `except Exception` does not catch it."""


class Reporter:
    """One run's reports. It sends only as many as can matter, and raises nothing."""

    def __init__(self, send: Send, last_step: int, sole: str | None) -> None:
        self.is_stopped = False
        self.complaint: str | None = None
        self._send, self.last_step, self._sole = send, last_step, sole
        self._step = 0
        self._due_step = 0.0
        self._due_time = 0.0

    def __call__(self, step: Any, value: Any) -> bool:
        """Whether to stop."""
        if self.is_stopped or value is None:
            return self.is_stopped
        try:
            if not (self._step <= step < 2**32 and step == int(step)):
                raise ValueError
        except (TypeError, ValueError):
            self._complain(f"steps are whole numbers that never fall, and one was {step!r:.200}")
            return False
        self._step = step = int(step)
        if step >= self._due_step or time.monotonic() >= self._due_time:
            self._deliver(step, plain(value, self._sole))
        return self.is_stopped

    def _deliver(self, step: int, numbers: Any) -> None:
        if isinstance(numbers, dict) and FAILED in numbers:
            self._complain(numbers[FAILED].partition(": ")[2])
        elif isinstance(numbers, float | dict):
            self.is_stopped = self._send(step, numbers)
        gap = min(step * _GROWTH, self.last_step * _SHARE)
        self._due_step = step + max(1, int(gap)) if step < self.last_step else math.inf
        self._due_time = time.monotonic() + _LONGEST_GAP

    def _complain(self, problem: str) -> None:
        self.complaint = self.complaint or f"a report of progress was ignored: {problem}"


class _Run:
    """What a generator or a `report` has said so far."""

    def __init__(self, reporter: Reporter, takes_report: bool, sole: str | None, jac: Any) -> None:
        self._reporter, self._takes_report, self._sole = reporter, takes_report, sole
        self._jac = jac
        self._outcome: Any = None
        self.gradient: Any = None
        self._yields = 0
        self._last: Any = None
        self.returned: Any = None

    def begin(self, objective: Callable[..., Any], argument: Any) -> Any:
        if self._takes_report:
            return objective(argument, report=self.report)
        given = objective(argument)
        if self._reporter.last_step and not (
            inspect.isgenerator(given) or inspect.isasyncgen(given)
        ):
            self._reporter.complaint = _SILENT
        return given

    def report(self, step: int, value: Any) -> None:
        if self._reporter(step, value):
            # Where this module came by value, the user's code knows the class of the real one.
            raise getattr(sys.modules.get("igo"), "RunStopped", RunStopped)

    def note_yield(self, given: Any) -> None:
        self._yields += 1
        is_pair = type(given) is tuple and len(given) == 2 and isinstance(given[0], Integral)
        step, self._last = given if is_pair else (self._yields, given)
        self.report(step, self._last)

    @contextlib.contextmanager
    def ending_quietly(self) -> Iterator[None]:
        """Whatever a stopped run raises on its way out is no failure."""
        try:
            yield
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:
            if not self._reporter.is_stopped:
                raise

    def end(self, argument: Any) -> None:
        """A stopped run may catch the stop and return its value so far, which is no result."""
        if self._reporter.is_stopped:
            return
        result = self._last if self.returned is None else self.returned
        if self._jac is True and isinstance(result, tuple | list) and len(result) == 2:
            result, self.gradient = result
        self._outcome = outcome = plain(result, self._sole)
        has_numbers = FAILED not in outcome if type(outcome) is dict else type(outcome) is float
        if callable(self._jac) and has_numbers:
            with self.keeping_the_value():
                self.gradient = self._jac(argument)

    @contextlib.contextmanager
    def keeping_the_value(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._reporter.complaint = f"`jac` failed, and the value is kept: {described(error)}"
            self.gradient = []

    def answer(self) -> dict[str, Any]:
        slopes = None if self.gradient is None else slopes_of(self.gradient)
        return {FOLLOWED: (self._outcome, self._reporter.complaint, slopes)}


def _copy_for(jac: Any, argument: Any) -> Any:
    """The objective may change its argument in place."""
    return copy.deepcopy(argument) if callable(jac) else None


def follow(
    objective: Callable[..., Any],
    takes_report: bool,
    sole: str | None,
    jac: Any,
    reporter: Reporter,
    argument: Any,
) -> dict[str, Any]:
    run, point = _Run(reporter, takes_report, sole, jac), _copy_for(jac, argument)
    with run.ending_quietly():
        given = run.begin(objective, argument)
        if not inspect.isgenerator(given):
            run.returned = given
        else:
            with contextlib.closing(given):
                try:
                    while True:
                        run.note_yield(next(given))
                except StopIteration as end:
                    run.returned = end.value
    run.end(point)
    return run.answer()


async def follow_async(
    objective: Callable[..., Any],
    takes_report: bool,
    sole: str | None,
    jac: Any,
    reporter: Reporter,
    argument: Any,
) -> dict[str, Any]:
    run, point = _Run(reporter, takes_report, sole, jac), _copy_for(jac, argument)
    with run.ending_quietly():
        given = run.begin(objective, argument)
        if not inspect.isasyncgen(given):
            run.returned = await given
        else:
            async with contextlib.aclosing(given):
                async for each in given:
                    run.note_yield(each)
    run.end(point)
    if inspect.isawaitable(run.gradient):
        with run.keeping_the_value():
            run.gradient = await run.gradient
    return run.answer()


def follow_from_afar(
    objective: Callable[..., Any],
    takes_report: bool,
    sole: str | None,
    jac: Any,
    route: dict[str, Any],
    argument: Any,
) -> dict[str, Any]:
    """In another process than the worker loop's. The `route` leads its reports back."""
    with contextlib.ExitStack() as connections:
        send: Send | None = None

        def connect_and_send(step: int, numbers: float | dict[str, Any]) -> bool:
            nonlocal send
            send = send or _to_relay(route, connections) or _to_server(route, connections)
            if send is None:
                reporter.complaint = _UNREACHABLE if route["last_step"] else None
                send = _to_nowhere
            return send(step, numbers)

        reporter = Reporter(connect_and_send, route["last_step"], sole)
        return follow(objective, takes_report, sole, jac, reporter, argument)


def _to_relay(route: dict[str, Any], connections: contextlib.ExitStack) -> Send | None:
    """On the worker loop's machine. A forked process could not use gRPC itself."""
    line = connections.enter_context(socket.socket(socket.AF_UNIX))
    line.settimeout(_RELAY_TIMEOUT)
    if not route["relay"] or line.connect_ex(route["relay"]):
        return None

    def send(step: int, numbers: float | dict[str, Any]) -> bool:
        try:
            line.sendall(json.dumps([route["id"], route["offer"], step, numbers]).encode() + b"\n")
            return line.recv(1) == b"1"
        except OSError:
            # A late answer would be taken for that of the next report.
            line.close()
            return False

    return send


def _to_server(route: dict[str, Any], connections: contextlib.ExitStack) -> Send | None:
    """By this machine's own IGO_ settings, so that no token travels with a task."""
    if not os.environ.get("IGO_SERVER"):
        return None
    try:
        client = connections.enter_context(importlib.import_module("igo").Client(patience=0))
        send: Send = client.session(route["session"])._reports.sender(route["id"], route["offer"])
    except Exception:
        return None
    return send


def _to_nowhere(_step: int, _numbers: object) -> bool:
    return False
