"""How well data fix the parameters."""

from dataclasses import dataclass, field

import numpy as np

from igo import _digits
from igo._history import Array
from igo._records import entry_name
from igo.v1 import insight_pb2


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A parameter's `value`, its standard `error`, and a 95% interval from `low` to `high`.

    It is not `determined` if the data say little more of it than its bounds do.
    """

    value: float
    error: float
    low: float
    high: float
    determined: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The `estimates` by parameter, and their `correlations` in that order. It prints as a table.

    An entry of a list is named as `x[0]`. `doubt` says why there are no estimates, or why their
    intervals are in doubt.
    """

    estimates: dict[str, Estimate]
    correlations: Array = field(repr=False)
    doubt: str | None

    def __str__(self) -> str:
        rows = [_row(name, estimate) for name, estimate in self.estimates.items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(lines + ([f"doubt: {self.doubt}"] if self.doubt else []))


def _row(name: str, own: Estimate) -> list[str]:
    numbers = (own.value, own.error, own.low, own.high)
    value, error, low, high = (
        _digits.uncertain(number, own.value, own.error) for number in numbers
    )
    remark = "" if own.determined else "not determined by the data"
    return [name, f"{value} ± {error}", f"95%: {low} to {high}", remark]


def fit_from_wire(fit: insight_pb2.Fit) -> Fit:
    estimates = {
        entry_name(own): Estimate(
            value=own.value, error=own.error, low=own.low, high=own.high, determined=own.determined
        )
        for own in fit.estimates
    }
    correlations = np.array(fit.correlations).reshape(len(fit.estimates), len(fit.estimates))
    return Fit(estimates=estimates, correlations=correlations, doubt=fit.doubt or None)
