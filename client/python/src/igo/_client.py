"""A connection to a server."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence

from igo._access import File, Tls, find_token, parse_addresses
from igo._algorithm import Algorithm, AlgorithmInfo, algorithm_info_from_wire, algorithm_to_wire
from igo._errors import AlreadyExistsError, NotFoundError, naming
from igo._measurement import Measurements, measurements_to_wire
from igo._objective import Objective, objectives_to_wire
from igo._records import Status
from igo._session import Session
from igo._settings import (
    Levels,
    Scenarios,
    Weights,
    levels_to_wire,
    scenarios_to_wire,
    weights_to_wire,
)
from igo._space import Parameter, bit_of, space_to_wire, whole
from igo._spec import (
    StopEarly,
    alternatives_to_wire,
    budget_to_wire,
    check_understood,
    cost_to_wire,
    stop_early_to_wire,
    tolerance_to_wire,
)
from igo._status import status_from_wire
from igo._studies import LearnFrom, Studies
from igo._transport import Patience, Transport
from igo.v1 import optimizer_pb2 as wire
from igo.v1 import revision_pb2, session_pb2


class Client:
    """A connection to a server, or to whichever of several is serving. Threads may share it.

    `server` is HOST:PORT or https://HOST:PORT, or several with commas or in a list. It and the
    credentials default to IGO_SERVER, IGO_TOKEN, IGO_TOKEN_FILE, IGO_TLS_CA, IGO_TLS_CLIENT_CERT
    and IGO_TLS_CLIENT_KEY. A server must answer within `connect_timeout` seconds; once one has,
    each call waits out an absence of `patience` seconds.
    """

    def __init__(
        self,
        server: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        token_file: File | None = None,
        tls_ca: File | None = None,
        tls_client_cert: File | None = None,
        tls_client_key: File | None = None,
        connect_timeout: float = 3.0,
        patience: float = 300.0,
    ) -> None:
        if server is None:
            server = os.environ.get("IGO_SERVER") or "127.0.0.1:50051"
        tls = Tls(tls_ca, tls_client_cert, tls_client_key)
        addresses = parse_addresses(server, imply_tls=bool(tls.ca or tls.cert))
        self._transport = Transport(addresses, find_token(token, token_file), tls, patience)
        try:
            self._algorithms(Patience(connect_timeout, deadline=10.0))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<igo.Client of {','.join(map(str, self._transport.addresses))}>"

    def close(self) -> None:
        """Ends the connection, and any call that is waiting on it."""
        self._transport.close()

    def create_session(
        self,
        space: Mapping[str, Parameter],
        *,
        name: str | None = None,
        maximize: bool = False,
        max_evaluations: int | None = None,
        max_cost: float | None = None,
        target: float | None = None,
        tolerance: float | None = None,
        alternatives: int | None = None,
        seed: int | None = None,
        algorithm: Algorithm | str = "auto",
        noisy: bool = False,
        seeded: bool = False,
        with_gradients: bool = False,
        scenarios: Scenarios | None = None,
        scenario_weights: Weights | None = None,
        min_yield: float | None = None,
        levels: Levels | None = None,
        stop_early: StopEarly | None = None,
        learn_from: LearnFrom = None,
        objectives: Mapping[str, str | Objective] | None = None,
        constraints: Iterable[str] = (),
        derived: Mapping[str, str] | None = None,
        measurements: Measurements | None = None,
        amend: bool = False,
    ) -> Session:
        """Starts a session, or joins the one of this name if its spec is the same.

        `tolerance` is the least gain that is worth a run. With no budget, the session finishes once
        such a gain is unlikely. `alternatives` asks for so many distinct good designs.

        With `seeded`, each candidate has a "seed" among its values. `scenarios` are dicts of
        settings, and each candidate has those of one. A design is judged by its worst, or with
        `scenario_weights`, a list or "equal", by their mean. Where parameters have `scatter`,
        `min_yield` is the share of the parts that must meet the constraints, by default 0.95.

        `levels` are dicts of settings, each with any "cost", from the cheapest version of the
        simulation to the true one. With `stop_early`, the step at which a run is complete, runs
        that cannot matter are stopped; see `Candidate.report`. `max_cost` is a budget in full runs.
        `learn_from` are earlier studies of a related problem; see `minimize`.

        `with_gradients` says that results will have gradients, so the session warns while none has.

        `objectives` names the outputs to optimize, as in `{"mass": "minimize"}`. Two or more ask
        for a Pareto front. `constraints` are texts such as `"stress <= 250"`, over parameters and
        outputs. `derived` names expressions, as in `{"peak": "max(stress)"}`, which count as
        outputs. `measurements` are data for outputs to match, and make the value chi-squared.
        With `amend`, a session of this name with another spec is carried over to this one, with
        all its results.
        """
        studies = Studies(learn_from, self._transport)
        spec = session_pb2.SessionSpec(
            name=name,
            parameters=space_to_wire(space),
            maximize=maximize,
            max_evaluations=budget_to_wire(max_evaluations),
            max_cost=cost_to_wire(max_cost),
            stop_early=None if stop_early is None else stop_early_to_wire(stop_early),
            learn_from=studies.sessions,
            tolerance=tolerance_to_wire(tolerance),
            alternatives=alternatives_to_wire(alternatives),
            algorithm=algorithm_to_wire(algorithm),
            noisy=noisy,
        )
        with naming("objectives"):
            spec.objectives.extend(objectives_to_wire({} if objectives is None else objectives))
        with naming("constraints"):
            spec.constraints.extend([constraints] if isinstance(constraints, str) else constraints)
        with naming("derived"):
            spec.derived.update({} if derived is None else dict(derived))
        with naming("measurements"):
            measured = measurements_to_wire({} if measurements is None else measurements)
            spec.measurements.extend(measured)
        with naming("seeded"):
            spec.seeded = bit_of(seeded)
        with naming("with_gradients"):
            spec.with_gradients = bit_of(with_gradients)
        with naming("scenarios"):
            spec.scenarios.extend(scenarios_to_wire(() if scenarios is None else scenarios))
        with naming("levels"):
            spec.levels.extend(levels_to_wire(() if levels is None else levels))
        if scenario_weights is not None:
            with naming("scenario_weights"):
                spec.scenario_weights.extend(weights_to_wire(scenario_weights, len(spec.scenarios)))
        if min_yield is not None:
            with naming("min_yield"):
                spec.min_yield = min_yield
                # On the wire, zero stands for the default.
                if not min_yield:
                    raise ValueError("give a share from 0.5 to 0.9999, not 0")
        if target is not None:
            with naming("target"):
                spec.target = target
        if seed is not None:
            with naming("seed"):
                spec.seed = whole(seed)
        patience = None
        if not name:
            # A repeat after a lost reply would start a second session, so wait beforehand.
            self._algorithms(None)
            patience = Patience(0)
        request = wire.CreateSessionRequest(spec=spec)
        try:
            state = self._transport.call(request, wire.CreateSessionResponse, patience).session
        except AlreadyExistsError as conflict:
            if not amend:
                cure = "To go on under the new spec with all the results so far, pass amend=True"
                raise AlreadyExistsError(f"{conflict}. {cure}") from None
            amendment = revision_pb2.AmendSessionRequest(session=name, spec=spec)
            state = self._transport.call(amendment, revision_pb2.AmendSessionResponse).session
        check_understood(spec, state, self._transport)
        session = Session(self._transport, state)
        studies.send_rows(session)
        session._log_warnings(state.warnings)
        return session

    def session(self, name_or_id: str) -> Session:
        """An existing session. It stays that session, even if its name passes to another."""
        request = wire.GetSessionRequest(session=name_or_id)
        reply = self._transport.call(request, wire.GetSessionResponse)
        return Session(self._transport, reply.session)

    def sessions(self) -> list[Status]:
        """Every session, oldest first."""
        found = []
        for reply in self._transport.gather(wire.ListSessionsRequest(), wire.ListSessionsResponse):
            # An abridged session may be deleted before it is fetched.
            with contextlib.suppress(NotFoundError):
                whole = self.session(reply.session.id).status() if reply.abridged else None
                found.append(whole or status_from_wire(reply.session))
        return found

    def algorithms(self) -> list[AlgorithmInfo]:
        """The algorithms that the server has."""
        return self._algorithms(None)

    def _algorithms(self, patience: Patience | None) -> list[AlgorithmInfo]:
        request = wire.ListAlgorithmsRequest()
        reply = self._transport.call(request, wire.ListAlgorithmsResponse, patience)
        return [algorithm_info_from_wire(info) for info in reply.algorithms]
