"""One search, from SciPy's arguments to its result."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from igo._errors import InvalidArgumentError, naming
from igo._evaluation import number_of
from igo._history import Array
from igo._optimize import client_of, reporting_best
from igo._records import Evaluation
from igo._scipy._box import Box
from igo._scipy._constraints import Constraints
from igo._scipy._evaluator import Evaluator
from igo._scipy._follower import Follower
from igo._scipy._limit import limits_of
from igo._session import Session
from igo._vectors import NAME

_EVALUATIONS_PER_VARIABLE = 100
_OPTIONS = {"seed", "workers", "target", "timeout", "noisy", "server", "spread", "jac"}
# SciPy gives these to every method.
_UNUSED = {"hess", "hessp", "tol", "disp"}
# The result's `status`. The last is SciPy's own.
_SUCCESS, _INFEASIBLE, _NOT_FINITE, _TOO_WIDE, _STOPPED = 0, 1, 2, 3, 99
_WIDE_BOUNDS = (
    "the bounds of x[{}] are vastly wider than x0, and the first steps are as long. If they stand "
    "for no bounds, give None in their place, or the option `spread`"
)


def solve(
    fun: Callable[..., Any],
    x0: Array,
    args: tuple[Any, ...],
    bounds: Any,
    constraints: Any,
    callback: Callable[..., Any] | None,
    maxfev: float | None,
    maxiter: float | None,
    catol: float,
    options: dict[str, Any],
) -> OptimizeResult:
    notes = []
    if unknown := sorted(set(options) - _OPTIONS - _UNUSED):
        notes.append(f"Unknown solver options: {', '.join(unknown)}")
    if not _is_given(maxfev) and _is_given(maxiter):
        notes.append("igo's `maxiter` counts evaluations, not iterations: give `maxfev` instead")
    budget = _budget(maxfev, maxiter, len(x0))
    with naming("catol"):
        if not (catol := number_of(catol)) >= 0:
            raise ValueError(f"give a number that is not negative, not {catol}")
    box = Box(bounds, x0, options.get("spread"))
    notes += [_WIDE_BOUNDS.format(k) for k in box.wide[:1]]
    limits = limits_of(constraints, len(x0))
    follower = None if callback is None else Follower(callback, partial(_state, box))
    for note in notes:
        warnings.warn(note, OptimizeWarning, stacklevel=4)

    evaluator = Evaluator(fun, options.get("jac"), args, options.get("workers"), box, limits)
    (first,) = evaluator.measure([box.start])
    rules = Constraints(limits, first.entries, box, catol)
    if rules.are_impossible():
        state = _state_at(box.start, first.value, first.outputs(rules)["maxcv"], 1)
        verdict = _INFEASIBLE, "no point can meet the constraints and the bounds"
        return _result(state, evaluator.calls, *verdict)

    with client_of(options.get("server"), None) as client:
        create = partial(
            client.create_session,
            {NAME: box.parameter},
            max_evaluations=max(1, budget - 1),
            with_gradients=evaluator.has_jac,
            **{name: options[name] for name in ("seed", "target", "noisy") if name in options},
        )
        session = _session(create, rules)
        start = session._sloped(first.outputs(rules), first.gradients(rules))
        session.add_evaluations([({NAME: box.start}, start)])
        with reporting_best(session):
            has_stopped = follower is not None and follower.note(session.evaluations()[0])
            if budget > 1 and not has_stopped:
                evaluator.work(
                    session, rules, options.get("timeout"), follower.note if follower else None
                )
        status, history = session.status(), session.evaluations()

    session._log_warnings(status.warnings)
    # Two opposite inequalities, as scripts for COBYLA write an equality, never hold exactly.
    best = status.best or (None if rules.learns_linear else _best_within(catol, history))
    leader = best or status.closest or history[0]
    fault = _fault(leader, best is not None, history, box)
    verdict = fault or (_SUCCESS, status.finish_reason or "the time is up")
    if follower and follower.has_stopped:
        verdict = _STOPPED, "`callback` raised `StopIteration`."
    elif verdict[0] == _SUCCESS and len(history) >= budget and status.finish_cause != "target":
        verdict = _SUCCESS, f"the budget of {budget} evaluations is spent"
    state = _state(box, leader, len(history))
    if evaluator.has_jac:
        state["njev"] = evaluator.calls
    if status.recommendation is not None:
        state["recommendation"] = box.clip(status.recommendation[NAME])
        state["estimate"] = status.estimates.get("value")
    return _result(state, evaluator.calls, *verdict)


def _is_given(limit: float | None) -> bool:
    return limit is not None and limit != math.inf


def _budget(maxfev: Any, maxiter: Any, variables: int) -> int:
    for name, limit in ("maxfev", maxfev), ("maxiter", maxiter):
        if _is_given(limit):
            if not limit >= 1:
                raise ValueError(f"{name} must be at least 1, not {limit}")
            return int(limit)
    return _EVALUATIONS_PER_VARIABLE * variables


def _session(create: Callable[..., Session], rules: Constraints) -> Session:
    try:
        return create(constraints=rules.texts)
    except InvalidArgumentError as refusal:
        if not rules.learn_linear():
            raise
        reason = str(refusal)
    # If the linear constraints were not the cause, this is refused too.
    session = create(constraints=rules.texts)
    note = f"igo must learn the linear constraints, so points may break them: {reason:.300}"
    warnings.warn(note, OptimizeWarning, stacklevel=5)
    return session


def _best_within(tolerance: float, history: list[Evaluation]) -> Evaluation | None:
    near = (e for e in history if e.value is not None and e.outputs["maxcv"] <= tolerance)
    return min(near, key=lambda each: each.value or 0.0, default=None)


def _fault(
    leader: Evaluation, is_allowed: bool, history: list[Evaluation], box: Box
) -> tuple[int, str] | None:
    """Why the search is no success."""
    if leader.infeasible and not is_allowed:
        by = leader.outputs["maxcv"]
        closest = f"the closest breaks one by {by:.6g}"
        return _INFEASIBLE, f"none of {len(history)} evaluations met the constraints; {closest}"
    if leader.value == -math.inf:
        return _NOT_FINITE, "the function gave minus infinity"
    values = [each.value for each in history if each is leader or not each.infeasible]
    unusable = sum(value is None or math.isinf(value) for value in values)
    if unusable >= 0.9 * len(values):
        return _NOT_FINITE, f"{unusable} of {len(history)} evaluations gave NaN or infinity"
    if len(box.wide) and np.array_equal(leader.values[NAME], box.start):
        return _TOO_WIDE, f"nothing was better than x0: {_WIDE_BOUNDS.format(box.wide[0])}"
    return None


def _state(box: Box, best: Evaluation, count: int) -> OptimizeResult:
    value = math.nan if best.value is None else best.value
    return _state_at(box.clip(best.values[NAME]), value, best.outputs.get("maxcv", math.nan), count)


def _state_at(x: Array, value: float, violation: float, count: int) -> OptimizeResult:
    """`constr_violation` is trust-constr's name for `maxcv`."""
    return OptimizeResult(
        x=x, fun=value, nit=count, nfev=count, maxcv=violation, constr_violation=violation
    )


def _result(state: OptimizeResult, calls: int, status: int, message: str) -> OptimizeResult:
    return OptimizeResult(
        state, nfev=calls, success=status == _SUCCESS, status=status, message=message
    )
