"""The server's limits, which the adapters for other libraries keep their users' problems within."""

import numpy as np
from numpy.typing import ArrayLike

from igo._history import Array

MOST_CONSTRAINTS = 200
LARGEST_REAL = 1e150
LARGEST_INTEGER = 2**53
# For a session on which nobody else works, so that a lease need never run out.
LONG_LEASE = 365 * 86_400.0


def worst_of_groups(excesses: ArrayLike, groups: int) -> Array:
    """The greatest of each run of neighbours, which is at most zero only if they all are."""
    return np.array([group.max() for group in np.array_split(excesses, groups)])
