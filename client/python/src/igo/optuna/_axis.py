"""One of Optuna's distributions as one of igo's parameters, and their values both ways."""

import math
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

from igo._limits import LARGEST_INTEGER, LARGEST_REAL
from igo._space import Categorical, Integer, Parameter, Real


def parameter_of(own: Any) -> Parameter:
    if isinstance(own, CategoricalDistribution):
        return Categorical([str(index) for index in range(len(own.choices))])
    if _is_vast(own):
        return Real(0, 1)
    if isinstance(own, IntDistribution):
        return Integer(own.low, own.high, log=own.log, step=own.step if own.step > 1 else None)
    return Real(own.low, own.high, log=own.log, step=own.step)


def value_of(own: Any, param: Any) -> Any:
    """igo's value for Optuna's."""
    if isinstance(own, CategoricalDistribution):
        return str(int(own.to_internal_repr(param)))
    if not _is_vast(own):
        return param
    # Halves, since the whole range may overflow.
    low, high, at = ((math.log(x) if own.log else x) / 2 for x in (own.low, own.high, param))
    return (at - low) / (high - low) if high > low else 0.0


def param_of(own: Any, value: Any) -> Any:
    """Optuna's value for igo's. Optuna keeps it as a float, so it must be exact as one."""
    if not _is_vast(own):
        return own.to_external_repr(float(value))
    if own.log:
        at = math.exp((1 - value) * math.log(own.low) + value * math.log(own.high))
    else:
        at = (1 - value) * own.low + value * own.high
    if own.step:
        at = own.low + round((at - own.low) / own.step) * own.step
    at = float(min(max(at, own.low), own.high))
    if not own.low <= at <= own.high:
        at = math.nextafter(at, -math.inf if at > own.high else math.inf)
    return own.to_external_repr(at)


def _is_vast(own: Any) -> bool:
    """Whether it is past the server's limits. It is then searched as a share of its range."""
    if isinstance(own, CategoricalDistribution):
        return False
    most = min(LARGEST_REAL, (own.step or math.inf) * LARGEST_INTEGER / 2)
    if isinstance(own, IntDistribution):
        most = LARGEST_INTEGER / 2
    return bool(max(abs(own.low), abs(own.high)) > most)
