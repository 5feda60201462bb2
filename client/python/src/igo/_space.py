"""Parameters and their values, to and from the wire."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from igo._choices import choices_of, text_among, text_of
from igo._errors import InvalidArgumentError, naming
from igo._evaluation import number_of
from igo.v1 import space_pb2 as wire

Values: TypeAlias = dict[str, Any]
"""A point, by parameter name: float, int, str or bool, and a numpy array where there is a size."""


When: TypeAlias = Mapping[str, Any]
"""For each of some other parameters, the value or the list of values under which one counts."""


@dataclass(frozen=True)
class Real:
    """A real number, or `size` of them. Bounds are inclusive, and None leaves a side open.

    `start` and `spread` are the first mean and standard deviation; `log` searches the logarithm.
    A bound may be a list, with one for each entry. With `step` it takes only `min` and whole steps
    from it, and with `values` only those. While `when` does not hold, it stays at its start.
    `distinct` is refused: it is for integers and choices. `scatter` is the standard deviation among
    the parts that are made to a design: a number, or a share of the value such as "1%".
    """

    min: ArrayLike | None = None
    max: ArrayLike | None = None
    _: KW_ONLY
    log: bool = False
    start: ArrayLike | None = None
    spread: float | None = None
    size: int | None = None
    step: float | None = None
    values: ArrayLike | None = None
    when: When | None = None
    distinct: bool = False
    scatter: float | str | None = None


@dataclass(frozen=True)
class Integer:
    """A whole number from `min` to `max` inclusive, or `size` of them. See `Real` for the rest.

    With `distinct`, no two entries are equal: an ordering, or an ordered pick of `size` values.
    """

    min: ArrayLike | None = None
    max: ArrayLike | None = None
    _: KW_ONLY
    log: bool = False
    start: ArrayLike | None = None
    size: int | None = None
    step: int | None = None
    values: ArrayLike | None = None
    when: When | None = None
    distinct: bool = False


@dataclass(frozen=True)
class Categorical:
    """One of several unordered choices, or `size` of them. `start` is favoured at first.

    A choice is a string, None, a bool, a number or a tuple of those, and comes back as it is.
    With `distinct`, no two entries are equal: an ordering, or an ordered pick of `size` choices.
    """

    choices: Sequence[Any]
    _: KW_ONLY
    start: Any = None
    size: int | None = None
    when: When | None = None
    distinct: bool = False


@dataclass(frozen=True, kw_only=True)
class Binary:
    """A bool, or `size` of them. `start` is favoured at first. `distinct` is refused."""

    start: ArrayLike | None = None
    size: int | None = None
    when: When | None = None
    distinct: bool = False


Parameter: TypeAlias = Real | Integer | Categorical | Binary


def whole(number: Any) -> int:
    """Also takes 3.0 and 1e6, as pandas and people write whole numbers."""
    if isinstance(number, str) or int(number) != number:
        raise ValueError(f"{number!r} is not a whole number")
    return int(number)


def bit_of(bit: Any) -> bool:
    if bit not in (0, 1):
        raise ValueError(f"{bit!r} is neither true nor false")
    return bool(bit)


# By kind of parameter: the field of `Value` for one, that for a list, and the conversion.
_VALUE_FIELDS: dict[str | None, tuple[str, str, Callable[[Any], Any]]] = {
    "real": ("real", "reals", float),
    "integer": ("integer", "integers", whole),
    "categorical": ("choice", "choices", text_of),
    "binary": ("bit", "bits", bit_of),
}
DTYPES = {"reals": np.float64, "integers": np.int64, "bits": np.bool_}


def _entries(value: Any, convert: Callable[[Any], Any]) -> list[Any]:
    if value is None:
        return []
    return [convert(entry) for entry in np.atleast_1d(np.asarray(value, dtype=object))]


def _texts(given: Any, choices: Sequence[str]) -> list[str]:
    """One value or several, as text. A tuple is one value if it is among the `choices`."""
    is_several = isinstance(given, list | range | np.ndarray) or (
        isinstance(given, tuple) and text_of(given) not in choices
    )
    return [text_of(each) for each in (given if is_several else [given])]


def _numbers_to_wire(
    parameter: Real | Integer, convert: Callable[[Any], Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of the kind's message, and those of the parameter's."""
    own: dict[str, Any] = {"log": parameter.log, "start": _entries(parameter.start, convert)}
    shared: dict[str, Any] = {"step": parameter.step, "values": _entries(parameter.values, convert)}
    sides = ("min", "mins", parameter.min, -np.inf), ("max", "maxes", parameter.max, np.inf)
    for single, plural, bound, no_bound in sides:
        if np.ndim(bound):  # type: ignore[arg-type]
            shared[plural] = _entries(bound, convert)
        elif bound is not None and bound != no_bound:
            own[single] = bound if convert is float else convert(bound)
    for name in ("values", "mins", "maxes"):
        if shared.get(name) == [] and (name != "values" or parameter.values is not None):
            raise ValueError("a list of values or of bounds is empty")
    return own, shared


def _scatter_to_wire(scatter: float | str | None) -> dict[str, Any]:
    try:
        if isinstance(scatter, str) and scatter.rstrip().endswith("%"):
            return {"scatter": float(scatter.rstrip()[:-1]) / 100, "relative_scatter": True}
        return {} if scatter is None else {"scatter": number_of(scatter)}
    except (TypeError, ValueError):
        problem = f'scatter is a number, or a share such as "1%", not {scatter!r:.200}'
        raise ValueError(problem) from None


def _kind_to_wire(parameter: Parameter) -> dict[str, Any]:
    match parameter:
        case Real(spread=spread, scatter=scatter):
            own, shared = _numbers_to_wire(parameter, float)
            return {"real": wire.Real(spread=spread, **own), **shared, **_scatter_to_wire(scatter)}
        case Integer():
            own, shared = _numbers_to_wire(parameter, whole)
            return {"integer": wire.Integer(**own), **shared}
        case Categorical(choices, start=start):
            if isinstance(choices, str | set | frozenset):
                raise TypeError(f"give the choices as a list, not as {choices!r}")
            texts = [*map(text_of, choices)]
            literals = [k for k, choice in enumerate(choices) if not isinstance(choice, str)]
            start = [] if start is None else _texts(start, texts)
            return {"categorical": wire.Categorical(choices=texts, start=start, literals=literals)}
        case Binary(start=start):
            return {"binary": wire.Binary(start=_entries(start, bit_of))}
    raise TypeError(f"{parameter!r} is not an igo.Real, Integer, Categorical or Binary")


def _when_to_wire(when: When, space: Mapping[str, Parameter]) -> dict[str, wire.Choices]:
    conditions = {}
    for name, allowed in dict(when).items():
        other = space.get(name)
        choices = [*map(text_of, other.choices)] if isinstance(other, Categorical) else []
        texts = _texts(allowed, choices)
        conditions[name] = wire.Choices(values=texts if choices else map(str.lower, texts))
    return conditions


def space_to_wire(space: Mapping[str, Parameter]) -> list[wire.Parameter]:
    if not isinstance(space, Mapping):
        raise InvalidArgumentError("the space is a dict, such as {'x': igo.Real(-5, 5)}")
    parameters = []
    for name, parameter in space.items():
        with naming(f"parameter {name!r}"):
            kind = _kind_to_wire(parameter)
            kind["when"] = _when_to_wire(parameter.when or {}, space)
            kind["distinct"] = bit_of(parameter.distinct)
            if parameter.size is not None and parameter.size < 1:
                raise ValueError("size is at least 1, or None for a single value")
            parameters.append(wire.Parameter(name=name, size=whole(parameter.size or 0), **kind))
    return parameters


def parameter_from_wire(parameter: wire.Parameter, space: Sequence[wire.Parameter]) -> Parameter:
    kind = parameter.WhichOneof("kind") or ""
    classes = {"real": Real, "integer": Integer, "categorical": Categorical, "binary": Binary}
    fields = {
        field.name: as_given(value, parameter) if field.name in ("choices", "start") else value
        for field, value in getattr(parameter, kind).ListFields()
        if field.name != "literals" and not (parameter.values and field.name in ("min", "max"))
    }
    number = int if kind == "integer" else float
    lists = {"values": parameter.values, "min": parameter.mins, "max": parameter.maxes}
    fields |= {name: [*map(number, given)] for name, given in lists.items() if given}
    if parameter.HasField("step"):
        fields["step"] = number(parameter.step)
    if scatter := parameter.scatter:
        fields["scatter"] = f"{100 * scatter:.15g}%" if parameter.relative_scatter else scatter
    if parameter.when:
        others = [other for other in space if other.name in parameter.when]
        fields["when"] = {o.name: as_given(parameter.when[o.name].values, o) for o in others}
    built: Parameter = classes[kind](
        size=parameter.size or None, distinct=parameter.distinct, **fields
    )
    return built


def as_given(entries: Sequence[Any], parameter: wire.Parameter) -> list[Any]:
    if not parameter.categorical.literals:
        return list(entries)
    choices = choices_of(parameter.categorical)
    return [choices.get(text, text) for text in entries]


def values_from_wire(values: Mapping[str, wire.Value], space: Sequence[wire.Parameter]) -> Values:
    """In the order of the space, which a map on the wire does not keep."""
    point = {}
    for parameter in space:
        value = values[parameter.name]
        kind = value.WhichOneof("kind") or ""
        held = getattr(value, kind)
        if kind == "choice":
            held = as_given([held], parameter)[0]
        elif kind == "choices":
            # Entry by entry, since numpy would take tuples for rows.
            choices, held = as_given(held.values, parameter), np.empty(parameter.size, object)
            for entry, choice in enumerate(choices):
                held[entry] = choice
        elif parameter.size:
            # numpy reads a list over twice as fast as protobuf's own container.
            held = np.array(held.values[:], DTYPES[kind])
        point[parameter.name] = held
    return point


def repeats_an_entry(values: Mapping[str, wire.Value], space: Sequence[wire.Parameter]) -> bool:
    """Whether a distinct list has two equal entries."""
    lists = (values[own.name] for own in space if own.distinct and own.name in values)
    entries = ([*own.integers.values, *own.choices.values] for own in lists)
    return any(len(set(own)) < len(own) for own in entries)


def values_to_wire(
    values: Mapping[str, Any], space: Sequence[wire.Parameter]
) -> dict[str, wire.Value]:
    names = [parameter.name for parameter in space]
    needed = {parameter.name for parameter in space if not parameter.when}
    if not needed <= set(values) <= set(names):
        raise InvalidArgumentError(f"a point needs values for {names}, and has {list(values)}")
    point = {}
    for parameter in (each for each in space if each.name in values):
        single, plural, convert = _VALUE_FIELDS[parameter.WhichOneof("kind")]
        if single == "choice":
            convert = partial(text_among, kind=parameter.categorical)
        with naming(f"parameter {parameter.name!r}"):
            value = values[parameter.name]
            fields: dict[str, Any]
            if not parameter.size:
                fields = {single: convert(value)}
            elif isinstance(value, list | tuple):
                fields = {plural: {"values": [*map(convert, value)]}}
            else:
                fields = {plural: {"values": _entries(value, convert)}}
            point[parameter.name] = wire.Value(**fields)
    return point
