"""The search as data: its distribution, its updates, and its results as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from igo._records import Evaluation, is_among, optional, time_of
from igo.v1 import distribution_pb2, session_pb2

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = NDArray[np.float64]

# Frames gained these columns late, so a parameter or an output keeps such a name.
_LATE_FACTS = ("level", "cost", "stopped", "stopped_at", "learned_from", "progress", "searcher")


@dataclass(frozen=True, eq=False, kw_only=True)
class Distribution:
    """Theta, in search coordinates and the order of the space. Parts that it lacks are None."""

    mean: Array | None
    variances: Array | None
    covariance: Array | None
    bit_probabilities: Array | None
    choice_probabilities: list[Array] | None
    rbm_visible_biases: Array | None
    rbm_hidden_biases: Array | None
    rbm_weights: Array | None


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """One update of theta. `quantiles` are the best value, the quartiles and the worst."""

    number: int
    evaluations: int
    time: datetime | None
    population: int
    quantiles: list[float]
    kl_divergence: float | None
    entropy: float | None
    spread: float | None
    learning_rate: float | None
    restarted: bool


def _array(numbers: Sequence[float], rows: int | None = None) -> Array | None:
    return np.array(numbers).reshape((rows, -1) if rows else -1) if numbers else None


def distribution_from_wire(theta: distribution_pb2.Distribution) -> Distribution:
    gaussian, rbm = theta.gaussian, theta.rbm
    return Distribution(
        mean=_array(gaussian.mean),
        variances=_array(gaussian.variances),
        covariance=_array(gaussian.covariance, len(gaussian.mean)),
        bit_probabilities=_array(theta.bernoulli.probabilities),
        choice_probabilities=[np.array(each.values) for each in theta.categoricals] or None,
        rbm_visible_biases=_array(rbm.visible_biases),
        rbm_hidden_biases=_array(rbm.hidden_biases),
        rbm_weights=_array(rbm.weights, len(rbm.visible_biases)),
    )


def iteration_from_wire(iteration: session_pb2.Iteration) -> Iteration:
    return Iteration(
        number=iteration.number,
        evaluations=iteration.evaluations,
        time=time_of(iteration, "time"),
        population=iteration.population,
        quantiles=list(iteration.quantiles),
        kl_divergence=optional(iteration, "kl_divergence"),
        entropy=optional(iteration, "entropy"),
        spread=optional(iteration, "spread"),
        learning_rate=optional(iteration, "learning_rate"),
        restarted=iteration.restarted,
    )


def _late_facts_of(rows: Sequence[Evaluation]) -> list[str]:
    """Those that say something of some run."""
    telling = {fact for fact in _LATE_FACTS if any(getattr(row, fact) for row in rows)} - {"cost"}
    if any(row.level is not None for row in rows):
        telling |= {"level", "cost"}
    if "stopped" in telling:
        telling |= {"stopped_at", "cost"}
    return [fact for fact in _LATE_FACTS if fact in telling]


def frame_of(
    evaluations: Iterable[Evaluation], names: Iterable[str], is_constrained: bool
) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a frame of results needs pandas: pip install pandas") from error

    rows = list(evaluations)
    apart = ("values", "outputs", "series", "gradients", *_LATE_FACTS)
    facts = [field.name for field in fields(Evaluation) if field.name not in apart]
    # Only constraints bring this column, so that a parameter of its name keeps its own.
    if not is_constrained:
        facts.remove("infeasible")
    if all(row.scenario is None for row in rows):
        facts.remove("scenario")
    for flag in ("outside", "discarded", "failure_kind", "partial", "confirms"):
        if not any(getattr(row, flag) for row in rows):
            facts.remove(flag)
    # An imported result may have no seed.
    columns = {
        f"values.{name}" if name in facts else name: [row.values.get(name) for row in rows]
        for name in dict.fromkeys([*names, *(name for row in rows for name in row.values)])
    }
    for name in dict.fromkeys(name for row in rows for name in row.outputs):
        heading = name
        while heading in facts or heading in columns:
            heading = f"outputs.{heading}"
        columns[heading] = [row.outputs.get(name, np.nan) for row in rows]
    columns |= {fact: [getattr(row, fact) for row in rows] for fact in facts}
    for fact in _late_facts_of(rows):
        heading = fact
        while heading in columns:
            heading = f"origin_{heading}"
        columns[heading] = [getattr(row, fact) for row in rows]
    for name in dict.fromkeys(name for row in rows for name in row.series):
        # A short list's entries have columns already.
        if any(name in row.series and not is_among(name, row.outputs) for row in rows):
            columns.setdefault(f"{name}[]", [row.series.get(name) for row in rows])
    return pandas.DataFrame(columns).astype({"value": float}).set_index("id")
