"""igo as a method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from igo._evaluation import number_of
from igo._history import Array
from igo._optimize import minimize
from igo._records import Evaluation
from igo._result import InfeasibleError
from igo._space import Real, Values
from igo._vectors import NAME, sides_of

_EVALUATIONS_PER_VARIABLE = 100
_PASSED_ON = {"seed", "workers", "target", "timeout", "noisy", "server", "spread"}
# SciPy gives these to every method.
_UNUSED = {"jac", "hess", "hessp", "tol", "disp"}


def scipy_method(
    fun: Callable[..., Any],
    x0: Array,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    catol: float = 1e-6,
    **options: Any,
) -> Any:
    """For `scipy.optimize.minimize(f, x0, method=igo.scipy_method, options={"maxfev": 200})`.

    `maxfev` counts calls of `f`, and is 100 for each variable by default. A nonlinear equality may
    be missed by `catol`. `spread` is the size of the first steps. The options `seed`, `workers`,
    `target`, `timeout`, `noisy` and `server` are those of `igo.minimize`.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    if unknown := sorted(set(options) - _PASSED_ON - _UNUSED):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 3)
    options = {name: value for name, value in options.items() if name in _PASSED_ON}
    budget = int(
        next((n for n in (maxfev, maxiter) if n is not None), _EVALUATIONS_PER_VARIABLE * len(x0))
    )
    if budget < 2:
        raise ValueError(f"maxfev must be at least 2, not {budget}")
    sides = sides_of([(None, None)] if bounds is None else bounds)
    if len(sides[0]) not in (1, len(x0)):
        raise ValueError(f"there are {len(sides[0])} bounds, and x0 has {len(x0)} entries")
    low, high = (np.broadcast_to(side, len(x0)) for side in sides)
    start = np.clip(x0, low, high)
    limits = [_Limit(each, f"c{k}") for k, each in enumerate(_listed(constraints))]

    def simulate(values: Values) -> dict[str, Any]:
        outputs = {"value": number_of(fun(values[NAME].copy(), *args))}
        for limit in limits:
            outputs |= limit.outputs(values[NAME])
        return outputs

    # This shows how many entries each constraint has, and lets a mistake in `fun` raise.
    first = simulate({NAME: start})
    follower = _Follower(callback, OptimizeResult)
    try:
        result = minimize(
            simulate,
            {NAME: Real(low, high, start=start, spread=options.pop("spread", None))},
            constraints=[text for limit in limits for text in limit.texts(first, catol)],
            known=[({NAME: start}, first)],
            max_evaluations=budget - 1,
            callback=follower.note if callback else None,
            **options,
        )
        status, message = 0, result.status.finish_reason or "the time is up"
        if result.status.finish_cause == "budget":
            message = f"the budget of {budget} evaluations is spent"
    except InfeasibleError as error:
        result, status, message = error.result, 1, str(error)
    if follower.has_stopped:
        status, message = 99, "`callback` raised `StopIteration`."
    return OptimizeResult(
        x=result.x,
        fun=result.value,
        success=status == 0,
        status=status,
        message=message,
        nfev=len(result.history),
        nit=len(result.history),
        maxcv=max([0.0, *(-margin for margin in result.status.margins.values())]),
    )


def _listed(constraints: Any) -> list[Any]:
    is_single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
    return [constraints] if is_single else list(constraints or ())


class _Limit:
    """One of SciPy's constraints. A linear one is known in advance, and any other is an output."""

    def __init__(self, constraint: Any, name: str) -> None:
        self._name, self._matrix, self._function = name, None, None
        if isinstance(constraint, Mapping):
            if (kind := str(constraint.get("type")).lower()) not in ("eq", "ineq"):
                raise ValueError(f"a constraint's type is 'eq' or 'ineq', not {kind!r}")
            self._function = lambda x: constraint["fun"](x, *constraint.get("args", ()))
            self._sides = 0.0, (0.0 if kind == "eq" else np.inf)
            return
        self._sides = constraint.lb, constraint.ub
        if hasattr(constraint, "A"):
            matrix = constraint.A
            self._matrix = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
        else:
            self._function = constraint.fun

    def outputs(self, x: Array) -> dict[str, float]:
        entries: Any = [] if self._function is None else np.ravel(self._function(x.copy()))
        return {f"{self._name}_{k}": float(entry) for k, entry in enumerate(entries)}

    def texts(self, outputs: Mapping[str, Any], tolerance: float) -> Iterator[str]:
        if self._matrix is None:
            terms = [name for name in outputs if name.startswith(f"{self._name}_")]
        else:
            terms = [
                " + ".join(f"({float(a)!r}) * {NAME}[{j}]" for j, a in enumerate(row) if a)
                for row in self._matrix
            ]
        lows, highs = (np.broadcast_to(side, len(terms)).tolist() for side in self._sides)
        for term, low, high in zip(terms, lows, highs, strict=True):
            if not term:
                continue
            if low == high and self._matrix is not None:
                yield f"{term} == {low!r}"
                continue
            slack = tolerance if low == high else 0.0
            if low > -np.inf:
                yield f"{term} >= {low - slack!r}"
            if high < np.inf:
                yield f"{term} <= {high + slack!r}"


class _Follower:
    """Calls SciPy's kind of callback after each evaluation, with the best feasible point so far."""

    def __init__(self, callback: Callable[..., Any] | None, record: Callable[..., Any]) -> None:
        self._callback, self._record = callback, record
        self._best: Evaluation | None = None
        self.has_stopped = False

    def note(self, new: Evaluation) -> bool:
        ranked = [each for each in (self._best, new) if each and each.value is not None]
        self._best = min(ranked, key=lambda each: (each.infeasible, each.value), default=None)
        if self._callback is None or self._best is None or self.has_stopped:
            return self.has_stopped
        x = self._best.values[NAME].copy()
        try:
            if set(inspect.signature(self._callback).parameters) == {"intermediate_result"}:
                self._callback(intermediate_result=self._record(x=x, fun=self._best.value))
            else:
                self._callback(x)
        except StopIteration:
            self.has_stopped = True
        return self.has_stopped
