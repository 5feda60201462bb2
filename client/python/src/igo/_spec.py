"""A spec's goals and savings on the wire, and the check that the server has understood it."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

from igo._errors import Error, naming
from igo._evaluation import number_of
from igo._reports import knows_costs
from igo._space import whole
from igo._transport import Transport
from igo.v1 import session_pb2

StopEarly: TypeAlias = int | Mapping[str, Any]
"""The last step, or a dict with `last_step` and `only_worsens`."""


def budget_to_wire(max_evaluations: int | None) -> int:
    with naming("max_evaluations"):
        if max_evaluations is not None and not 1 <= max_evaluations < 2**64:
            raise ValueError(f"give a positive number or None, not {max_evaluations}")
        return whole(max_evaluations or 0)


def tolerance_to_wire(tolerance: float | None) -> float:
    with naming("tolerance"):
        if isinstance(tolerance, str):
            raise TypeError(f"give a number or None, not {tolerance!r}")
        return 0.0 if tolerance is None else float(tolerance)


def alternatives_to_wire(alternatives: int | None) -> int:
    with naming("alternatives"):
        count = 0 if alternatives is None else whole(alternatives)
        if not 0 <= count < 2**32:
            raise ValueError(f"give a positive number or None, not {alternatives}")
        return count


def cost_to_wire(max_cost: float | None) -> float:
    with naming("max_cost"):
        if isinstance(max_cost, str) or not (max_cost is None or 1 <= max_cost < math.inf):
            raise ValueError(f"give a number of full runs from 1 up, or None, not {max_cost!r}")
        return 0.0 if max_cost is None else number_of(max_cost)


def stop_early_to_wire(given: StopEarly) -> session_pb2.StopEarly:
    with naming("stop_early"):
        keys: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"last_step": given}
        last_step = keys.pop("last_step", None)
        names: Iterable[str] = keys.pop("only_worsens", ())
        is_step = isinstance(last_step, Integral) and not isinstance(last_step, bool)
        if keys or not is_step or not 0 < last_step < 2**32:
            raise ValueError(
                "give the step at which a run is complete, or a dict such as "
                f'{{"last_step": 500, "only_worsens": ["value"]}}, not {given!r:.200}'
            )
        names = [names] if isinstance(names, str) else names
        return session_pb2.StopEarly(last_step=whole(last_step), only_worsens=names)


def check_understood(
    spec: session_pb2.SessionSpec, state: session_pb2.Session, transport: Transport
) -> None:
    """An older server ignores the fields that it does not know."""
    has_details = any(
        each.step
        or each.values
        or each.mins
        or each.maxes
        or each.when
        or each.categorical.literals
        for each in spec.parameters
    )
    has_criteria = spec.objectives or spec.constraints or has_details
    is_first_release = not (state.needed_outputs or state.spec.objectives or state.spec.derived)
    asked, kept = _later_parts(spec), _later_parts(state.spec)
    lost = [part for part in asked if asked[part] != kept[part]]
    if has_criteria and is_first_release:
        lost.insert(0, "objectives, constraints or such parameters")
    # A session that is joined keeps its own budget, which may be none.
    if spec.max_cost and not state.spec.max_cost and not knows_costs(transport):
        lost.append("max_cost")
    if lost:
        raise Error(
            f"the server is too old for {' and '.join(lost)}, and has the session {state.id} "
            "without that: upgrade the server, and delete that session"
        )


def _later_parts(spec: session_pb2.SessionSpec) -> dict[str, int]:
    """How much a spec has of what a server that knows constraints may still not know."""
    return {
        "derived outputs": len(spec.derived),
        "measurements": len(spec.measurements),
        "distinct lists": sum(each.distinct for each in spec.parameters),
        "a tolerance": spec.tolerance != 0,
        "alternatives": spec.alternatives > 1,
        "seeds": spec.seeded,
        "scenarios": len(spec.scenarios),
        "scatter": sum(each.scatter != 0 for each in spec.parameters),
        "levels": len(spec.levels),
        "stop_early": spec.HasField("stop_early"),
        "learn_from": len(spec.learn_from),
        "gradients": spec.with_gradients,
    }
