"""One session: ask and tell, reports, and its lifecycle."""

import contextlib
import os
import socket
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timezone
from types import EllipsisType
from typing import TYPE_CHECKING, Any

from igo import _parts
from igo._advice import Advice
from igo._errors import Error, naming
from igo._evaluation import is_list
from igo._fit import Fit, fit_from_wire
from igo._gradients import Gradients, Sloped, gradients_to_wire
from igo._history import (
    Distribution,
    Iteration,
    distribution_from_wire,
    frame_of,
    iteration_from_wire,
)
from igo._insight import Insight, insight_from_wire
from igo._known import Known, known_to_wire
from igo._records import (
    Candidate,
    Evaluation,
    Lease,
    Optimum,
    Outcome,
    Status,
    evaluation_from_wire,
    optimum_from_wire,
    outcome_to_wire,
    sole_output,
    time_of,
)
from igo._reports import ReportChannel
from igo._settings import run_from_wire, run_to_wire, settings_of
from igo._space import Parameter, parameter_from_wire, repeats_an_entry, whole
from igo._spec import alternatives_to_wire, budget_to_wire, cost_to_wire, tolerance_to_wire
from igo._status import status_from_wire
from igo._transport import CancelledError, Patience, Transport, log
from igo.v1 import insight_pb2, revision_pb2, session_pb2, space_pb2
from igo.v1 import optimizer_pb2 as wire

if TYPE_CHECKING:
    import pandas

# Seconds spent on handing candidates back, which their leases would do anyway.
RELEASE_GRACE = 2.0


def _id(candidate: Candidate | int) -> int:
    return candidate.id if isinstance(candidate, Candidate) else candidate


def _offer(candidate: Candidate | int) -> int:
    return candidate.offer if isinstance(candidate, Candidate) else 0


def _selection(
    results: Iterable[Evaluation | int] | None,
    worker: str | None,
    since: datetime | None,
    until: datetime | None,
    message: str | None,
    imported: bool,
) -> revision_pb2.Selection | None:
    """None for an empty list of results, which on the wire would select all."""
    with naming("the selection"):
        ids = None if results is None else [whole(getattr(each, "id", each)) for each in results]
        selection = revision_pb2.Selection(
            candidate_ids=ids, worker=worker, message=message, imported=imported
        )
        for stamp, time in (selection.since, since), (selection.until, until):
            if time is not None:
                stamp.FromDatetime(time.astimezone(timezone.utc))
    return None if ids == [] else selection


class Session:
    """A search on a server, from `Client.create_session` or `Client.session`.

    Wherever a method takes a candidate, its id will do.
    """

    def __init__(self, transport: Transport, session: session_pb2.Session) -> None:
        self.id: str = session.id
        self.name: str = session.spec.name
        self._transport = transport
        self._reports = ReportChannel(transport, session.id)
        self._warnings_logged: set[str] = set()
        self._is_contradicted = False
        self._adopt(session)

    def _adopt(self, session: session_pb2.Session) -> None:
        self._spec = session.spec
        self._parameters = list(session.spec.parameters)
        self._settings = settings_of(session.spec)
        self._is_constrained = bool(session.spec.constraints)
        self._maximizes = any(first.maximize for first in session.spec.objectives[:1])
        self._has_data = bool(session.spec.measurements)
        first = session.spec.objectives[0].name if session.spec.objectives else "value"
        self._is_derived = first in session.spec.derived or (self._has_data and first == "value")
        # An older server names none.
        self._lists_fronts = bool(session.needed_outputs)
        self._needed_outputs = list(session.needed_outputs) or ["value"]

    def __repr__(self) -> str:
        return f"<igo.Session {self.name or self.id}>"

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters, by name."""
        return {each.name: parameter_from_wire(each, self._parameters) for each in self._parameters}

    def ask(
        self,
        count: int = 1,
        *,
        wait: bool = True,
        lease: float | None = None,
        worker: str | None = None,
    ) -> list[Candidate]:
        """Leases up to `count` candidates. With `wait`, none means that the session has finished.

        One that is neither told nor renewed within `lease` seconds goes to another worker.
        """
        candidates = self._ask(count, wait, lease, worker, None)
        last_step, sole = self._spec.stop_early.last_step, sole_output(self._needed_outputs)
        for each in candidates:
            vars(each)["_reporter"] = self._reports.reporter(each, last_step, sole)
        return candidates

    def tell(
        self, candidate: Candidate | int, outcome: Outcome, *, gradients: Gradients | None = None
    ) -> bool:
        """Records a value, outputs or a `Failure`. False means that it already had a result.

        `gradients` are by parameter, as in `{"x": 2.0, "w": array}`, or by output and then by
        parameter. Whatever is wrong with them is left out, and the session warns of it.
        """
        return self._tell([(candidate, self._sloped(outcome, gradients))], None).duplicates == 0

    def tell_all(
        self,
        results: Iterable[
            tuple[Candidate | int, Outcome] | tuple[Candidate | int, Outcome, Gradients | None]
        ],
    ) -> int:
        """Records all of these results or, on an error, none. Returns how many were new.

        Each is a candidate and its outcome, which its gradients may follow.
        """
        pairs = ((candidate, self._sloped(*rest)) for candidate, *rest in results)
        return self._tell(pairs, None).accepted

    def renew(self, candidates: Iterable[Candidate | int]) -> list[int]:
        """Extends leases. Returns the ids of the candidates that are not worth finishing."""
        return self._renew(candidates, None)

    def release(self, candidates: Iterable[Candidate | int]) -> int:
        """Hands candidates back unevaluated. Returns how many leases that ended."""
        return self._release(candidates, None)

    def add_evaluations(self, results: Known, *, skip_outside: bool = False) -> int:
        """Adds points evaluated elsewhere, at no cost to the budget. Returns how many were new.

        They are pairs of a point and its outcome, a history, or a frame, which is read as
        `igo import` reads a table. A result outside the space is an error, unless `skip_outside`
        leaves it out. One that repeats an entry of a distinct list is an error even then. Whatever
        is left out is counted in a warning. A point needs the settings of any scenario, and under
        `seeded` it may have its "seed". One without the settings of a level is a full run. A
        history's stopped runs are left out, and so are cheap ones at no level of this session.
        """
        needed = self._needed_outputs
        known, skipped = known_to_wire(results, self._spec, needed, self._is_derived)
        for result in known if skip_outside else ():
            result.outside |= not repeats_an_entry(result.candidate.values, self._parameters)
        replies = _parts.add_evaluations(self._transport, self.id, known, needed)
        skipped["outside the space"] = sum(reply.skipped for reply in replies)
        skipped["discarded or retried in this session"] = sum(each.discarded for each in replies)
        for reason, count in (+skipped).items():
            log.warning("left out %d earlier result(s): %s", count, reason)
        return sum(reply.added for reply in replies)

    def enqueue(self, points: Iterable[Mapping[str, Any]]) -> int:
        """Queues points to hand out before any new sample. Returns how many were new.

        The session chooses seeds, scenarios and levels, and ignores any that a point has.
        """
        runs = (run_to_wire(each, self._parameters, self._settings) for each in points)
        return _parts.enqueue(self._transport, self.id, [space_pb2.Point(values=r) for r in runs])

    def retry(
        self,
        results: Iterable[Evaluation | int] | None = None,
        *,
        worker: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        message: str | None = None,
        imported: bool = False,
        dry_run: bool = False,
    ) -> list[int]:
        """Offers failed points again, at no cost to the budget. Returns the failures' ids.

        It takes all failures, or those that fit every one of the arguments that is given.
        """
        if (selection := _selection(results, worker, since, until, message, imported)) is None:
            return []
        request = revision_pb2.RetryResultsRequest(
            session=self.id, selection=selection, dry_run=dry_run
        )
        return list(self._transport.call(request, revision_pb2.RetryResultsResponse).candidate_ids)

    def discard(
        self,
        results: Iterable[Evaluation | int] | None = None,
        *,
        worker: str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
        message: str | None = None,
        imported: bool = False,
        dry_run: bool = False,
    ) -> list[int]:
        """Takes results out of the search, the best and the budget, and returns their ids.

        It takes those that fit every one of the arguments that is given. They stay on record.
        """
        if (selection := _selection(results, worker, since, until, message, imported)) is None:
            return []
        request = revision_pb2.DiscardResultsRequest(
            session=self.id, selection=selection, dry_run=dry_run
        )
        return list(
            self._transport.call(request, revision_pb2.DiscardResultsResponse).candidate_ids
        )

    def status(self) -> Status:
        """The progress and the best result so far."""
        return self._status(None)

    def watch(self) -> Iterator[Status]:
        """The status now and after each change, until the session has finished."""
        request = wire.WatchSessionRequest(session=self.id)
        for reply in self._transport.stream(lambda: request, wire.WatchSessionResponse):
            yield status_from_wire(reply.session)

    def evaluations(
        self,
        offset: int = 0,
        *,
        discarded: bool = False,
        series: bool = False,
        gradients: bool = False,
        partial: bool = False,
    ) -> list[Evaluation]:
        """The results in the order of arrival, less the first `offset`.

        With `discarded`, also those that were discarded or retried. With `series` and
        `gradients`, those too.
        With `partial`, also the runs that are no answer: cheap and stopped ones, those of earlier
        studies, and those of designs that lack a value in some scenario. Without it, such a run
        joins the list once its design is complete, and moves those after it.
        """
        found: list[Evaluation] = []

        def rest() -> wire.ListEvaluationsRequest:
            # A design or a stopped run may have been completed during the break, and moved offsets.
            may_move = self._spec.HasField("stop_early") or any(
                each.scenario is not None for each in found[:1]
            )
            if may_move and not partial:
                found.clear()
            return wire.ListEvaluationsRequest(
                session=self.id,
                offset=offset + len(found),
                with_discarded=discarded,
                with_series=series,
                with_gradients=gradients,
                with_partial=partial,
            )

        for reply in self._transport.stream(rest, wire.ListEvaluationsResponse):
            found.append(self._evaluation(reply.evaluation))
        return found

    def front(self) -> list[Evaluation]:
        """The feasible results that no other dominates, from the best in the first objective."""
        if not self._lists_fronts:
            raise Error("the server is too old to list a front: upgrade it")
        request = wire.ListEvaluationsRequest(session=self.id, front_only=True)
        replies = self._transport.gather(request, wire.ListEvaluationsResponse)
        replies = sorted(replies, key=lambda each: each.evaluation.value, reverse=self._maximizes)
        return [self._evaluation(reply.evaluation) for reply in replies]

    def optima(self) -> list[Optimum]:
        """The best result of each distinct optimum, best first. Several objectives have a front."""
        request = wire.ListEvaluationsRequest(session=self.id, optima_only=True)
        replies = self._transport.gather(request, wire.ListEvaluationsResponse)
        if not all(reply.HasField("optimum") for reply in replies):
            raise Error("the server is too old to list optima: upgrade it")
        return [optimum_from_wire(self._evaluation(own.evaluation), own.optimum) for own in replies]

    def advice(self) -> Advice | None:
        """Whether going on is likely to pay. None until a few results have values."""
        return self.status().advice

    def insights(self) -> dict[str, Insight]:
        """Which parameters matter, and how, for each objective. An unnamed one is "value"."""
        request = insight_pb2.GetInsightsRequest(session=self.id)
        insights = self._transport.call(request, insight_pb2.GetInsightsResponse).insights
        # An amendment may have added parameters or choices.
        self._refresh()
        return {each.objective: insight_from_wire(each, self._parameters) for each in insights}

    def fit(self) -> Fit | None:
        """How well the measurements fix the parameters, if the session has any."""
        request = insight_pb2.GetInsightsRequest(session=self.id)
        reply = self._transport.call(request, insight_pb2.GetInsightsResponse)
        return fit_from_wire(reply.fit) if reply.HasField("fit") else None

    def to_frame(self, *, series: bool = False, partial: bool = False) -> "pandas.DataFrame":
        """The results, a row each, indexed by candidate id. See `evaluations` for the options."""
        rows = self.evaluations(series=series, partial=partial)
        names = [own.name for own in self._parameters + self._settings]
        return frame_of(rows, names, self._is_constrained)

    def iterations(self, offset: int = 0) -> list[Iteration]:
        """The record of each update of the distribution, less the first `offset`."""
        request = wire.ListIterationsRequest(session=self.id, offset=offset)
        replies = self._transport.gather(request, wire.ListIterationsResponse)
        return [iteration_from_wire(reply.iteration) for reply in replies]

    def distribution(self, *, covariance: bool = False) -> Distribution:
        """The search distribution, with the full matrix on request."""
        request = wire.GetDistributionRequest(session=self.id, with_covariance=covariance)
        reply = self._transport.call(request, wire.GetDistributionResponse)
        return distribution_from_wire(reply.distribution)

    def report(self) -> str:
        """The session's dashboard, as an HTML document that needs nothing else."""
        request = wire.GetReportRequest(session=self.id)
        return self._transport.call(request, wire.GetReportResponse).html

    def leases(self) -> list[Lease]:
        """The candidates that workers hold."""
        request = wire.ListLeasesRequest(session=self.id)
        return [
            Lease(
                candidate_id=reply.lease.candidate_id,
                worker=reply.lease.worker,
                offer=reply.lease.offer,
                started_at=time_of(reply.lease, "started_at"),
            )
            for reply in self._transport.gather(request, wire.ListLeasesResponse)
        ]

    def pause(self) -> Status:
        """Hands out no candidates until `resume`. Results are still recorded."""
        request = wire.PauseSessionRequest(session=self.id)
        return status_from_wire(self._transport.call(request, wire.PauseSessionResponse).session)

    def resume(self) -> Status:
        """Undoes a pause or a stop."""
        return self._resume(None)

    def stop(self) -> Status:
        """Finishes the session, and has its workers give up."""
        request = wire.StopSessionRequest(session=self.id)
        return status_from_wire(self._transport.call(request, wire.StopSessionResponse).session)

    def update(
        self,
        *,
        max_evaluations: int | EllipsisType | None = ...,
        max_cost: float | EllipsisType | None = ...,
        target: float | EllipsisType | None = ...,
        tolerance: float | EllipsisType | None = ...,
        alternatives: int | EllipsisType | None = ...,
    ) -> Status:
        """Changes those that are given, which may reopen the session. None removes one."""
        request = wire.UpdateSessionRequest(session=self.id)
        if tolerance is not ...:
            request.tolerance = tolerance_to_wire(tolerance)
        if alternatives is not ...:
            request.alternatives = alternatives_to_wire(alternatives)
        if max_evaluations is not ...:
            request.max_evaluations = budget_to_wire(max_evaluations)
        if max_cost is not ...:
            request.max_cost = cost_to_wire(max_cost)
        if target is None:
            request.clear_target = True
        elif target is not ...:
            with naming("target"):
                request.target = target
        status = status_from_wire(self._transport.call(request, wire.UpdateSessionResponse).session)
        if (
            request.tolerance and not status.tolerance
        ) or request.alternatives > status.alternatives:
            raise Error("the server is too old to take a tolerance or alternatives: upgrade it")
        if request.max_cost and not status.max_cost:
            raise Error("the server is too old to take max_cost: upgrade it")
        return status

    def confirm(self, runs: int) -> Status:
        """Has a finished session's recommendation measured by so many more runs in each scenario.

        The session runs again until workers have made them, as `igo.work` does. They narrow the
        `estimates`, and use none of the budget.
        """
        with naming("runs"):
            if not 1 <= whole(runs) < 2**32:
                raise ValueError(f"give a positive number, not {runs}")
        request = wire.UpdateSessionRequest(session=self.id, confirm=whole(runs))
        status = status_from_wire(self._transport.call(request, wire.UpdateSessionResponse).session)
        if status.confirmation is None:
            raise Error("the server is too old to confirm a recommendation: upgrade it")
        return status

    def delete(self) -> None:
        """Removes the session and all its results, for good."""
        self._transport.call(wire.DeleteSessionRequest(session=self.id), wire.DeleteSessionResponse)

    def _space_of(self, candidate: session_pb2.Candidate) -> list[space_pb2.Parameter]:
        """The parameters, read afresh if an amendment has given the candidate what they lack."""
        values = candidate.values
        settings = sum(own.name in values for own in self._settings)
        is_new = len(values) - settings != len(self._parameters) or any(
            not {values[each.name].choice, *values[each.name].choices.values} - {""}
            <= set(each.categorical.choices)
            for each in self._parameters
            if each.categorical.literals
        )
        if is_new:
            self._refresh()
        return self._parameters

    def _refresh(self) -> None:
        request = wire.GetSessionRequest(session=self.id)
        self._adopt(self._transport.call(request, wire.GetSessionResponse).session)

    def _evaluation(self, evaluation: session_pb2.Evaluation) -> Evaluation:
        return evaluation_from_wire(evaluation, self._space_of(evaluation.candidate))

    def _sloped(self, outcome: Any, gradients: Any = None) -> Any:
        if gradients is None:
            return outcome
        # Slopes that name no output are of the value, or else of the one output that is needed.
        has_value = "value" in outcome if isinstance(outcome, Mapping) else not is_list(outcome)
        output = (not has_value and sole_output(self._needed_outputs)) or "value"
        return Sloped(outcome, gradients_to_wire(gradients, self._parameters, output))

    # The forms below take a patience, for the worker loop and the progress bar.

    def _ask(
        self,
        count: int,
        wait: bool,
        lease: float | None,
        worker: str | None,
        patience: Patience | None,
    ) -> list[Candidate]:
        request = wire.AskRequest(
            session=self.id,
            worker=worker or f"{socket.gethostname()}:{os.getpid()}",
            no_wait=not wait,
            request_id=os.urandom(16).hex(),
            with_settings=True,
        )
        with naming("count"):
            if count < 1:
                raise ValueError(f"ask for at least one candidate, not {count}")
            request.count = count
        if lease is not None:
            with naming("lease"):
                request.lease.FromNanoseconds(round(lease * 1e9))
        try:
            return self._offers(request, patience)
        except (KeyboardInterrupt, SystemExit, CancelledError):
            # The server may have granted the Ask that was dropped. A repeat finds its candidates.
            request.no_wait = True
            with contextlib.suppress(Error):
                last_word = Patience.once(RELEASE_GRACE)
                self._release(self._offers(request, last_word), last_word)
            raise

    def _offers(self, request: wire.AskRequest, patience: Patience | None) -> list[Candidate]:
        return [
            Candidate(
                id=reply.candidate.id,
                values=run_from_wire(reply.candidate.values, self._space_of(reply.candidate)),
                offer=reply.offer,
                searcher=reply.candidate.searcher or None,
            )
            for reply in self._transport.gather(request, wire.AskResponse, patience)
        ]

    def _tell(
        self, results: Iterable[tuple[Candidate | int, Outcome | Sloped]], patience: Patience | None
    ) -> wire.TellResponse:
        request = wire.TellRequest(session=self.id)
        for candidate, outcome in results:
            with naming(f"candidate {_id(candidate)}"):
                fields = outcome_to_wire(outcome, self._needed_outputs)
                request.results.add(candidate_id=_id(candidate), offer=_offer(candidate), **fields)
        told = self._transport.call(request, wire.TellResponse, patience)
        if told.contradictions and not self._is_contradicted:
            self._is_contradicted = True
            log.warning(
                "a result has an output with a parameter's name and another value; "
                "the session's warnings say more"
            )
        return told

    def _flaw(self, told: wire.TellResponse, patience: Patience) -> str:
        """Why the last flawed result of a Tell is a failure."""
        request = wire.ListEvaluationsRequest(
            session=self.id, offset=told.flawed_offset, with_discarded=True, with_partial=True
        )
        stored = self._transport.stream(lambda: request, wire.ListEvaluationsResponse, patience)
        return next(stored).evaluation.failure.message

    def _log_warnings(self, warnings: Iterable[str]) -> None:
        """Each is logged once."""
        for warning in warnings:
            if warning not in self._warnings_logged:
                self._warnings_logged.add(warning)
                log.warning("%s", warning)

    def _renew(self, candidates: Iterable[Candidate | int], patience: Patience | None) -> list[int]:
        request = wire.RenewLeasesRequest(session=self.id, candidate_ids=map(_id, candidates))
        return list(self._transport.call(request, wire.RenewLeasesResponse, patience).obsolete_ids)

    def _release(self, candidates: Iterable[Candidate | int], patience: Patience | None) -> int:
        releases = [wire.Release(candidate_id=_id(each), offer=_offer(each)) for each in candidates]
        request = wire.ReleaseCandidatesRequest(session=self.id, releases=releases)
        return self._transport.call(request, wire.ReleaseCandidatesResponse, patience).released

    def _resume(self, patience: Patience | None) -> Status:
        request = wire.ResumeSessionRequest(session=self.id)
        reply = self._transport.call(request, wire.ResumeSessionResponse, patience)
        return status_from_wire(reply.session)

    def _status(self, patience: Patience | None) -> Status:
        request = wire.GetSessionRequest(session=self.id)
        reply = self._transport.call(request, wire.GetSessionResponse, patience)
        return status_from_wire(reply.session)
