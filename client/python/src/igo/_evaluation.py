"""What an objective's answer comes to.

This module travels by value to workers that have no igo, so it imports only the standard library.
"""

import math
import sys
import traceback
from collections.abc import Callable, Mapping
from typing import Any

FAILED = "igo.failed"
"""The one key of a dict that holds the message of a failure."""
FOLLOWED = "igo.followed"
"""The one key of a followed run's answer: its outcome or None if stopped, any complaint, and any
gradient."""

# The server's limits. It would refuse the whole call that carried a result past them.
MOST_OUTPUTS = 1000
_MOST_IN_SERIES = 100_000
LONGEST_NAME = 256


def number_of(value: Any) -> float:
    """Stricter than `float`, which makes numbers of text, of dates and of what a mask hides."""
    if type(value) is float:
        return value
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.ndarray | numpy.generic):
        if value.size != 1 or value.dtype.kind not in "biufO":
            raise _refusal(value)
        if numpy.ma.is_masked(value):
            return math.nan
        return number_of(value.item()) if value.dtype.kind == "O" else float(value.item())
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise _refusal(value)
    return float(value)


def outputs_of(named: Mapping[Any, Any]) -> dict[str, Any]:
    """Floats, and lists of them. A dict becomes `name.key`, and None a NaN."""
    outputs: dict[str, Any] = {}
    for name, value in named.items():
        if not isinstance(name, str) or not 0 < len(name.encode()) <= LONGEST_NAME:
            raise TypeError(
                f"an output's name is text of 1 to {LONGEST_NAME} bytes, not {name!r:.200}"
            )
        if isinstance(value, Mapping):
            outputs |= outputs_of({f"{name}.{key}": inner for key, inner in value.items()})
        elif (numbers := _numbers_of(name, value)) is None:
            outputs |= outputs_of({f"{name}[{k}]": entry for k, entry in enumerate(value)})
        elif numbers != []:
            outputs[str(name)] = numbers
    if len(outputs) > MOST_OUTPUTS:
        raise ValueError(f"{len(outputs)} outputs are more than the limit of {MOST_OUTPUTS}")
    count = sum(len(flat(each)) for each in outputs.values() if type(each) is list)
    if count > _MOST_IN_SERIES:
        raise ValueError(f"{count} numbers in series are more than the limit of {_MOST_IN_SERIES}")
    return outputs


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or math.prod(getattr(value, "shape", ())) > 1


def flat(numbers: list[Any]) -> list[float]:
    """Lists within lists, row by row."""
    if list not in map(type, numbers):
        return numbers
    return [each for row in numbers for each in (flat(row) if type(row) is list else [row])]


def _numbers_of(name: str, value: Any) -> Any:
    """A float, or lists of them. None if there is a dict among them."""
    if isinstance(value, Mapping):
        return None
    if not is_list(value):
        try:
            return math.nan if value is None else number_of(value)
        except TypeError:
            raise TypeError(f"the output {name!r} is not a number: {value!r:.200}") from None
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.ndarray) and value.dtype.kind in "biuf":
        array = numpy.asarray(numpy.ma.filled(value.astype(float), math.nan))
        while array.shape[-1] == 1:
            array = array[..., 0]
        return array.tolist()
    entries = [
        each if type(each) is float else _numbers_of(f"{name}[{k}]", each)
        for k, each in enumerate(value)
    ]
    return None if None in entries else entries


def slopes_of(given: Any, depth: int = 2) -> Any:
    """A gradient in plain types: dicts of flat lists, or one such list. All else is empty."""
    try:
        if isinstance(given, Mapping) and depth:
            return {str(name): slopes_of(own, depth - 1) for name, own in given.items()}
        numbers = _numbers_of("", given.toarray() if hasattr(given, "toarray") else given)
        return [] if numbers is None else flat([numbers])
    except Exception:
        return []


def _refusal(value: Any) -> TypeError:
    return TypeError(
        f"an outcome is one number, a dict of them or an igo.Failure, not {value!r:.200}"
    )


def described(error: BaseException) -> str:
    """The cause comes first, since a server keeps only so much of a message."""
    summary = traceback.format_exception_only(error)[-1].strip()
    details = "".join(traceback.format_exception(error))
    return f"{summary[:1000]}\n\n{details[-3000:]}"


def plain(returned: Any, sole: str | None) -> Any:
    """A float, outputs, an igo.Failure, or what is under `FAILED` or `FOLLOWED`. Each stays so.

    An array alone is the output `sole`, if the session needs that and nothing else.
    """
    is_failure = any(
        kind.__name__ == "Failure" and kind.__module__.partition(".")[0] == "igo"
        for kind in type(returned).__mro__
    )
    if is_failure or (type(returned) is dict and (FAILED in returned or FOLLOWED in returned)):
        return returned
    try:
        if sole and is_list(returned):
            returned = {sole: returned}
        return outputs_of(returned) if isinstance(returned, Mapping) else number_of(returned)
    except Exception as refusal:
        return {FAILED: f"the objective returned no number: {refusal}"}


def evaluate(objective: Callable[[Any], Any], sole: str | None, values: Any) -> Any:
    """Answers with what any process can unpickle, which a user's own types may not be."""
    try:
        return plain(objective(values), sole)
    except Exception as error:
        return {FAILED: described(error)}
