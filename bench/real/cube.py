"""The unit cube, on which most peers search, mapped to a problem's domain."""

import math
from collections.abc import Iterable

from bench.piped import Number, Point

from .problem import Problem


def number_at(number: Number, share: float) -> float:
    # The margin gives the first and last integers as wide a cell as the others.
    margin = 0.5 if number.integer else 0.0
    low, high = number.min - margin, number.max + margin
    value = low * (high / low) ** share if number.log else low + (high - low) * share
    return float(min(max(round(value) if number.integer else value, number.min), number.max))


def point_at(problem: Problem, position: Iterable[float]) -> Point:
    """The numbers' coordinates come first, then one for each choice."""
    shares = [min(max(float(share), 0.0), 1.0) for share in position]
    split = len(problem.numbers)
    numbers = [number_at(*pair) for pair in zip(problem.numbers, shares[:split], strict=True)]
    choices = [
        min(math.floor(share * count), count - 1)
        for count, share in zip(problem.choices, shares[split:], strict=True)
    ]
    return Point(numbers, choices, [])
