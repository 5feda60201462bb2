"""Choosing an algorithm."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from igo._errors import naming
from igo.v1 import session_pb2 as wire

_PACINGS = {
    None: wire.PACING_UNSPECIFIED,
    "continuous": wire.PACING_CONTINUOUS,
    "generational": wire.PACING_GENERATIONAL,
}


@dataclass(frozen=True)
class Algorithm:
    """An algorithm with its settings. Those left out take the algorithm's defaults."""

    name: str = "auto"
    _: KW_ONLY
    pacing: Literal["continuous", "generational"] | None = None
    population: int | None = None
    learning_rate: float | None = None
    mean_learning_rate: float | None = None
    weights: Sequence[float] = ()
    margin: float | None = None
    options: Mapping[str, bool | float | str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class AlgorithmInfo:
    """An algorithm of the server: the kinds of parameter it fits, and its settings' summaries."""

    name: str
    summary: str
    kinds: list[str]
    options: dict[str, str]


def _option_to_wire(value: bool | float | str) -> wire.OptionValue:
    if isinstance(value, bool):
        return wire.OptionValue(flag=value)
    if isinstance(value, str):
        return wire.OptionValue(text=value)
    return wire.OptionValue(number=value)


def algorithm_to_wire(algorithm: Algorithm | str) -> wire.Algorithm:
    if isinstance(algorithm, str):
        algorithm = Algorithm(algorithm)
    with naming("algorithm"):
        if not isinstance(algorithm, Algorithm):
            raise TypeError(f"{algorithm!r} is neither a name nor an igo.Algorithm")
        if algorithm.pacing not in _PACINGS:
            raise ValueError(f"pacing is 'continuous' or 'generational', not {algorithm.pacing!r}")
        return wire.Algorithm(
            name=algorithm.name,
            pacing=_PACINGS[algorithm.pacing],
            population=algorithm.population,
            learning_rate=algorithm.learning_rate,
            mean_learning_rate=algorithm.mean_learning_rate,
            weights=algorithm.weights,
            margin=algorithm.margin,
            options={key: _option_to_wire(value) for key, value in algorithm.options.items()},
        )


def algorithm_info_from_wire(info: wire.AlgorithmInfo) -> AlgorithmInfo:
    options = {option.name: option.summary for option in info.options}
    return AlgorithmInfo(
        name=info.name, summary=info.summary, kinds=list(info.kinds), options=options
    )
