"""Parameters and their values, to and from the wire."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from igo._errors import InvalidArgumentError, naming
from igo.v1 import space_pb2 as wire

Values: TypeAlias = dict[str, Any]
"""A point, by parameter name: float, int, str or bool, and a numpy array where there is a size."""


@dataclass(frozen=True)
class Real:
    """A real number, or `size` of them. Bounds are inclusive, and None leaves a side open.

    `start` and `spread` are the first mean and standard deviation; `log` searches the logarithm.
    """

    min: float | None = None
    max: float | None = None
    _: KW_ONLY
    log: bool = False
    start: ArrayLike | None = None
    spread: float | None = None
    size: int | None = None


@dataclass(frozen=True)
class Integer:
    """A whole number from `min` to `max` inclusive, or `size` of them."""

    min: int
    max: int
    _: KW_ONLY
    log: bool = False
    start: ArrayLike | None = None
    size: int | None = None


@dataclass(frozen=True)
class Categorical:
    """One of several unordered strings, or `size` of them. `start` is favoured at first."""

    choices: Sequence[str]
    _: KW_ONLY
    start: ArrayLike | None = None
    size: int | None = None


@dataclass(frozen=True, kw_only=True)
class Binary:
    """A bool, or `size` of them. `start` is favoured at first."""

    start: ArrayLike | None = None
    size: int | None = None


Parameter: TypeAlias = Real | Integer | Categorical | Binary


def whole(number: Any) -> int:
    """Also takes 3.0 and 1e6, as pandas and people write whole numbers."""
    if isinstance(number, str) or int(number) != number:
        raise ValueError(f"{number!r} is not a whole number")
    return int(number)


def _choice(choice: Any) -> str:
    if not isinstance(choice, str):
        raise TypeError(f"choices are strings, and {choice!r} is not one")
    return str(choice)


def _bit(bit: Any) -> bool:
    if bit not in (0, 1):
        raise ValueError(f"{bit!r} is neither true nor false")
    return bool(bit)


# By kind of parameter: the field of `Value` for one, that for a list, and the conversion.
_VALUE_FIELDS: dict[str | None, tuple[str, str, Callable[[Any], Any]]] = {
    "real": ("real", "reals", float),
    "integer": ("integer", "integers", whole),
    "categorical": ("choice", "choices", _choice),
    "binary": ("bit", "bits", _bit),
}
_DTYPES = {"reals": np.float64, "integers": np.int64, "choices": object, "bits": np.bool_}


def _entries(value: Any, convert: Callable[[Any], Any]) -> list[Any]:
    if value is None:
        return []
    return [convert(entry) for entry in np.atleast_1d(np.asarray(value, dtype=object))]


def _kind_to_wire(parameter: Parameter) -> dict[str, Any]:
    match parameter:
        case Real(low, high, log=log, start=start, spread=spread):
            low, high = (None if low == -np.inf else low), (None if high == np.inf else high)
            start = _entries(start, float)
            return {"real": wire.Real(min=low, max=high, log=log, start=start, spread=spread)}
        case Integer(low, high, log=log, start=start):
            start = _entries(start, whole)
            return {"integer": wire.Integer(min=whole(low), max=whole(high), log=log, start=start)}
        case Categorical(choices, start=start):
            if isinstance(choices, str | set | frozenset):
                raise TypeError(f"give the choices as a list, not as {choices!r}")
            choices, start = [*map(_choice, choices)], _entries(start, _choice)
            return {"categorical": wire.Categorical(choices=choices, start=start)}
        case Binary(start=start):
            return {"binary": wire.Binary(start=_entries(start, _bit))}
    raise TypeError(f"{parameter!r} is not an igo.Real, Integer, Categorical or Binary")


def space_to_wire(space: Mapping[str, Parameter]) -> list[wire.Parameter]:
    if not isinstance(space, Mapping):
        raise InvalidArgumentError("the space is a dict, such as {'x': igo.Real(-5, 5)}")
    parameters = []
    for name, parameter in space.items():
        with naming(f"parameter {name!r}"):
            kind = _kind_to_wire(parameter)
            if parameter.size is not None and parameter.size < 1:
                raise ValueError("size is at least 1, or None for a single value")
            parameters.append(wire.Parameter(name=name, size=whole(parameter.size or 0), **kind))
    return parameters


def parameter_from_wire(parameter: wire.Parameter) -> Parameter:
    kind = parameter.WhichOneof("kind") or ""
    classes = {"real": Real, "integer": Integer, "categorical": Categorical, "binary": Binary}
    fields = {
        field.name: list(value) if field.name in ("choices", "start") else value
        for field, value in getattr(parameter, kind).ListFields()
    }
    built: Parameter = classes[kind](size=parameter.size or None, **fields)
    return built


def values_from_wire(values: Mapping[str, wire.Value], space: Sequence[wire.Parameter]) -> Values:
    """In the order of the space, which a map on the wire does not keep."""
    point = {}
    for parameter in space:
        value = values[parameter.name]
        kind = value.WhichOneof("kind") or ""
        held = getattr(value, kind)
        # numpy reads a list over twice as fast as protobuf's own container.
        point[parameter.name] = np.array(held.values[:], _DTYPES[kind]) if parameter.size else held
    return point


def values_to_wire(
    values: Mapping[str, Any], space: Sequence[wire.Parameter]
) -> dict[str, wire.Value]:
    names = [parameter.name for parameter in space]
    if set(values) != set(names):
        raise InvalidArgumentError(f"a point needs values for {names}, and has {list(values)}")
    point = {}
    for parameter in space:
        single, plural, convert = _VALUE_FIELDS[parameter.WhichOneof("kind")]
        with naming(f"parameter {parameter.name!r}"):
            value = values[parameter.name]
            fields: dict[str, Any] = (
                {plural: {"values": _entries(value, convert)}}
                if parameter.size
                else {single: convert(value)}
            )
            point[parameter.name] = wire.Value(**fields)
    return point
