"""Data that a simulation's outputs should match."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from igo._errors import naming
from igo._space import whole
from igo.v1 import session_pb2


@dataclass(frozen=True, eq=False)
class Measurement:
    """Measured `values`, with NaN for one that is missing. Without any, the output holds residuals.

    `errors` are standard deviations: one for all, or one each. Without them, they are estimated
    from the fit. If the solver chooses its own steps, `along` names the output that holds them, and
    `at` has the place of each value. `loss` is huber or cauchy, for data with outliers. With
    scenarios, `scenario` is the one in which they were measured, counted from zero.
    """

    values: ArrayLike | None = None
    errors: ArrayLike | None = None
    _: KW_ONLY
    along: str | None = None
    at: ArrayLike | None = None
    loss: str | None = None
    scenario: int | None = None


Data: TypeAlias = Measurement | Sequence[Measurement] | ArrayLike
"""For one output. An array alone is the values, and a list has one for each of some scenarios."""

Measurements: TypeAlias = Mapping[str, Data]
"""By the name of the output."""


def measurements_in(data: Any) -> list[Measurement]:
    entries = data if isinstance(data, list | tuple) else [data]
    if any(isinstance(each, Measurement) for each in entries):
        return [each if isinstance(each, Measurement) else Measurement(each) for each in entries]
    return [Measurement(data)]


def measurements_to_wire(measurements: Measurements) -> list[session_pb2.Measurement]:
    if not isinstance(measurements, Mapping):
        raise ValueError(f'give a dict such as {{"head": values}}, not {measurements!r:.200}')
    return [
        _to_wire(output, own)
        for output, data in measurements.items()
        for own in measurements_in(data)
    ]


def _to_wire(output: str, own: Measurement) -> session_pb2.Measurement:
    fields: dict[str, Any] = {
        "along": own.along,
        "loss": None if own.loss == "squares" else own.loss,
    }
    for field, numbers in ("values", own.values), ("errors", own.errors), ("at", own.at):
        with naming(f"measurements[{output!r}].{field}"):
            fields[field] = [] if numbers is None else _numbers(numbers)
    if own.scenario is not None:
        with naming(f"measurements[{output!r}].scenario"):
            fields["scenario"] = whole(own.scenario)
            if not 0 <= own.scenario < 2**32:
                raise ValueError(f"give a scenario's place, counted from 0, not {own.scenario}")
    return session_pb2.Measurement(output=output, **fields)


def _numbers(given: ArrayLike) -> list[float]:
    """Row by row, as a series is. What a mask hides is missing."""
    if np.iscomplexobj(given):
        raise ValueError("they are complex: give the real and the imaginary parts as two outputs")
    numbers: list[float] = np.ma.asarray(given, dtype=float).filled(np.nan).ravel().tolist()
    if not numbers:
        raise ValueError("the list is empty")
    return numbers
