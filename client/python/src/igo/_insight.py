"""Which parameters matter, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from igo._history import Array
from igo._records import entry_name
from igo._space import as_given
from igo.v1 import insight_pb2, space_pb2


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """The objective along one parameter, with all others as at the best point.

    At each of the parameter's values in `at`, the model expects `value`, and gives a result a
    chance of 95% to lie between `low` and `high`.
    """

    at: list[Any]
    value: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Insight:
    """What a model of the results says of one objective. An entry of a list is named as `x[0]`.

    `importances` are shares of the objective's variation, the greatest first, and add up to one.
    `doubt` says why there are none, or why they are only rough. The model uses so many `results`,
    and accounts for the share `explained` of the variation.
    """

    importances: dict[str, float]
    curves: dict[str, Curve] = field(repr=False)
    doubt: str | None
    results: int
    explained: float


def insight_from_wire(
    insight: insight_pb2.Insight, space: Sequence[space_pb2.Parameter]
) -> Insight:
    parameters = {parameter.name: parameter for parameter in space}
    effects = {entry_name(each): each for each in insight.effects}
    return Insight(
        importances={name: effect.importance for name, effect in effects.items()},
        curves={
            name: _curve(effect.curve, parameters[effect.parameter])
            for name, effect in effects.items()
            if effect.curve
        },
        doubt=insight.doubt or None,
        results=insight.results,
        explained=insight.explained,
    )


def _curve(curve: Sequence[insight_pb2.Expectation], parameter: space_pb2.Parameter) -> Curve:
    places = [getattr(each.at, each.at.WhichOneof("kind") or "") for each in curve]
    value, low, high = np.array([(each.value, each.low, each.high) for each in curve]).T
    return Curve(at=as_given(places, parameter), value=value, low=low, high=high)
