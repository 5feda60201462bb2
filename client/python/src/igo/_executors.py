"""Where evaluations run."""

import asyncio
import contextlib
import inspect
import pickle
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import (
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from igo._errors import InvalidArgumentError
from igo._records import Outcome
from igo._space import Values

Function: TypeAlias = Callable[
    ..., Outcome | Awaitable[Outcome] | Iterator[Any] | AsyncIterator[Any]
]


class Abort(BaseException):
    """Carries an exception out of the worker loop, which would store it as a failure."""

    def __init__(self, error: Exception) -> None:
        self.error = error


@dataclass(frozen=True)
class OfOneParameter:
    """A function that takes the value of the parameter `name`, in place of the whole point.

    It gets any seed and settings as keyword arguments.
    Executors are given the function itself, since their workers may have no igo.
    """

    function: Function
    name: str

    def __call__(self, values: Values) -> Any:
        return self.given(values)(values[self.name])

    def given(self, values: Values, function: Function | None = None) -> Function:
        """The function or another, with the seed and the settings among these `values`."""
        function = function or self.function
        settings = {name: own for name, own in values.items() if name != self.name}
        return partial(function, **settings) if settings else function


class _CallingThread(Executor):
    """Keeps the objective where Ctrl-C, a debugger and thread-bound libraries expect it."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _EventLoop(Executor):
    """Runs coroutines on a thread of its own, since a notebook's thread has a loop already."""

    def __init__(self) -> None:
        started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()

        async def serve() -> None:
            started.set_result((asyncio.get_running_loop(), closing := asyncio.Event()))
            await closing.wait()

        threading.Thread(target=asyncio.run, args=[serve()], name="igo-async", daemon=True).start()
        self._loop, self._closing = started.result()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(fn(*args, **kwargs), self._loop)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)


def is_async(objective: object) -> bool:
    forms = objective, type(objective).__call__
    return any(inspect.iscoroutinefunction(f) or inspect.isasyncgenfunction(f) for f in forms)


def is_in_this_process(executor: Executor) -> bool:
    return isinstance(executor, _CallingThread | _EventLoop) or type(executor) is ThreadPoolExecutor


@contextlib.contextmanager
def executor_for(
    objective: Function, executor: Executor | None, workers: int | None
) -> Iterator[tuple[Executor, int]]:
    """The executor to use, and how many evaluations to keep in it."""
    if isinstance(objective, OfOneParameter):
        objective = objective.function
    if not callable(objective):
        raise InvalidArgumentError(f"the objective must be a function, not {objective!r:.200}")
    if workers is not None and (not isinstance(workers, int | np.integer) or workers < 1):
        raise InvalidArgumentError(f"workers must be a positive int, not {workers!r}")
    if is_async(objective) and not isinstance(executor, _EventLoop):
        if executor is not None:
            raise InvalidArgumentError("an async objective takes `workers`, and no executor")
        with _EventLoop() as loop:
            yield loop, workers or 1
    elif executor is not None:
        yield _prepared(objective, executor), workers or _size_of(executor)
    elif workers is None or workers == 1:
        yield _CallingThread(), 1
    else:
        threads = ThreadPoolExecutor(workers, thread_name_prefix="igo")
        try:
            yield threads, workers
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _prepared(objective: Function, executor: Executor) -> Executor:
    if hasattr(executor, "get_executor"):
        # A Dask client. It would otherwise merge repeats of a point, which noise makes differ.
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InvalidArgumentError(f"{executor!r} is not a concurrent.futures.Executor")
    if type(executor) is ProcessPoolExecutor:
        try:
            pickle.dumps(objective)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InvalidArgumentError(
                f"a process pool needs an objective at the top level of a module: {error}"
            ) from None
        # The first task makes the pool fork, best before there are threads and pipes to inherit.
        executor.submit(int)
    return executor


def _size_of(executor: Executor) -> int:
    if size := getattr(executor, "_max_workers", None):
        return int(size)
    raise InvalidArgumentError("give `workers`: how many evaluations the executor runs at a time")
