"""Gradients, from the forms in which users have them to the wire, and back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from igo._evaluation import LONGEST_NAME, slopes_of
from igo.v1 import space_pb2

Gradients: TypeAlias = Mapping[str, Any] | ArrayLike
"""By parameter, or by output and then by parameter. An array has all the reals, in order."""
Jac: TypeAlias = bool | Callable[..., Any] | None
"""True if the objective returns its outcome and its gradients, or a function that gives those."""
ByOutput: TypeAlias = dict[str, dict[str, float | NDArray[np.float64]]]

# Half a request, and more than the most slopes that the server keeps of one result.
_MOST_BYTES = 8 << 20
# Added for each output, so that their number stays within the server's limit too.
_BYTES_OF_OUTPUT = 64


@dataclass(frozen=True)
class Sloped:
    """An outcome with its gradients."""

    outcome: Any
    gradients: dict[str, space_pb2.Point]

    @property
    def size(self) -> int:
        return sum(own.ByteSize() for own in self.gradients.values())


def gradients_to_wire(
    given: Gradients, parameters: Sequence[space_pb2.Parameter] = (), output: str = "value"
) -> dict[str, space_pb2.Point]:
    """Slopes that name no output are of `output`. It raises nothing, since that would cost the
    value. What it cannot send goes as an empty gradient, of which the session warns.
    """
    slopes, names = slopes_of(given), {own.name for own in parameters}
    named: dict[str, dict[str, list[float]]] = {}
    for name, own in slopes.items() if isinstance(slopes, dict) else [(None, slopes)]:
        if name is not None and isinstance(own, dict):
            named.setdefault(name, {}).update(own)
        elif name is None or (name not in names and _is_of_output(name, own, slopes, names)):
            named.setdefault(name or output, {}).update(_by_parameter(own, parameters))
        else:
            named.setdefault(output, {})[name] = own
    gradients, room, has_marked = {}, _MOST_BYTES, False
    for name in sorted(named, key=lambda own: own != output):
        point = space_pb2.Point()
        for parameter, numbers in named[name].items():
            point.values[_sendable(parameter)].reals.values.extend(numbers)
        if (size := point.ByteSize() + len(name) + _BYTES_OF_OUTPUT) <= room:
            gradients[_sendable(name)], room = point, room - size
        elif not has_marked:
            gradients[_sendable(name[:LONGEST_NAME])], has_marked = space_pb2.Point(), True
    return gradients


def _is_of_output(name: str, own: list[float], others: dict[str, Any], names: set[str]) -> bool:
    """Whether a name that is no parameter's stands for an output, and not for a misspelt one."""
    return name == "value" or (("value" in others or len(own) > 1) and names.isdisjoint(others))


def _by_parameter(
    slopes: list[float], parameters: Sequence[space_pb2.Parameter]
) -> dict[str, list[float]]:
    """From rows that each have all the reals."""
    sizes = {own.name: max(own.size, 1) for own in parameters if own.HasField("real")}
    if len(sizes) == 1 and slopes:
        return dict.fromkeys(sizes, slopes)
    if not (sizes and slopes) or len(slopes) % sum(sizes.values()):
        return {}
    *starts, total = np.cumsum(list(sizes.values()))
    parts = np.hsplit(np.reshape(slopes, (-1, total)), starts)
    return {name: own.ravel().tolist() for name, own in zip(sizes, parts, strict=True)}


def _sendable(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def gradients_from_wire(gradients: Mapping[str, space_pb2.Point]) -> ByOutput:
    return {
        output: {
            name: own.real if own.HasField("real") else np.array(own.reals.values)
            for name, own in sorted(gradients[output].values.items())
        }
        for output in sorted(gradients)
    }
