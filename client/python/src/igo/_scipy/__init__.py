"""igo as a method of `scipy.optimize.minimize`. SciPy is imported only when it is called."""

from collections.abc import Callable
from typing import Any

from igo._history import Array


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

    `maxfev` counts evaluations, and is 100 for each variable by default. Without it `maxiter`
    takes its place, and also counts evaluations. A nonlinear equality may be missed by `catol`.
    `spread` is the size of the first steps. `workers` is a number of threads, or a function such
    as a pool's `map`. The options `seed`, `target`, `timeout`, `noisy` and `server` are those of
    `igo.minimize`. An exception in `fun` ends the search, and reaches the caller.
    It uses a `jac`, and those of the constraints, where they are given.
    """
    from igo._scipy._method import solve

    return solve(fun, x0, args, bounds, constraints, callback, maxfev, maxiter, catol, options)
