"""A session's status, from the wire."""

from igo._advice import Advice
from igo._answer import Confirmation, Interval, ScenarioReport
from igo._records import Status, evaluation_from_wire, optional, time_of, word_for
from igo._source import Source
from igo._space import values_from_wire
from igo._summary import status_printer
from igo.v1 import session_pb2 as wire


def _interval_from_wire(own: wire.Estimate) -> Interval:
    return Interval(value=own.value, low=own.low, high=own.high, runs=own.runs)


def _estimates_from_wire(session: wire.Session) -> dict[str, Interval]:
    """The objectives come first."""
    names = ["value", *(own.name for own in session.spec.objectives), *sorted(session.estimates)]
    estimates = session.estimates
    return {name: _interval_from_wire(estimates[name]) for name in names if name in estimates}


def _confirmation_from_wire(own: wire.Confirmation) -> Confirmation:
    return Confirmation(
        assurance=word_for(own, "assurance") if own.assurance else None,
        failures=own.failures,
        passing=_interval_from_wire(own.passing) if own.HasField("passing") else None,
        expected_passing=optional(own, "expected_passing"),
        outstanding=own.outstanding,
        summary=own.summary,
    )


def _report_from_wire(own: wire.ScenarioReport, spec: wire.SessionSpec) -> ScenarioReport:
    binding = dict(zip(spec.constraints, own.binding, strict=False))
    return ScenarioReport(values=list(own.values), worst=own.worst, binding=binding)


def _advice_from_wire(advice: wire.Advice) -> Advice:
    return Advice(
        outlook=word_for(advice, "outlook"),
        chance=advice.chance,
        least_gain=optional(advice, "least_gain"),
        runs=advice.runs,
        since_gain=advice.since_gain,
        summary=advice.summary,
    )


def _source_from_wire(own: wire.SourceReport) -> Source:
    return Source(
        name=own.name,
        runs=own.runs,
        cost=own.cost,
        agreement=optional(own, "agreement"),
        compared=own.compared,
        dropped=own.dropped,
        summary=own.summary,
    )


def status_from_wire(session: wire.Session) -> Status:
    spec, space = session.spec, session.spec.parameters
    best, centre = optional(session, "best"), optional(session, "recommendation")
    closest, confirmation = optional(session, "closest"), optional(session, "confirmation")
    report = optional(session, "scenario_report")
    cause = word_for(session, "finish_cause") if session.finish_cause else None
    return Status(
        id=session.id,
        name=spec.name,
        state=word_for(session, "state"),
        maximize=spec.objectives[0].maximize if spec.objectives else spec.maximize,
        max_evaluations=spec.max_evaluations or None,
        target=optional(spec, "target"),
        seed=spec.seed,
        evaluations=session.evaluations,
        failures=session.failures,
        imported=session.imported,
        pending=session.pending,
        queued=session.queued,
        iterations=session.iterations,
        best=None if best is None else evaluation_from_wire(best, space),
        recommendation=None if centre is None else values_from_wire(centre.values, space),
        finish_cause="tolerance" if session.converged else cause,
        finish_reason=session.finish_reason or None,
        warnings=list(session.warnings),
        created_at=time_of(session, "created_at"),
        infeasible=session.infeasible,
        closest=None if closest is None else evaluation_from_wire(closest, space),
        margins=dict(zip(spec.constraints, session.margins, strict=False)),
        front_size=session.front_size if len(spec.objectives) > 1 else None,
        discarded=session.discarded,
        outside=session.outside,
        returned=session.returned,
        tolerance=spec.tolerance or None,
        alternatives=spec.alternatives or 1,
        advice=_advice_from_wire(session.advice) if session.HasField("advice") else None,
        estimates=_estimates_from_wire(session),
        confirmation=None if confirmation is None else _confirmation_from_wire(confirmation),
        scenario_report=None if report is None else _report_from_wire(report, spec),
        shared_noise=optional(session, "shared_noise"),
        max_cost=spec.max_cost or None,
        cost=session.cost,
        stopped=session.stopped,
        saved=session.saved,
        levels=[*map(_source_from_wire, session.levels)],
        studies=[*map(_source_from_wire, session.studies)],
        with_gradients=session.with_gradients,
        useful_workers=session.workers.useful or None,
        _printed=status_printer(spec),
    )
