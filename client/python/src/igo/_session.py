"""One session: ask and tell, reports, and its lifecycle."""

import contextlib
import os
import socket
from collections.abc import Iterable, Iterator, Mapping
from types import EllipsisType
from typing import TYPE_CHECKING, Any

from igo import _parts
from igo._errors import Error, naming
from igo._history import (
    Distribution,
    Iteration,
    distribution_from_wire,
    frame_of,
    iteration_from_wire,
)
from igo._records import (
    Candidate,
    Evaluation,
    Lease,
    Outcome,
    Status,
    evaluation_from_wire,
    outcome_to_wire,
    status_from_wire,
    time_of,
)
from igo._space import Parameter, parameter_from_wire, values_from_wire, values_to_wire, whole
from igo._transport import CancelledError, Patience, Transport
from igo.v1 import optimizer_pb2 as wire
from igo.v1 import session_pb2, space_pb2

if TYPE_CHECKING:
    import pandas

# Seconds spent on handing candidates back, which their leases would do anyway.
RELEASE_GRACE = 2.0


def budget_to_wire(max_evaluations: int | None) -> int:
    with naming("max_evaluations"):
        if max_evaluations is not None and not 1 <= max_evaluations < 2**64:
            raise ValueError(f"give a positive number or None, not {max_evaluations}")
        return whole(max_evaluations or 0)


def _id(candidate: Candidate | int) -> int:
    return candidate.id if isinstance(candidate, Candidate) else candidate


def _offer(candidate: Candidate | int) -> int:
    return candidate.offer if isinstance(candidate, Candidate) else 0


class Session:
    """A search on a server, from `Client.create_session` or `Client.session`.

    Wherever a method takes a candidate, its id will do.
    """

    def __init__(self, transport: Transport, session: session_pb2.Session) -> None:
        self.id: str = session.id
        self.name: str = session.spec.name
        self._transport = transport
        self._parameters = list(session.spec.parameters)
        self._is_constrained = bool(session.spec.constraints)
        self._maximizes = any(first.maximize for first in session.spec.objectives[:1])
        # An older server names none.
        self._lists_fronts = bool(session.needed_outputs)
        self._needed_outputs = list(session.needed_outputs) or ["value"]

    def __repr__(self) -> str:
        return f"<igo.Session {self.name or self.id}>"

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters, by name."""
        return {parameter.name: parameter_from_wire(parameter) for parameter in self._parameters}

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
        return self._ask(count, wait, lease, worker, None)

    def tell(self, candidate: Candidate | int, outcome: Outcome) -> bool:
        """Records a value, outputs or a `Failure`. False means that it already had a result."""
        return self._tell([(candidate, outcome)], None).duplicates == 0

    def tell_all(self, results: Iterable[tuple[Candidate | int, Outcome]]) -> int:
        """Records all of these results or, on an error, none. Returns how many were new."""
        return self._tell(results, None).accepted

    def renew(self, candidates: Iterable[Candidate | int]) -> list[int]:
        """Extends leases. Returns the ids of the candidates that are not worth finishing."""
        return self._renew(candidates, None)

    def release(self, candidates: Iterable[Candidate | int]) -> int:
        """Hands candidates back unevaluated. Returns how many leases that ended."""
        return self._release(candidates, None)

    def add_evaluations(self, results: Iterable[tuple[Mapping[str, Any], Outcome]]) -> int:
        """Adds points evaluated elsewhere, at no cost to the budget. Returns how many were new."""
        known = []
        for values, outcome in results:
            candidate = session_pb2.Candidate(values=values_to_wire(values, self._parameters))
            with naming("an earlier evaluation"):
                known.append(
                    session_pb2.Evaluation(candidate=candidate, **outcome_to_wire(outcome))
                )
        return _parts.add_evaluations(self._transport, self.id, known)

    def enqueue(self, points: Iterable[Mapping[str, Any]]) -> int:
        """Queues points to hand out before any new sample. Returns how many were new."""
        queue = [space_pb2.Point(values=values_to_wire(each, self._parameters)) for each in points]
        return _parts.enqueue(self._transport, self.id, queue)

    def status(self) -> Status:
        """The progress and the best result so far."""
        return self._status(None)

    def watch(self) -> Iterator[Status]:
        """The status now and after each change, until the session has finished."""
        request = wire.WatchSessionRequest(session=self.id)
        for reply in self._transport.stream(lambda: request, wire.WatchSessionResponse):
            yield status_from_wire(reply.session)

    def evaluations(self, offset: int = 0) -> list[Evaluation]:
        """The results in the order of arrival, less the first `offset`."""
        found: list[Evaluation] = []
        for reply in self._transport.stream(
            lambda: wire.ListEvaluationsRequest(session=self.id, offset=offset + len(found)),
            wire.ListEvaluationsResponse,
        ):
            found.append(evaluation_from_wire(reply.evaluation, self._parameters))
        return found

    def front(self) -> list[Evaluation]:
        """The feasible results that no other dominates, from the best in the first objective."""
        if not self._lists_fronts:
            raise Error("the server is too old to list a front: upgrade it")
        request = wire.ListEvaluationsRequest(session=self.id, front_only=True)
        replies = self._transport.gather(request, wire.ListEvaluationsResponse)
        replies = sorted(replies, key=lambda each: each.evaluation.value, reverse=self._maximizes)
        return [evaluation_from_wire(reply.evaluation, self._parameters) for reply in replies]

    def to_frame(self) -> "pandas.DataFrame":
        """The results, a row each, indexed by candidate id."""
        return frame_of(self.evaluations(), self.space, self._is_constrained)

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
        request = wire.ResumeSessionRequest(session=self.id)
        return status_from_wire(self._transport.call(request, wire.ResumeSessionResponse).session)

    def stop(self) -> Status:
        """Finishes the session, and has its workers give up."""
        request = wire.StopSessionRequest(session=self.id)
        return status_from_wire(self._transport.call(request, wire.StopSessionResponse).session)

    def update(
        self,
        *,
        max_evaluations: int | EllipsisType | None = ...,
        target: float | EllipsisType | None = ...,
    ) -> Status:
        """Changes the budget or the target, which may reopen the session. None removes one."""
        request = wire.UpdateSessionRequest(session=self.id)
        if max_evaluations is not ...:
            request.max_evaluations = budget_to_wire(max_evaluations)
        if target is None:
            request.clear_target = True
        elif target is not ...:
            with naming("target"):
                request.target = target
        return status_from_wire(self._transport.call(request, wire.UpdateSessionResponse).session)

    def delete(self) -> None:
        """Removes the session and all its results, for good."""
        self._transport.call(wire.DeleteSessionRequest(session=self.id), wire.DeleteSessionResponse)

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
                values=values_from_wire(reply.candidate.values, self._parameters),
                offer=reply.offer,
            )
            for reply in self._transport.gather(request, wire.AskResponse, patience)
        ]

    def _tell(
        self, results: Iterable[tuple[Candidate | int, Outcome]], patience: Patience | None
    ) -> wire.TellResponse:
        request = wire.TellRequest(session=self.id)
        for candidate, outcome in results:
            with naming(f"candidate {_id(candidate)}"):
                request.results.add(
                    candidate_id=_id(candidate), offer=_offer(candidate), **outcome_to_wire(outcome)
                )
        return self._transport.call(request, wire.TellResponse, patience)

    def _renew(self, candidates: Iterable[Candidate | int], patience: Patience | None) -> list[int]:
        request = wire.RenewLeasesRequest(session=self.id, candidate_ids=map(_id, candidates))
        return list(self._transport.call(request, wire.RenewLeasesResponse, patience).obsolete_ids)

    def _release(self, candidates: Iterable[Candidate | int], patience: Patience | None) -> int:
        releases = [wire.Release(candidate_id=_id(each), offer=_offer(each)) for each in candidates]
        request = wire.ReleaseCandidatesRequest(session=self.id, releases=releases)
        return self._transport.call(request, wire.ReleaseCandidatesResponse, patience).released

    def _status(self, patience: Patience | None) -> Status:
        request = wire.GetSessionRequest(session=self.id)
        reply = self._transport.call(request, wire.GetSessionResponse, patience)
        return status_from_wire(reply.session)
