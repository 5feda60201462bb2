"""Data that a simulation's outputs should match."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from igo._errors import naming
from igo.v1 import session_pb2


@dataclass(frozen=True, eq=False)
class Measurement:
    """Measured `values`, with NaN for one that is missing. Without any, the output holds residuals.

    `errors` are standard deviations: one for all, or one each. Without them, they are estimated
    from the fit. If the solver chooses its own steps, `along` names the output that holds them, and
    `at` has the place of each value. `loss` is huber or cauchy, for data with outliers.
    """

    values: ArrayLike | None = None
    errors: ArrayLike | None = None
    _: KW_ONLY
    along: str | None = None
    at: ArrayLike | None = None
    loss: str | None = None


Measurements: TypeAlias = Mapping[str, Measurement | ArrayLike]
"""By the name of the output. An array alone is the values."""


def measurements_to_wire(measurements: Measurements) -> list[session_pb2.Measurement]:
    if not isinstance(measurements, Mapping):
        raise ValueError(f'give a dict such as {{"head": values}}, not {measurements!r:.200}')
    found = []
    for output, given in measurements.items():
        own = given if isinstance(given, Measurement) else Measurement(given)
        lists = {}
        for field, numbers in ("values", own.values), ("errors", own.errors), ("at", own.at):
            with naming(f"measurements[{output!r}].{field}"):
                lists[field] = [] if numbers is None else _numbers(numbers)
        loss = None if own.loss == "squares" else own.loss
        found.append(session_pb2.Measurement(output=output, along=own.along, loss=loss, **lists))
    return found


def _numbers(given: ArrayLike) -> list[float]:
    """Row by row, as a series is. What a mask hides is missing."""
    if np.iscomplexobj(given):
        raise ValueError("they are complex: give the real and the imaginary parts as two outputs")
    numbers: list[float] = np.ma.asarray(given, dtype=float).filled(np.nan).ravel().tolist()
    if not numbers:
        raise ValueError("the list is empty")
    return numbers
