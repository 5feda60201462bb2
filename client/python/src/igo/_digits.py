"""Numbers for people, to the digits that matter. The rules are those of `igo show`."""

import math

from igo._records import Status
from igo.v1 import space_pb2

# The significant digits of a number about which nothing else is known.
_USUAL = 6
# A parameter has so many digits of its range, and at least so many of its own.
_OF_THE_RANGE = 6
_FEWEST = 3
# Below this size, no digit before the point is rounded away.
_WRITTEN_OUT = 1e9


def value(number: float, status: Status) -> float:
    """Down to the first digit of the tolerance, or else far enough to show the least gain."""
    if status.tolerance:
        return _down_to(number, _place(status.tolerance, 1))
    last = _place(number, _USUAL)
    if status.advice and status.advice.least_gain:
        last = min(last, _place(status.advice.least_gain, 1))
    return _down_to(number, last)


def output(number: float) -> float:
    return _down_to(number, _place(number, _USUAL))


def uncertain(number: float, estimate: float, error: float) -> str:
    """Down to the second digit of the `error` of an `estimate`, and in the notation of that."""
    if not (0 < error < math.inf and math.isfinite(number)):
        return f"{number:.6g}"
    sizes = (max(abs(each), error) for each in (estimate, number, 0))
    of_value, of_number, of_error = (math.floor(math.log10(size)) for size in sizes)
    if -4 <= of_value < 6:
        return f"{number:.{min(max(1 - of_error, 0), 15 - of_value)}f}"
    return f"{number:.{min(of_number + 1 - of_error, 15)}e}"


def real(number: float, parameter: space_pb2.Parameter, entry: int) -> float:
    """One entry of a real parameter. It stays within its bounds, and on its steps."""
    own = parameter.real
    low = own.min if own.HasField("min") else -math.inf
    high = own.max if own.HasField("max") else math.inf
    low = parameter.mins[entry] if parameter.mins else low
    high = parameter.maxes[entry] if parameter.maxes else high
    # Bounds far wider than the first steps stand for none.
    width = min(high - low, number if own.log else 5 * own.spread or math.inf)
    if parameter.step or parameter.values or width == 0:
        return number
    near = output(number)
    if width < math.inf:
        near = _down_to(number, min(_place(width, _OF_THE_RANGE), _place(number, _FEWEST)))
    return near if low <= near <= high else number


def _place(number: float, digits: int) -> int:
    """The power of ten at which a number has the last of so many significant digits."""
    return int(f"{number:.14e}".partition("e")[2] or 0) + 1 - digits


def _down_to(number: float, last: int) -> float:
    if abs(number) < _WRITTEN_OUT:
        near = float(f"{number:.{max(-last, 0)}f}")
    else:
        near = float(f"{number:.{max(_place(number, 1) - last, 0)}e}")
    # Adding zero drops the sign of one.
    return (near if math.isfinite(near) else number) + 0.0
