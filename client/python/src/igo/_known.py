"""Earlier results, in the forms in which users have them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from igo._errors import InvalidArgumentError, naming
from igo._gradients import gradients_to_wire
from igo._records import (
    FAILURE_KINDS,
    Evaluation,
    Failure,
    Outcome,
    outcome_to_wire,
    series_to_wire,
)
from igo._settings import run_to_wire, settings_of
from igo.v1 import session_pb2 as wire
from igo.v1 import space_pb2

Pair: TypeAlias = tuple[Mapping[str, Any], Outcome]
Known: TypeAlias = Iterable[Pair | Evaluation] | Any
"""Pairs of a point and its outcome, a history, a `Result`, or a pandas frame."""

_Convert: TypeAlias = Callable[[Mapping[str, Any]], dict[str, space_pb2.Value]]


def rows_of(
    known: Any, spec: wire.SessionSpec, needed: Sequence[str], skipped: Counter[str], is_study: bool
) -> tuple[list[Any], bool]:
    """Its pairs or evaluations, and whether their layout is igo's own."""
    if not is_frame(known):
        return list(getattr(known, "history", known)), True
    if len(known) == 0:
        return [], True
    # Only a user who has a frame has pandas.
    from igo._frames import Frame

    settings = [] if is_study else settings_of(spec)
    frame = Frame(known, spec.parameters, settings, needed, len(spec.objectives), is_study)
    return list(frame.results(skipped)), frame.columns.is_own


def is_frame(known: Any) -> bool:
    return hasattr(known, "columns") and hasattr(known, "to_dict")


def is_pair(row: Any) -> bool:
    return isinstance(row, tuple | list) and len(row) == 2 and isinstance(row[0], Mapping)


def known_to_wire(
    known: Any, spec: wire.SessionSpec, needed: Sequence[str], is_derived: bool
) -> tuple[list[wire.Evaluation], Counter[str]]:
    """The results, and how many were left out for each reason.

    `needed` are the session's needed outputs. If the first objective `is_derived`, the server works
    it out, and a result needs no value.
    """
    skipped: Counter[str] = Counter()
    given, is_own = rows_of(known, spec, needed, skipped, is_study=False)
    parameters, settings = list(spec.parameters), settings_of(spec)
    names = {own.name for own in parameters + settings}
    history = [each for each in given if isinstance(each, Evaluation) and not each.discarded]
    has_objective = needed[0] != "value" and any(needed[0] in each.outputs for each in history)
    keeps_value = has_objective and not (is_own and _is_value_a_copy(history))

    convert = partial(run_to_wire, space=parameters, settings=settings)
    results = []
    for each in given:
        if not isinstance(each, Evaluation):
            results.append(_pair_to_wire(each, convert, needed, is_derived))
        elif reason := _why_left_out(each, spec):
            skipped[reason] += 1
        else:
            if each.level is not None and not _shows_level(each, spec):
                each = replace(each, values={k: v for k, v in each.values.items() if k in names})
            with naming("an earlier evaluation"):
                result = _facts_to_wire(each, convert)
                if each.failure is None and not is_derived:
                    if keeps_value and each.value is not None:
                        result.outputs["value"] = each.outputs.get("value", each.value)
                    _settle(result, needed[0], None if has_objective else each.value)
            results.append(result)
    return results, skipped


def _why_left_out(run: Evaluation, spec: wire.SessionSpec) -> str | None:
    """The server takes a run that lacks the settings of a level for a full one."""
    if run.discarded:
        return "taken back"
    if run.stopped:
        return "stopped early"
    if run.learned_from is not None:
        return "from an earlier study"
    may_be_cheap = run.partial and (run.level is not None or run.scenario is None)
    return "not full runs" if may_be_cheap and not _shows_level(run, spec) else None


def _shows_level(run: Evaluation, spec: wire.SessionSpec) -> bool:
    return any(set(own.settings.values) <= set(run.values) for own in spec.levels[:1])


def _is_value_a_copy(history: Iterable[Evaluation]) -> bool:
    """Whether `value` only repeats a named objective, and so is no output of its own."""
    equal = [
        {name for name, output in each.outputs.items() if output == each.value}
        for each in history
        if each.value is not None
    ]
    return bool(equal and set.intersection(*equal))


def _pair_to_wire(
    pair: Any, convert: _Convert, needed: Sequence[str], is_derived: bool
) -> wire.Evaluation:
    if not is_pair(pair):
        raise InvalidArgumentError(
            "earlier results are pairs such as ({'x': 1.0}, 0.5), a result's history or a "
            f"frame, not {pair!r:.200}"
        )
    candidate = wire.Candidate(values=convert(pair[0]))
    with naming("an earlier evaluation"):
        result = wire.Evaluation(candidate=candidate, **outcome_to_wire(pair[1], needed))
    if not result.HasField("failure"):
        value = result.value if result.HasField("value") else None
        if value is not None and (is_derived or needed[0] in result.outputs):
            result.outputs["value"] = value
        if is_derived:
            result.ClearField("value")
        else:
            _settle(result, needed[0], value)
    return result


def _facts_to_wire(known: Evaluation, convert: _Convert) -> wire.Evaluation:
    """All but its value."""
    result = wire.Evaluation(
        candidate=wire.Candidate(id=known.id, values=convert(known.values)),
        outputs=known.outputs,
        series=series_to_wire(known.series),
        gradients=gradients_to_wire(known.gradients),
        worker=known.worker,
        offers=known.offers,
        # An amended session's export has failures that lie outside, and does not mark them.
        outside=known.outside or known.failure is not None,
        **({} if known.failure is None else outcome_to_wire(Failure(known.failure))),
    )
    if known.failure is not None and known.failure_kind in FAILURE_KINDS:
        result.failure.kind = FAILURE_KINDS[known.failure_kind]
    for stamp, time in (
        (result.started_at, known.started_at),
        (result.finished_at, known.finished_at),
    ):
        if time is not None:
            stamp.FromDatetime(time)
    return result


def _settle(result: wire.Evaluation, objective: str, otherwise: float | None) -> None:
    """On the wire, an earlier result's value is that of the session's first objective."""
    value = result.outputs.get(objective, otherwise)
    if value is None:
        result.failure.kind = wire.FAILURE_KIND_MISSING_OUTPUT
    else:
        result.value = value
    if objective == "value":
        result.outputs.pop("value", None)
