"""The short form: one call, from a function to its best point."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from igo._access import File
from igo._algorithm import Algorithm
from igo._client import Client
from igo._confirming import Confirming
from igo._errors import Error, InvalidArgumentError
from igo._executors import Function, executor_for
from igo._gradients import Jac
from igo._known import Known
from igo._local import local_server
from igo._measurement import Data, Measurement, Measurements, measurements_in
from igo._objective import Objective
from igo._result import Result, result_of
from igo._session import RELEASE_GRACE, Session
from igo._settings import Levels, Scenarios, Weights
from igo._space import Parameter
from igo._spec import StopEarly
from igo._stopping import Callback
from igo._studies import LearnFrom
from igo._tasks import checked_jac
from igo._transport import Patience, log
from igo._vectors import Bounds, by_name
from igo._worker import work

_Server: TypeAlias = Client | str | Sequence[str]

_ALREADY_FINISHED = (
    "this search had already finished, as %s. The function is not called, and this is the earlier "
    "result. To go on, raise max_evaluations or max_cost; to start afresh, give another name or "
    "store"
)


def minimize(
    objective: Function,
    space: Mapping[str, Parameter] | Bounds,
    *,
    max_evaluations: int | None = None,
    max_cost: float | None = None,
    target: float | None = None,
    tolerance: float | None = None,
    alternatives: int | None = None,
    timeout: float | None = None,
    callback: Callback | None = None,
    seed: int | None = None,
    algorithm: Algorithm | str = "auto",
    noisy: bool = False,
    seeded: bool = False,
    jac: Jac = None,
    with_gradients: bool | None = None,
    scenarios: Scenarios | None = None,
    scenario_weights: Weights | None = None,
    min_yield: float | None = None,
    levels: Levels | None = None,
    stop_early: StopEarly | None = None,
    learn_from: LearnFrom = None,
    confirm: int | None = None,
    maximize: bool = False,
    objectives: Mapping[str, str | Objective] | None = None,
    constraints: Iterable[str] = (),
    derived: Mapping[str, str] | None = None,
    measurements: Measurements | None = None,
    known: Known = (),
    first: Iterable[Mapping[str, Any]] = (),
    name: str | None = None,
    server: Client | str | Sequence[str] | None = None,
    store: File | None = None,
    amend: bool = False,
    retry: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    lease: float = 60.0,
    max_initial_failures: int = 20,
    progress: bool | None = None,
) -> Result:
    """Searches `space` for the least value of `objective`, which takes a dict of values.

    With a list of bounds for its space, it takes a numpy vector. It may be an `async def`.
    `callback` gets each `Evaluation`, and stops the search by returning True; so does `timeout`,
    after so many seconds. Evaluations that are running are awaited.

    `tolerance` is the least gain that is worth a run: with no `max_evaluations`, the search ends
    once such a gain is unlikely. `alternatives` asks for so many distinct good designs, which the
    result lists as `optima`.

    It may return a dict of outputs. `objectives` then names those to optimize, as in
    `{"mass": "minimize"}`, and `constraints` are texts such as `"stress <= 250"`. Two or more
    objectives ask for a Pareto front. An output may be an array. `derived` names expressions, as
    in `{"peak": "max(stress)"}`, and `measurements` are data to match; see `fit`.

    With `jac=True` it returns a pair of that and its gradient, or `jac` is a function that takes
    what it takes and gives the gradient. That is a dict by parameter, with arrays for lists, or one
    array for all the reals. For several outputs, it is a dict of those by output. `with_gradients`
    is the session's key, which by default says whether there is a `jac`.

    With `seeded`, the dict also has a "seed" for the function's random numbers. `scenarios` are
    dicts of settings under each of which a design must work, and the dict has those of one. A
    function of a vector gets both as keyword arguments. A design is judged by its worst scenario,
    or with `scenario_weights`, a list or "equal", by their mean. Where parameters have `scatter`,
    `min_yield` is the share of the parts that must meet the constraints, by default 0.95.

    With `noisy`, `seeded` or scatter, the answer is the result's `recommendation`, and the end of
    the budget measures it. `confirm` adds runs beyond the budget and any timeout, until so many in
    all have measured it.

    `levels` are dicts of settings, from the cheapest version of the simulation to the true one, as
    in `{"mesh": 20, "cost": 0.02}`. The function gets those of one, as it does a scenario's.
    `max_cost` is a budget in full runs, of which a cheap or stopped run counts as its share.

    `stop_early` is the step at which a run is complete, or a dict of that `last_step` and the
    outputs that each `only_worsens`. The function then yields its value or outputs at each step, or
    pairs of a step and those. Its result is what it returns, or else its last yield, and it is
    closed if it cannot matter. Or it takes an argument `report`, and calls `report(step, value)`,
    which may raise `RunStopped`.

    `learn_from` guides the search by earlier studies of a related problem, whose results are never
    its answers. Each is a `Result`, a `Session`, the name or id of one on this server, or whatever
    `known` takes. Give one, a list, or a dict that names them.

    `workers` evaluations run at a time, on `executor` or else on threads; see `work`. `known` are
    earlier results: pairs of a point and its outcome, a history or a frame. `first` are points to
    try before any others.

    Without `server` or IGO_SERVER, the `igo` program serves for the duration, from memory or from
    the SQLite file `store`. A call with the same `store`, or the same `server` and `name`, goes on
    from where the last one ended, with a larger budget or another target if it has one. With
    `amend` it goes on under a changed space, tolerance or constraints, and with `retry` it first
    evaluates the earlier failures again.
    """
    if not isinstance(space, Mapping):
        objective, space = by_name(objective, space)
    confirming = Confirming(confirm)
    jac = checked_jac(jac)
    with (
        executor_for(objective, executor, workers) as (executor, workers),
        client_of(server, store) as client,
    ):
        session = client.create_session(
            space,
            name=name or (None if store is None else "minimize"),
            maximize=maximize,
            max_evaluations=max_evaluations,
            max_cost=max_cost,
            target=target,
            tolerance=tolerance,
            alternatives=alternatives,
            seed=seed,
            algorithm=algorithm,
            noisy=noisy,
            seeded=seeded,
            with_gradients=bool(jac) if with_gradients is None else with_gradients,
            scenarios=scenarios,
            scenario_weights=scenario_weights,
            min_yield=min_yield,
            levels=levels,
            stop_early=stop_early,
            learn_from=learn_from,
            objectives=objectives,
            constraints=constraints,
            derived=derived,
            measurements=measurements,
            amend=amend,
        )
        _raise_goal(session, max_evaluations, max_cost, target)
        if store is not None:
            # The server is private, so these leases are those of a run that died.
            session.release(lease.candidate_id for lease in session.leases())
        if retry:
            session.retry()
        confirming.check(status := session.status())
        if status.state == "finished" and not confirming.lacking(status):
            log.warning(_ALREADY_FINISHED, status.finish_reason)
        session.add_evaluations(known, skip_outside=True)
        if first := list(first):
            session.enqueue(first)
        evaluate = partial(
            work,
            session,
            objective,
            jac=jac,
            executor=executor,
            workers=workers,
            lease=lease,
            max_initial_failures=max_initial_failures,
            progress=progress,
        )
        with contextlib.ExitStack() as until_read:
            with reporting_best(session):
                evaluate(timeout=timeout, callback=callback)
                is_private = _shared_server(server, store) is None
                until_read.enter_context(confirming.done(session, evaluate, is_private))
            return result_of(session)


def fit(
    model: Function,
    space: Mapping[str, Parameter] | Bounds,
    *,
    data: Data | Measurements,
    errors: ArrayLike | Mapping[str, ArrayLike] | None = None,
    loss: str | None = None,
    **options: Any,
) -> Result:
    """Searches `space` for the values at which `model` matches `data`. It prints as a table.

    The model returns an array like the data. For several curves, both are dicts. `errors` are the
    data's standard deviations, and `loss` is huber or cauchy; see `Measurement`, which also takes
    a model that chooses its own steps. A list of those holds the data of several scenarios. The
    other options are those of `minimize`.
    """
    curves = data if isinstance(data, Mapping) else {"model": data}
    if isinstance(errors, Mapping) and (unknown := [name for name in errors if name not in curves]):
        raise InvalidArgumentError(f"errors: the data have no {unknown}, only {list(curves)}")

    def completed(name: str, own: Measurement) -> Measurement:
        if own.errors is None:
            own = replace(own, errors=errors.get(name) if isinstance(errors, Mapping) else errors)
        return replace(own, loss=own.loss or loss)

    measurements = {
        name: [completed(name, own) for own in measurements_in(given)]
        for name, given in curves.items()
    }
    return minimize(model, space, measurements=measurements, **options)


def _shared_server(server: _Server | None, store: File | None) -> _Server | None:
    """None where the call needs a private one."""
    if server is not None and store is not None:
        raise InvalidArgumentError("give `server` or `store`, not both: a server has its own store")
    if server is None and store is None:
        return os.environ.get("IGO_SERVER") or None
    return server


@contextlib.contextmanager
def client_of(server: _Server | None, store: File | None) -> Iterator[Client]:
    server = _shared_server(server, store)
    if isinstance(server, Client):
        yield server
    else:
        with local_server(store or "memory") if server is None else Client(server) as client:
            yield client


def _raise_goal(
    session: Session, max_evaluations: int | None, max_cost: float | None, target: float | None
) -> None:
    """Never lowers a budget: a late worker must not undo what an operator has added."""
    status = session.status()
    has_converged = status.finish_cause == "tolerance"
    limit = status.evaluations - status.imported if has_converged else status.max_evaluations
    if limit is not None and (max_evaluations or 0) > limit:
        session.update(max_evaluations=max_evaluations)
    cost_limit = status.cost if has_converged else status.max_cost
    if cost_limit is not None and (max_cost or 0) > cost_limit:
        session.update(max_cost=max_cost)
    if target is not None and target != status.target:
        session.update(target=target)


@contextlib.contextmanager
def reporting_best(session: Session) -> Iterator[None]:
    """Logs the best point on an exception, since a server in memory is about to take it along."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(Error):
            status = session._status(Patience.once(RELEASE_GRACE))
            if status.recommendation is not None:
                message = "stopped after %d evaluations; the recommendation is %r"
                log.warning(message, status.evaluations, status.recommendation)
            elif best := status.best:
                message = "stopped after %d evaluations; the best is %r, at %r"
                log.warning(message, status.evaluations, best.value, best.values)
        raise
