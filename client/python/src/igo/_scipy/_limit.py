"""SciPy's three forms of a constraint, read into one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from igo._evaluation import slopes_of
from igo._history import Array


@dataclass(frozen=True)
class Limit:
    """`low <= function(x) <= high`, entry by entry. A linear function also has its `matrix`.

    A side may be one number for all entries. `is_kept` is SciPy's `keep_feasible`.
    Only a function counts as a `jac`, and not a name for differences.
    """

    function: Callable[[Array], Any]
    low: Array
    high: Array
    is_kept: Any = False
    matrix: Array | None = None
    jac: Any = None

    def entries(self, x: Array) -> Array:
        return np.ravel(np.asarray(self.function(x.copy()), float))

    def slopes(self, x: Array, count: int) -> Array | None:
        """A row for each of its `count` entries, if it has them. Rows that do not fit are NaN."""
        if not callable(self.jac):
            return self.matrix
        rows = slopes_of(self.jac(x.copy()))
        is_whole = isinstance(rows, list) and len(rows) == count * len(x)
        return np.reshape(rows, (count, len(x))) if is_whole else np.full((count, len(x)), np.nan)

    def forbids(self, x: Array, entries: Array) -> bool:
        # The server's points meet a linear constraint only to rounding.
        slack = 0.0 if self.matrix is None else 1e-15 * (abs(self.matrix) @ abs(x))
        return bool(np.any(self.is_kept & ~(excesses(entries, self.low, self.high) <= slack)))


def excesses(entries: Array, low: Array, high: Array) -> Array:
    """How far each entry is beyond its nearer side. It is negative between them."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isnan(entries), np.nan, np.fmax(low - entries, entries - high))


def limits_of(constraints: Any, variables: int) -> list[Limit]:
    if isinstance(constraints, Mapping) or hasattr(constraints, "lb"):
        constraints = [constraints]
    return [
        _from_dict(each) if isinstance(each, Mapping) else _from_object(each, variables)
        for each in (() if constraints is None else constraints)
    ]


def _from_dict(given: Mapping[str, Any]) -> Limit:
    if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
        raise ValueError(f"a constraint's type is 'eq' or 'ineq', not {kind!r}")
    if "fun" not in given:
        raise ValueError("a constraint needs a function, as its 'fun'")
    high = np.array([0.0 if kind == "eq" else np.inf])
    args = given.get("args", ())
    jac = (lambda x: given["jac"](x, *args)) if callable(given.get("jac")) else None
    return Limit(lambda x: given["fun"](x, *args), np.zeros(1), high, jac=jac)


def _from_object(given: Any, variables: int) -> Limit:
    if not (hasattr(given, "A") or hasattr(given, "fun")):
        raise TypeError(f"{given!r:.200} is no dict, LinearConstraint or NonlinearConstraint")
    low, high = (np.ravel(np.asarray(side, float)) for side in (given.lb, given.ub))
    if np.isnan(low).any() or np.isnan(high).any():
        raise ValueError("a constraint's lb and ub must be numbers or infinite, not NaN or None")
    # As in SciPy, an equality is not kept.
    is_kept = np.asarray(getattr(given, "keep_feasible", False), bool) & (low < high)
    if not hasattr(given, "A"):
        return Limit(given.fun, low, high, is_kept, jac=getattr(given, "jac", None))
    rows = given.A.toarray() if hasattr(given.A, "toarray") else given.A
    matrix = np.atleast_2d(np.asarray(rows, float))
    if matrix.shape[1] != variables or not np.isfinite(matrix).all():
        raise ValueError(f"a LinearConstraint's rows must have {variables} finite numbers")
    return Limit(matrix.dot, low, high, is_kept, matrix)
