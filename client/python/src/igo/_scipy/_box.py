"""The bounds and the start, as a parameter."""

from typing import Any

import numpy as np

from igo._history import Array
from igo._limits import LARGEST_REAL
from igo._space import Real
from igo._vectors import sides_of

# A bound this many times the size of the start stands for none, as 1e20 does in many solvers.
_NO_BOUND = 1e12
# Across a range this many times that size, a search may never come near the start again.
_WIDE = 5e4


class Box:
    def __init__(self, bounds: Any, x0: Array, spread: float | None) -> None:
        is_absent = bounds is None or (hasattr(bounds, "__len__") and len(bounds) == 0)
        sides = sides_of([(None, None)] if is_absent else bounds)
        if len(sides[0]) not in (1, len(x0)):
            raise ValueError(f"there are {len(sides[0])} bounds, and x0 has {len(x0)} entries")
        self.low, self.high = (np.broadcast_to(side, len(x0)) for side in sides)
        for k in np.flatnonzero(~(self.low <= self.high)):
            raise ValueError(f"no x[{k}] lies from {self.low[k]} to {self.high[k]}, its bounds")
        self.start = self.clip(x0)
        if not np.isfinite(self.start).all():
            raise ValueError(f"x0 must be finite, not {self.start}")

        size = np.maximum(abs(self.start), max(1.0, spread or 0.0))
        reach = np.minimum(_NO_BOUND * size, LARGEST_REAL)
        low = np.where(self.low > -reach, self.low, -np.inf)
        high = np.where(self.high < reach, self.high, np.inf)
        self.parameter = Real(low, high, start=self.start, spread=spread)
        is_wide = np.isfinite(high - low) & (high - low > _WIDE * size)
        self.wide = np.flatnonzero(is_wide & (spread is None))

    def clip(self, x: Array) -> Array:
        """A copy within all the bounds, also those that the search is not given."""
        return np.asarray(np.clip(x, self.low, self.high), float)
