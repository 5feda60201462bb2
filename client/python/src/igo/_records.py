"""What a session reports: candidates, their results, and its status."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime, timezone
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from igo._advice import Advice
from igo._answer import Confirmation, Interval, ScenarioReport
from igo._errors import Error
from igo._evaluation import LONGEST_NAME, MOST_OUTPUTS, flat, is_list, number_of, outputs_of
from igo._gradients import ByOutput, Sloped, gradients_from_wire
from igo._settings import run_from_wire
from igo._source import Source
from igo._space import Values
from igo.v1 import session_pb2 as wire
from igo.v1 import space_pb2

# The server keeps less than this of each end. A message too large to send must not cost the result.
_MESSAGE_END = 16_000
FAILURE_KINDS = {
    "missing_output": wire.FAILURE_KIND_MISSING_OUTPUT,
    "nan_output": wire.FAILURE_KIND_NAN_OUTPUT,
}
_KIND_WORDS = {kind: word for word, kind in FAILURE_KINDS.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate:
    """A point to evaluate. `offer` is one the first time that it is handed out.

    Beside the parameters, `values` has any "seed" and the settings of any scenario and level.
    Under `auto`, `searcher` names the searcher that proposed a sampled point.
    """

    id: int
    values: Values
    offer: int
    searcher: str | None = None

    def report(self, step: int, value: "Outcome") -> bool:
        """Gives the run's value or outputs so far. True means: end the run, and do not tell it.

        It may be called at every step, since it sends only as many reports as can matter. One that
        is lost or makes no sense raises nothing. It works in the process that asked.
        """
        if (reporter := vars(self).get("_reporter")) is None:
            raise Error("only a candidate from this process's `ask` can report, and not a copy")
        return bool(reporter(step, value))

    def __getstate__(self) -> dict[str, Any]:
        """Its line to the server cannot go to another process."""
        return {name: own for name, own in vars(self).items() if name != "_reporter"}


@dataclass(frozen=True)
class Failure:
    """An outcome without a value. With `retry` the worker was at fault, so it is offered again."""

    message: str
    _: KW_ONLY
    retry: bool = False


Outcome: TypeAlias = SupportsFloat | Mapping[str, Any] | ArrayLike | Failure
"""A value, or outputs by name, or a failure. The output `value` is the value. An array is a
series, and needs no name if the session needs nothing else."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """A candidate with its `value` or its `failure`. `origin` is sampled, queued or imported.

    An `infeasible` one has a value, and breaks a constraint. One that is `outside` lies beyond a
    space that has been amended. One that is `discarded` was taken back, perhaps to be retried.
    `failure_kind` is missing_output or nan_output where only its outputs made it a failure.
    Under `auto`, `searcher` names the searcher that proposed a sampled point. `series` is filled
    in only in a `Result`, and by `Session.evaluations(series=True)`. So are `gradients`, by output
    and then by parameter, with `gradients=True`.

    `values` has any "seed" and settings too, and `scenario` is the place of those, from zero. So is
    `level`. One that `confirms` was made to measure a recommendation, and not to choose one.

    A `partial` run is no answer, whatever its `value`. It ran at a cheap level, or was `stopped`,
    or is `learned_from` an earlier study, or its design lacks a value in some scenario. A stopped
    one is no failure, and has the numbers of the step that it was `stopped_at`. `cost` is what it
    was charged, in full runs. `progress` has some of its reports by step, where `series` are given.
    """

    id: int
    values: Values
    value: float | None
    failure: str | None
    worker: str
    started_at: datetime | None
    finished_at: datetime | None
    offers: int
    origin: str
    outputs: dict[str, float] = field(default_factory=dict)
    infeasible: bool = False
    outside: bool = False
    discarded: bool = False
    failure_kind: str | None = None
    searcher: str | None = None
    series: dict[str, NDArray[np.float64]] = field(default_factory=dict, repr=False)
    scenario: int | None = None
    partial: bool = False
    confirms: bool = False
    level: int | None = None
    cost: float = 0.0
    stopped: bool = False
    stopped_at: int | None = None
    learned_from: str | None = None
    progress: dict[int, dict[str, float]] = field(default_factory=dict, repr=False)
    gradients: ByOutput = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum(Evaluation):
    """The best result of one distinct optimum.

    `differences` names the parameters in which it differs noticeably from the best, the most
    first, each with that difference as a share of its range. An entry of a list is named as `x[0]`.
    """

    differences: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Lease:
    """A candidate that a worker holds."""

    candidate_id: int
    worker: str
    offer: int
    started_at: datetime | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Status:
    """A session at one moment.

    `state` is running, paused or finished. `finish_cause` is budget, target, tolerance, exhausted,
    stopped or degenerate. `evaluations` includes `failures` and `imported`. Until a result is
    feasible, there is no `best`, and `closest` is the one that comes nearest. `margins` says how
    far either is from breaking each constraint.
    `front_size` is None unless there are several objectives. `returned` counts those of the
    `pending` candidates that no worker has now. `advice` says whether going on is likely to pay,
    once a few results have values.

    Under noise or scatter, `best` is merely the luckiest run, and `recommendation` is the design to
    use. Once that has been measured, `estimates` has its true mean for "value", each objective and
    each constrained output, and `confirmation` says whether it meets the constraints. Under
    `seeded`, `shared_noise` is the share of the noise that nearby points have in common on one
    seed. With scenarios, `best` is the worst run of the best design; see `scenario_report`. In all
    these cases, printing the status gives a summary.

    `cost` is what the results have cost, in full runs. `stopped` counts the evaluations that were
    stopped early, which `saved` so many more. `levels` and `studies` say how far each has helped.

    `with_gradients` counts the results that have a gradient. Under `auto` and a budget, no more
    than `useful_workers` bring the answer sooner.
    """

    id: str
    name: str
    state: str
    maximize: bool
    max_evaluations: int | None
    target: float | None
    seed: int
    evaluations: int
    failures: int
    imported: int
    pending: int
    queued: int
    iterations: int
    best: Evaluation | None
    recommendation: Values | None
    finish_cause: str | None
    finish_reason: str | None
    warnings: list[str]
    created_at: datetime | None
    infeasible: int = 0
    closest: Evaluation | None = None
    margins: dict[str, float] = field(default_factory=dict)
    front_size: int | None = None
    discarded: int = 0
    outside: int = 0
    returned: int = 0
    tolerance: float | None = None
    alternatives: int = 1
    advice: Advice | None = None
    estimates: dict[str, Interval] = field(default_factory=dict)
    confirmation: Confirmation | None = None
    scenario_report: ScenarioReport | None = None
    shared_noise: float | None = None
    max_cost: float | None = None
    cost: float = 0.0
    stopped: int = 0
    saved: float = 0.0
    levels: list[Source] = field(default_factory=list)
    studies: list[Source] = field(default_factory=list)
    with_gradients: int = 0
    useful_workers: int | None = None
    # Most are never printed, and a wide space takes a while.
    _printed: Callable[["Status"], str] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return (self._printed or repr)(self)


def optional(message: Any, name: str) -> Any:
    return getattr(message, name) if message.HasField(name) else None


def time_of(message: Any, name: str) -> datetime | None:
    stamp = optional(message, name)
    return None if stamp is None else stamp.ToDatetime(timezone.utc)


def word_for(message: Any, name: str) -> str:
    """An enum's last word. A newer server may send one that this client has no name for."""
    names = message.DESCRIPTOR.fields_by_name[name].enum_type.values_by_number
    known = names.get(getattr(message, name))
    return str(known.name).rpartition("_")[2].lower() if known else "unknown"


def entry_name(entry: Any) -> str:
    """Of a message with a `parameter`, and an `index` where it is about an entry of a list."""
    return f"{entry.parameter}[{entry.index}]" if entry.HasField("index") else str(entry.parameter)


def _place(output: str) -> tuple[str, list[int], str]:
    """Puts r[2] before r[10]."""
    indices = re.findall(r"\[([0-9]+)\]", output)
    return output.partition("[")[0], [int(index) for index in indices], output


def sole_output(needed: Sequence[str]) -> str | None:
    return needed[0] if len(needed) == 1 and needed[0] != "value" else None


def is_among(name: str, others: Iterable[str]) -> bool:
    """Whether an output is there by its name, as a list's entries, or as an entry of a list."""
    return any(
        own == name or own.startswith(f"{name}[") or name.startswith(f"{own}[") for own in others
    )


def series_to_wire(series: Mapping[str, Any]) -> dict[str, space_pb2.Reals]:
    return {name: space_pb2.Reals(values=numbers) for name, numbers in series.items()}


def _entries(name: str, numbers: Any) -> Iterator[tuple[str, float]]:
    if type(numbers) is not list:
        yield name, numbers
        return
    for k, entry in enumerate(numbers):
        yield from _entries(f"{name}[{k}]", entry)


def _outputs_to_wire(given: dict[str, Any], needed: Sequence[str]) -> dict[str, Any]:
    """Programs read a short list's entries as outputs: `stress[0]`, `stress[1]` and so on.

    One that needs a list whole came later than that, and is spared them.
    """
    series = {name: flat(each) for name, each in given.items() if type(each) is list}
    outputs = {name: each for name, each in given.items() if name not in series}
    is_spared = any(name in series for name in needed)
    for name in sorted(series, key=lambda name: len(series[name])):
        if not is_spared and len(outputs) + len(series[name]) <= MOST_OUTPUTS:
            entries = _entries(name, given[name])
            outputs |= {own: each for own, each in entries if len(own.encode()) <= LONGEST_NAME}
        elif any(own.startswith(f"{name}[") and own.count("[") > 1 for own in needed):
            outputs |= {own: each for own, each in _entries(name, given[name]) if own in needed}
    # An older server takes no result without a value.
    value = outputs.pop("value", None)
    return {"value": value, "outputs": outputs, "series": series_to_wire(series)}


def outcome_to_wire(outcome: Outcome | Sloped, needed: Sequence[str] = ()) -> dict[str, Any]:
    if isinstance(outcome, Sloped):
        return outcome_to_wire(outcome.outcome, needed) | {"gradients": outcome.gradients}
    if (sole := sole_output(needed)) and is_list(outcome):
        outcome = {sole: outcome}
    if isinstance(outcome, Mapping):
        if not (outputs := outputs_of(outcome)):
            return outcome_to_wire(Failure("the result has no outputs"))
        return _outputs_to_wire(outputs, needed)
    if not isinstance(outcome, Failure):
        return {"value": number_of(outcome)}
    message = str(outcome.message)
    if len(message) > 2 * _MESSAGE_END:
        message = message[:_MESSAGE_END] + message[-_MESSAGE_END:]
    # File names and program output may hold lone surrogates, which UTF-8 cannot.
    message = message.encode(errors="backslashreplace").decode()
    return {"failure": wire.Failure(message=message, retry=outcome.retry)}


def evaluation_from_wire(
    evaluation: wire.Evaluation, space: Sequence[space_pb2.Parameter]
) -> Evaluation:
    return Evaluation(
        id=evaluation.candidate.id,
        values=run_from_wire(evaluation.candidate.values, space),
        value=optional(evaluation, "value"),
        failure=evaluation.failure.message if evaluation.HasField("failure") else None,
        worker=evaluation.worker,
        started_at=time_of(evaluation, "started_at"),
        finished_at=time_of(evaluation, "finished_at"),
        offers=evaluation.offers,
        origin=word_for(evaluation, "origin"),
        outputs={name: evaluation.outputs[name] for name in sorted(evaluation.outputs, key=_place)},
        infeasible=evaluation.infeasible,
        outside=evaluation.outside,
        discarded=evaluation.discarded,
        failure_kind=_KIND_WORDS.get(evaluation.failure.kind),
        searcher=evaluation.searcher or None,
        series={name: np.array(own.values) for name, own in sorted(evaluation.series.items())},
        scenario=optional(evaluation, "scenario"),
        partial=evaluation.partial,
        confirms=evaluation.confirms,
        level=optional(evaluation, "level"),
        cost=evaluation.cost,
        stopped=evaluation.stopped,
        stopped_at=evaluation.stopped_at if evaluation.stopped else None,
        learned_from=evaluation.learned_from or None,
        progress={own.step: dict(sorted(own.outputs.items())) for own in evaluation.progress},
        gradients=gradients_from_wire(evaluation.gradients),
    )


def optimum_from_wire(result: Evaluation, optimum: wire.Optimum) -> Optimum:
    differences = {entry_name(own): own.share for own in optimum.differences}
    return Optimum(**vars(result), differences=differences)
