"""What a run is given beside its parameters: its seed, and its scenario's and level's settings."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np

from igo._errors import naming
from igo._evaluation import number_of
from igo._space import DTYPES, Values, values_from_wire, values_to_wire
from igo.v1 import session_pb2
from igo.v1 import space_pb2 as wire

SEED = "seed"

Scenarios: TypeAlias = Iterable[Mapping[str, Any]]
Levels: TypeAlias = Iterable[Mapping[str, Any]]
Weights: TypeAlias = Iterable[float] | Literal["equal"]

# The types of a setting, the narrowest first, each with the fields of `Value` for one and a list.
_KINDS: list[tuple[Any, type, str, str]] = [
    (bool | np.bool_, bool, "bit", "bits"),
    (Integral, int, "integer", "integers"),
    (Real, float, "real", "reals"),
    (str, str, "choice", "choices"),
]


def setting_to_wire(setting: Any) -> wire.Value:
    setting = setting.tolist() if hasattr(setting, "tolist") else setting
    is_list = isinstance(setting, list | tuple | range)
    for kind, convert, single, plural in _KINDS:
        if is_list and all(isinstance(entry, kind) for entry in setting):
            entries: dict[str, Any] = {plural: {"values": [*map(convert, setting)]}}
            return wire.Value(**entries)
        if isinstance(setting, kind):
            return wire.Value(**{single: convert(setting)})
    raise TypeError(
        f"give a number, a bool, a string or a flat list of one kind, not {setting!r:.200}"
    )


def _setting_from_wire(value: wire.Value) -> Any:
    kind = value.WhichOneof("kind") or ""
    held = getattr(value, kind)
    return np.array(held.values[:], DTYPES.get(kind, object)) if hasattr(held, "values") else held


def _settings_to_wire(settings: Mapping[str, Any], subject: str) -> dict[str, wire.Value]:
    values = {}
    for name, setting in settings.items():
        with naming(f"{subject} {name!r}"):
            values[name] = setting_to_wire(setting)
    return values


def settings_from_wire(values: Mapping[str, wire.Value], taken: Iterable[str] = ()) -> Values:
    """Those whose names are not `taken`: the seed, and then the rest by name."""
    names = sorted(set(values).difference(taken), key=lambda name: (name != SEED, name))
    return {name: _setting_from_wire(values[name]) for name in names}


def run_from_wire(values: Mapping[str, wire.Value], space: Sequence[wire.Parameter]) -> Values:
    """The parameters, and then whatever else the run is given."""
    point = values_from_wire(values, space)
    return point if len(point) == len(values) else point | settings_from_wire(values, point)


def run_to_wire(
    values: Mapping[str, Any], space: Sequence[wire.Parameter], settings: Sequence[wire.Parameter]
) -> dict[str, wire.Value]:
    """The server sees to it that the settings are those of a scenario and a level."""
    given = {own.name: values[own.name] for own in settings if own.name in values}
    point = {name: own for name, own in values.items() if name not in given}
    return values_to_wire(point, space) | _settings_to_wire(given, "setting")


def _dicts(given: Iterable[Mapping[str, Any]], example: str) -> list[dict[str, Any]]:
    listed = list(given)
    if not all(isinstance(own, Mapping) and all(isinstance(k, str) for k in own) for own in listed):
        raise ValueError(f"give a list of dicts such as {example}, not {given!r:.200}")
    return [dict(own) for own in listed]


def levels_to_wire(levels: Levels) -> list[session_pb2.Level]:
    found = []
    for place, own in enumerate(_dicts(levels, '{"mesh": 20, "cost": 0.02}')):
        cost = own.pop("cost", None)
        if cost is not None and not (isinstance(cost, Real) and number_of(cost) > 0):
            raise ValueError(f"a cost is a positive number, and level {place} has {cost!r:.200}")
        settings = wire.Point(values=_settings_to_wire(own, f"level {place}, setting"))
        found.append(session_pb2.Level(settings=settings, cost=number_of(cost or 0)))
    return found


def scenarios_to_wire(scenarios: Scenarios) -> list[wire.Point]:
    listed = _dicts(scenarios, '{"load": 1.0}')
    return [
        wire.Point(values=_settings_to_wire(own, f"scenario {place}, setting"))
        for place, own in enumerate(listed)
    ]


def weights_to_wire(weights: Weights, scenarios: int) -> list[float]:
    if not scenarios:
        raise ValueError("there are no scenarios to weigh")
    if isinstance(weights, str) and weights == "equal":
        return [1.0] * scenarios
    if isinstance(weights, str | Mapping) or not (listed := list(weights)):
        raise ValueError(f'give a number for each scenario, or "equal", not {weights!r:.200}')
    return listed


def settings_of(spec: session_pb2.SessionSpec) -> list[wire.Parameter]:
    """Each as the parameter that it resembles, so that a table's columns are read alike."""
    found = [wire.Parameter(name=SEED, integer=wire.Integer())] if spec.seeded else []
    return (
        found
        + _settings_among(spec.scenarios)
        + _settings_among([own.settings for own in spec.levels])
    )


def _settings_among(points: Sequence[wire.Point]) -> list[wire.Parameter]:
    found = []
    for name in sorted(points[0].values) if points else ():
        settings = [_setting_from_wire(own.values[name]) for own in points]
        entries = [entry for own in settings for entry in np.atleast_1d(own).tolist()]
        size = max((len(own) for own in settings if isinstance(own, np.ndarray)), default=0)
        found.append(parameter := wire.Parameter(name=name, size=size))
        if texts := [entry for entry in entries if isinstance(entry, str)]:
            parameter.categorical.choices.extend(dict.fromkeys(texts))
        elif all(isinstance(entry, bool) for entry in entries):
            parameter.binary.SetInParent()
    return found
