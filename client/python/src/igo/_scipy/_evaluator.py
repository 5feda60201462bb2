"""Calling the user's function as SciPy's methods do: an exception in it ends the search."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from igo._evaluation import number_of, slopes_of
from igo._executors import Abort
from igo._history import Array
from igo._limits import LONG_LEASE
from igo._scipy._box import Box
from igo._scipy._constraints import Constraints
from igo._scipy._limit import Limit
from igo._session import Session
from igo._space import Values
from igo._stopping import Callback, Stopping
from igo._vectors import NAME
from igo._worker import work


class Measured(NamedTuple):
    """A point's value, and the entries of each constraint there. Any gradients follow."""

    value: float
    entries: list[Array]
    gradient: Any
    slopes: list[Array | None]

    def outputs(self, constraints: Constraints) -> dict[str, float]:
        return {"value": self.value} | constraints.outputs(self.entries)

    def gradients(self, constraints: Constraints) -> dict[str, Any] | None:
        found: dict[str, Any] = {} if self.gradient is None else {"value": self.gradient}
        if self.slopes:
            found |= constraints.gradients(self.entries, self.slopes)
        return {output: {NAME: own} for output, own in found.items()} or None


class Evaluator:
    """`workers` is a number of threads, -1 for one on each processor, or a function like `map`."""

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any,
        args: tuple[Any, ...],
        workers: Any,
        box: Box,
        limits: list[Limit],
    ) -> None:
        if type(fun).__name__ == "MemoizeJac":
            # With `jac=True`, SciPy wraps the function in a cache that threads cannot share.
            fun, jac = vars(fun)["fun"], True
        self.has_jac = jac is True or callable(jac)
        self._has_slopes = self.has_jac or any(callable(limit.jac) for limit in limits)
        self._call = partial(_call, fun, jac, args)
        self._workers = (os.cpu_count() or 1) if workers == -1 else workers
        self._box, self._limits = box, limits
        self._lock = threading.Lock()
        self.calls = 0

    def measure(self, points: Sequence[Array]) -> list[Measured]:
        """Constraints to keep come before the function. Others may rely on it having run."""
        xs = [self._box.clip(point) for point in points]
        kept = [(j, limit) for j, limit in enumerate(self._limits) if np.any(limit.is_kept)]
        early = [{j: limit.entries(x) for j, limit in kept} for x in xs]
        allowed = {
            k: x.copy()
            for k, x in enumerate(xs)
            if not any(limit.forbids(x, early[k][j]) for j, limit in kept)
        }
        with self._lock:
            self.calls += len(allowed)
        mapper = self._workers if callable(self._workers) else map
        returned = mapper(self._call, list(allowed.values()))
        pairs = dict(zip(allowed, returned, strict=True))
        return [
            self._measured(x, early[k], *pairs.get(k, (np.inf, None))) for k, x in enumerate(xs)
        ]

    def _measured(self, x: Array, known: dict[int, Array], value: Any, gradient: Any) -> Measured:
        value = _scalar(value)
        entries = [known[j] if j in known else own.entries(x) for j, own in enumerate(self._limits)]
        limits = zip(self._limits, entries, strict=True) if self._has_slopes else ()
        return Measured(value, entries, gradient, [own.slopes(x, len(e)) for own, e in limits])

    def work(
        self,
        session: Session,
        constraints: Constraints,
        timeout: float | None,
        callback: Callback | None,
    ) -> None:
        if callable(self._workers):
            self._work_in_batches(session, constraints, Stopping(session, timeout, callback))
            return
        try:
            work(
                session,
                partial(self._simulate, constraints),
                jac=True,
                workers=self._workers,
                max_initial_failures=0,
                progress=None,
                timeout=timeout,
                callback=callback,
            )
        except Abort as abort:
            error = abort.error
        else:
            return
        # Outside the handler, so that the traceback shows only the user's own exception.
        raise error

    def _simulate(self, constraints: Constraints, values: Values) -> tuple[Any, Any]:
        try:
            (measured,) = self.measure([values[NAME]])
            return measured.outputs(constraints), measured.gradients(constraints)
        except Exception as error:
            raise Abort(error) from None

    def _work_in_batches(
        self, session: Session, constraints: Constraints, stopping: Stopping
    ) -> None:
        """A map is called from one thread only, since some, such as MPI's, allow no more."""
        size = _size_of(self._workers)
        while not stopping.is_due and (candidates := session.ask(size, lease=LONG_LEASE)):
            measured = self.measure([each.values[NAME] for each in candidates])
            outputs = [each.outputs(constraints) for each in measured]
            gradients = [each.gradients(constraints) for each in measured]
            session.tell_all(zip(candidates, outputs, gradients, strict=True))
            stopping.report()


def _call(fun: Any, jac: Any, args: tuple[Any, ...], x: Array) -> tuple[Any, Any]:
    """The value, and any gradient. That is copied, since a function may reuse its array."""
    returned = fun(x.copy(), *args)
    if jac is True:
        value, gradient = returned[0], returned[1]
    else:
        value, gradient = returned, jac(x, *args) if callable(jac) else None
    return value, None if gradient is None else slopes_of(gradient, 0)


def _scalar(returned: Any) -> float:
    while isinstance(returned, list | tuple) and len(returned) == 1:
        (returned,) = returned
    try:
        return number_of(returned)
    except TypeError:
        raise ValueError(f"the function must return one number, not {returned!r:.200}") from None


def _size_of(mapper: Any) -> int:
    """How many points to give a map at a time: its pool's size, where that can be seen."""
    # SciPy's own wrapper keeps the map that it was given.
    mapper = getattr(mapper, "_mapfunc", mapper)
    if mapper is map:
        return 1
    pool = getattr(mapper, "__self__", None)
    sizes = (getattr(pool, name, None) for name in ("_processes", "_max_workers", "size"))
    return next((size for size in sizes if isinstance(size, int) and size > 0), os.cpu_count() or 1)
