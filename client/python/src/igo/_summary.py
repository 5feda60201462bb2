"""A result as it is printed."""

from collections.abc import Sequence
from typing import Any

from igo import _digits
from igo._records import Evaluation, Optimum, Status
from igo._space import Values
from igo.v1 import space_pb2

# The most entries of a list, outputs and differences that are spelled out.
_ENTRIES = 60
_OUTPUTS = 12
_DIFFERENCES = 4


def point_lines(
    leader: Evaluation, status: Status, space: Sequence[space_pb2.Parameter]
) -> list[str]:
    """The best or the closest result."""
    title = "closest" if leader.infeasible else "most balanced" if status.front_size else "best"
    value = _digits.value(leader.value or 0.0, status)
    lines = [f"{title} value {value!r} after {status.evaluations} evaluations"]
    lines += [f"  {own.name} = {_whole(leader.values, own)}" for own in space]
    if outputs := [f"{name} = {_digits.output(own)!r}" for name, own in leader.outputs.items()]:
        lines.append(f"outputs: {_listed(outputs, _OUTPUTS)}")
    risk = ", which may break a constraint" if status.margins else ""
    return [*lines, f"digits: rounded{risk}; `value` and `values` have them all"]


def outlook_lines(
    optima: Sequence[Optimum], status: Status, space: Sequence[space_pb2.Parameter]
) -> list[str]:
    """Whether to go on, and what else was found."""
    lines = [f"finished: {status.finish_reason}"] if status.finish_reason else []
    lines += [f"advice: {status.advice}"] if status.advice else []
    if len(optima) < 2:
        return lines
    values = [repr(_digits.value(own.value or 0.0, status)) for own in optima]
    ways = ["the best", *(_differences(own, optima[0].values, space) for own in optima[1:])]
    width = max(map(len, values))
    rows = [f"  {value:{width}}  {way}" for value, way in zip(values, ways, strict=True)]
    return [*lines, f"{len(optima)} distinct optima:", *rows]


def _differences(optimum: Optimum, best: Values, space: Sequence[space_pb2.Parameter]) -> str:
    texts = {}
    for own in space:
        if own.distinct:
            texts[own.name] = _whole(optimum.values, own)
            continue
        for entry in range(own.size or 1):
            name = f"{own.name}[{entry}]" if own.size else own.name
            if name in optimum.differences:
                here, there = (_entry(point, own, entry) for point in (optimum.values, best))
                texts[name] = f"{here} (best {there})"
    parts = [f"{name} = {texts[name]}" for name in optimum.differences if name in texts]
    return _listed(parts, _DIFFERENCES) or "a little in many parameters"


def _whole(point: Values, parameter: space_pb2.Parameter) -> str:
    entries = [_entry(point, parameter, entry) for entry in range(parameter.size or 1)]
    return f"[{_listed(entries, _ENTRIES)}]" if parameter.size else entries[0]


def _entry(point: Values, parameter: space_pb2.Parameter, entry: int) -> str:
    own: Any = point[parameter.name].item(entry) if parameter.size else point[parameter.name]
    return repr(_digits.real(own, parameter, entry) if parameter.HasField("real") else own)


def _listed(parts: list[str], most: int) -> str:
    rest = [f"and {len(parts) - most} more"] if len(parts) > most else []
    return ", ".join(parts[:most] + rest)
