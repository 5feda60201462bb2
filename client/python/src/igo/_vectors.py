"""A function of one numpy vector, with a list of bounds for its space."""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from igo._errors import InvalidArgumentError
from igo._executors import Function, is_async
from igo._space import Real, Values

Bounds: TypeAlias = Sequence[tuple[float | None, float | None]]
NAME = "x"


def sides_of(bounds: Any) -> tuple[list[float], list[float]]:
    """The lower and the upper bounds, infinite where they are None."""
    try:
        pairs = zip(bounds.lb, bounds.ub, strict=True) if hasattr(bounds, "lb") else bounds
        closed = [
            (-np.inf if low is None else float(low), np.inf if high is None else float(high))
            for low, high in pairs
        ]
    except (TypeError, ValueError):
        closed = []
    if not closed:
        raise InvalidArgumentError(
            "the space is a dict, such as {'x': igo.Real(-5, 5)}, or a list of bounds, such as "
            "[(-5, 5), (0, None)]"
        )
    return [low for low, _ in closed], [high for _, high in closed]


def by_name(objective: Function, bounds: Any) -> tuple[Function, dict[str, Real]]:
    """The same function of a dict, and its space."""
    call = _await_with_vector if is_async(objective) else _call_with_vector
    named = partial(call, objective) if callable(objective) else objective
    return named, {NAME: Real(*sides_of(bounds))}


def _call_with_vector(objective: Function, values: Values) -> Any:
    return objective(values[NAME])


async def _await_with_vector(objective: Function, values: Values) -> Any:
    return await _call_with_vector(objective, values)
