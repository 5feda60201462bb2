"""SciPy's constraints, as igo's. A linear one is known in advance, and any other is an output."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import linprog

from igo._history import Array
from igo._limits import MOST_CONSTRAINTS, worst_of_groups
from igo._scipy._box import Box
from igo._scipy._limit import Limit, excesses
from igo._vectors import NAME

# The server's limit on the text of one constraint, less room for `max(...) <= 0`.
_LONGEST_TEXT = 9_980
_LINPROG_INFEASIBLE = 2


class Constraints:
    """All the limits of one problem, as `texts` and the outputs that those name.

    `first` has each limit's entries at some point, which shows how many there are.
    """

    def __init__(self, limits: list[Limit], first: list[Array], box: Box, tolerance: float) -> None:
        self._box, self._tolerance = box, tolerance
        self._counts = [len(entries) for entries in first]

        def joined(parts: Iterable[Any]) -> Array:
            return np.concatenate([[], *map(np.broadcast_to, parts, self._counts)])

        self._low = joined(limit.low for limit in limits)
        self._high = joined(limit.high for limit in limits)
        self._is_linear = joined(limit.matrix is not None for limit in limits).astype(bool)
        matrices = (limit.matrix for limit in limits if limit.matrix is not None)
        self._matrix = np.vstack([np.empty((0, len(box.start))), *matrices])
        self._arrange(list(self._rows()))

    def learn_linear(self) -> bool:
        """Makes outputs of the linear ones too. False if none was known in advance."""
        had_known = bool(self._known)
        self._arrange(None)
        return had_known

    def _rows(self) -> Iterator[tuple[str, float, float]]:
        sides = (side[self._is_linear].tolist() for side in (self._low, self._high))
        for row, low, high in zip(self._matrix, *sides, strict=True):
            terms = (f"({float(row[j])!r}) * {NAME}[{j}]" for j in np.flatnonzero(row))
            if (term := " + ".join(terms)) and (low > -np.inf or high < np.inf):
                yield term, low, high

    def _arrange(self, rows: list[tuple[str, float, float]] | None) -> None:
        """Combines entries only where the server would not take them one by one."""
        self.learns_linear = rows is None
        is_bounded = np.isfinite(self._low) | np.isfinite(self._high)
        self._learned = np.flatnonzero(
            is_bounded if rows is None else is_bounded & ~self._is_linear
        )
        if len(rows := rows or []) + len(self._learned) <= MOST_CONSTRAINTS:
            self._known = [_text(*row) for row in rows]
        else:
            self._known = _packed(rows)
        self._room = max(1, MOST_CONSTRAINTS - len(self._known))
        low, high = self._low[self._learned], self._high[self._learned]
        slack = np.where(low == high, self._tolerance, 0.0)
        self._allowed = low - slack, high + slack

    @property
    def texts(self) -> list[str]:
        if len(self._learned) > self._room:
            return self._known + [f"c{k} <= 0" for k in range(self._room)]
        sides = zip(*(side.tolist() for side in self._allowed), strict=True)
        return self._known + [_range(f"c{k}", *own) for k, own in enumerate(sides)]

    def outputs(self, measured: list[Array]) -> dict[str, float]:
        """Those that the texts name, and `maxcv`, the greatest violation."""
        if (counts := [len(entries) for entries in measured]) != self._counts:
            raise ValueError(f"the constraints gave {self._counts} numbers, and then {counts}")
        entries = np.concatenate([[], *measured])
        learned = entries[self._learned]
        if len(learned) > self._room:
            learned = worst_of_groups(excesses(learned, *self._allowed), self._room)
        worst = excesses(entries, self._low, self._high).max(initial=0.0)
        return {f"c{k}": float(entry) for k, entry in enumerate(learned)} | {"maxcv": float(worst)}

    def gradients(self, measured: list[Array], slopes: list[Array | None]) -> dict[str, Array]:
        """Those of the outputs, from the rows of each limit that has any."""
        parts = zip(slopes, self._counts, strict=True)
        rows = [row for own, count in parts for row in ([None] * count if own is None else own)]
        chosen = [(1.0, rows[k]) for k in self._learned]
        if len(chosen) > self._room:
            learned, (_, high) = np.concatenate(measured)[self._learned], self._allowed
            beyond = excesses(learned, *self._allowed)
            groups = np.array_split(np.arange(len(learned)), self._room)
            worst = (group[beyond[group].argmax()] for group in groups)
            chosen = [
                (1.0 if beyond[k] == learned[k] - high[k] else -1.0, chosen[k][1]) for k in worst
            ]
        return {f"c{k}": sign * row for k, (sign, row) in enumerate(chosen) if row is not None}

    def are_impossible(self) -> bool:
        """Whether their sides, or the linear ones and the bounds, leave no point."""
        if ((self._low > self._high) | (self._low == np.inf) | (self._high == -np.inf)).any():
            return True
        rows = np.vstack([self._matrix, -self._matrix])
        most = np.concatenate([self._high[self._is_linear], -self._low[self._is_linear]])
        scales = abs(rows).max(axis=1)
        if (most[scales == 0] < 0).any():
            return True
        used = (scales > 0) & np.isfinite(most)
        if not used.any():
            return False
        rows, most = rows[used] / scales[used, None], most[used] / scales[used]
        # The solver takes small numbers for zero and large ones for infinite, so it cannot judge.
        if abs(rows[rows != 0]).min() < 1e-8 or max(-most.min(), *abs(self._box.start)) > 1e15:
            return False
        bounds = np.column_stack([self._box.low, self._box.high])
        answer = linprog(np.zeros(len(bounds)), rows, most + 1e-12 * abs(most), bounds=bounds)
        return bool(answer.status == _LINPROG_INFEASIBLE)


def _range(term: str, low: float, high: float) -> str:
    left = f"{low!r} <= " if low > -np.inf else ""
    return f"{left}{term} <= {high!r}" if high < np.inf else f"{term} >= {low!r}"


def _text(term: str, low: float, high: float) -> str:
    return f"{term} == {low!r}" if low == high else _range(term, low, high)


def _packed(rows: list[tuple[str, float, float]]) -> list[str]:
    """Fewer texts for the same rows. The server takes a limit on `max` for one on each part."""
    packs: list[str] = []
    for term, low, high in (row for row in rows if row[1] != row[2]):
        for side, excess in (low, f"{low!r} - ({term})"), (high, f"{term} - ({high!r})"):
            if np.isinf(side):
                continue
            if packs and len(packs[-1]) + len(excess) < _LONGEST_TEXT:
                packs[-1] += f", {excess}"
            else:
                packs.append(excess)
    equalities = [_text(*row) for row in rows if row[1] == row[2]]
    return equalities + [f"max({pack}) <= 0" for pack in packs]
