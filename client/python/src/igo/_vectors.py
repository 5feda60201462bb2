"""A function of one numpy vector, with a list of bounds for its space."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from igo._errors import InvalidArgumentError
from igo._executors import Function, OfOneParameter
from igo._space import Real

Bounds: TypeAlias = Sequence[tuple[float | None, float | None]]
NAME = "x"


def sides_of(bounds: Any) -> tuple[list[float], list[float]]:
    """The lower and the upper bounds, infinite where they are None."""
    try:
        pairs = zip(bounds.lb, bounds.ub, strict=True) if hasattr(bounds, "lb") else bounds
        closed = [(_side(low, -np.inf), _side(high, np.inf)) for low, high in pairs]
    except (TypeError, ValueError):
        closed = []
    if not closed:
        raise InvalidArgumentError(
            "the space is a dict, such as {'x': igo.Real(-5, 5)}, or a list of bounds, such as "
            "[(-5, 5), (0, None)]"
        )
    return [low for low, _ in closed], [high for _, high in closed]


def _side(bound: Any, absent: float) -> float:
    return absent if bound is None else float(np.asarray(bound).item())


def by_name(objective: Function, bounds: Any) -> tuple[Function, dict[str, Real]]:
    """The same function of a dict, and its space."""
    return OfOneParameter(objective, NAME), {NAME: Real(*sides_of(bounds))}
