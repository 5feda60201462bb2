"""What SciPy's own methods take and what they call a failure, through igo's method."""

import math
import multiprocessing.pool
import threading

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

from scipy_problem import bowl, solve

BOX = [(-5, 5)] * 2
pytestmark = pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")


def recording(calls, function=bowl):
    return lambda x: calls.append(x) or function(x)


@pytest.mark.parametrize("workers", [None, 3, map])
@pytest.mark.parametrize("culprit", ["function", "constraints"])
def test_an_exception_reaches_the_caller_and_ends_the_search(workers, culprit, caplog):
    calls, error = [], KeyError("a bug")

    def breaks_later(x):
        calls.append(x)
        if len(calls) > 5:
            raise error
        return 1.0

    given = {"function": breaks_later, "constraints": NonlinearConstraint(breaks_later, 0, 2)}
    with pytest.raises(KeyError) as raised:
        solve(**{culprit: given[culprit]}, options={"workers": workers})
    assert raised.value is error
    assert len(calls) <= (8 if workers == 3 else 6)
    assert "the best is" in caplog.text


@pytest.mark.parametrize("value", [math.inf, -math.inf, math.nan])
def test_a_function_that_is_nowhere_finite_is_no_success(value):
    result = solve(lambda x: value, bounds=BOX)
    assert (result.success, result.status) == (False, 2)
    np.testing.assert_equal(result.fun, value)


def test_a_function_that_is_finite_only_at_the_start_is_no_success():
    result = solve(lambda x: math.nan if x.any() else 1.0, bounds=BOX)
    assert (result.success, result.fun) == (False, 1)
    assert "59 of 60" in result.message


@pytest.mark.parametrize("value", [math.inf, math.nan])
def test_a_function_that_is_undefined_around_the_start_is_solved(value):
    result = solve(lambda x: bowl(x) if x[1] > 0.5 else value, bounds=BOX)
    assert result.success
    assert result.x == pytest.approx([1, 2], abs=1e-2)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[0, 0]], 1, 2),
        LinearConstraint([[0, 0]], -1e-12, -1e-12),
        LinearConstraint([[1, 1]], 11, np.inf),
        LinearConstraint([[1, 1]], 2, 1),
        LinearConstraint([[1, 1]], np.inf, np.inf),
        LinearConstraint([[1e-12, 1e-12]], 11e-12, np.inf),
        LinearConstraint([[1, 1], [1, 1]], [0, 1], [0, 1]),
        [LinearConstraint([[1, -1]], 1, np.inf), LinearConstraint([[-1, 1]], 1, np.inf)],
        NonlinearConstraint(np.sum, 2, 1),
    ],
)
def test_impossible_constraints_are_no_success_and_cost_one_evaluation(constraints):
    result = solve(bounds=BOX, constraints=constraints)
    assert (result.success, result.status, result.nfev, result.fun) == (False, 1, 1, 5)
    assert result.maxcv > 0


def test_a_linear_constraint_that_is_impossible_by_a_hair_is_no_success():
    apart = LinearConstraint([[1, 1], [1, 1]], [-np.inf, 1 + 1e-9], [1, np.inf])
    with pytest.warns(OptimizeWarning, match="must learn the linear constraints"):
        result = solve(bounds=BOX, constraints=apart, options={"maxfev": 10})
    assert (result.success, result.status) == (False, 1)


def test_rows_that_always_hold_change_nothing():
    result = solve(constraints=LinearConstraint([[0, 0], [1, 1]], [0, -np.inf], [1, np.inf]))
    assert result.success
    assert result.x == pytest.approx([1, 2], abs=1e-2)


@pytest.mark.parametrize(
    "bounds",
    [
        [(-1e20, 1e20)] * 2,
        [(0, 1e20), (-5, 5)],
        optimize.Bounds(np.finfo(float).min, np.finfo(float).max),
        [(np.array([-5]), np.array([5]))] * 2,
        [],
    ],
)
def test_vast_bounds_stand_for_none_and_other_forms_are_read(bounds):
    result = solve(bounds=bounds)
    assert result.success
    assert result.x == pytest.approx([1, 2], abs=1e-2)


def test_wide_bounds_are_searched_whole_with_a_warning_and_x0_is_no_success():
    def cone(x):
        return np.sqrt(1 + bowl(x))

    bounds = [(-1e10, 1e10)] * 2
    with pytest.warns(OptimizeWarning, match="spread"):
        far = solve(lambda x: bowl(x / 1e9), bounds=bounds)
        near = solve(cone, bounds=bounds)
    assert (far.success, far.x) == (True, pytest.approx([1e9, 2e9], rel=1e-2))
    assert (near.success, near.status) == (False, 3)
    assert solve(cone, bounds=bounds, options={"spread": 1}).x == pytest.approx([1, 2], abs=1e-2)


def test_bounds_may_fix_every_variable():
    result = solve(bounds=[(1, 1), (3, 3)])
    assert (result.success, result.nfev, result.fun) == (True, 1, 1)


@pytest.mark.parametrize("x0", [(0, 0), (3, 3)])
@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(np.sum, -np.inf, 1, keep_feasible=True),
        LinearConstraint([[1, 1]], -np.inf, 1, keep_feasible=True),
    ],
)
def test_the_function_is_never_called_beyond_a_constraint_to_keep(constraint, x0):
    calls = []
    result = solve(recording(calls), x0, bounds=BOX, constraints=constraint)
    assert max(x.sum() for x in calls) <= 1 + 1e-14
    assert (result.success, result.nfev) == (True, len(calls))
    assert result.fun == pytest.approx(2, abs=0.05)


def test_a_constraint_is_called_once_for_each_point_and_after_the_function():
    calls, checks = [], []
    limit = NonlinearConstraint(lambda x: checks.append(x) or calls[-1].sum(), -np.inf, 1)
    solve(recording(calls), constraints=limit, options={"maxfev": 10})
    assert np.array_equal(calls, checks)


def test_maxiter_says_that_it_counts_evaluations():
    with pytest.warns(OptimizeWarning, match="counts evaluations") as caught:
        result = solve(options={"maxfev": None, "maxiter": 7})
    assert (result.nfev, caught[0].filename.endswith("scipy_problem.py")) == (7, True)


@pytest.mark.parametrize(("maxfev", "calls"), [(1, 1), (np.float64(3), 3), (np.inf, 100)])
def test_budgets_in_each_form(maxfev, calls):
    assert solve(lambda x: x[0] ** 2, [1], options={"maxfev": maxfev}).nfev == calls


@pytest.mark.parametrize("wrap", [lambda v: [v], lambda v: ([v],), np.atleast_2d])
def test_a_value_may_come_in_a_list(wrap):
    result = solve(lambda x: wrap(bowl(x)), options={"maxfev": 5})
    assert (result.success, result.fun) == (True, bowl(result.x))


def test_options_may_be_numpy_numbers_and_maxcv_is_the_true_violation():
    options = {"catol": np.float64(0.1), "seed": np.int64(1), "timeout": np.int64(600)}
    result = solve(constraints={"type": "eq", "fun": lambda x: x.sum() - 1}, options=options)
    assert result.success
    assert result.maxcv == abs(result.x.sum() - 1) == pytest.approx(0.1, abs=1e-2)


def test_opposite_inequalities_that_leave_no_room_may_be_missed_by_catol():
    pair = [{"type": "ineq", "fun": lambda x, s=s: s * (x @ x - 2) - 1e-9} for s in (1, -1)]
    result = solve(bounds=BOX, constraints=pair)
    assert (result.success, 0 < result.maxcv <= 1e-6) == (True, True)
    assert result.fun == pytest.approx((math.sqrt(5) - math.sqrt(2)) ** 2, abs=1e-2)
    assert not solve(bounds=BOX, constraints=pair, options={"catol": 1e-10}).success


def polygon(sides):
    """The outward normals of a polygon around the unit circle."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(polygon(250).dot, -np.inf, 1),
        NonlinearConstraint(polygon(1500).dot, -1, 1),
        [{"type": "ineq", "fun": lambda x, row=row: 1 - row @ x} for row in polygon(250)],
        [LinearConstraint(polygon(250), -1, 1), NonlinearConstraint(polygon(250).dot, -9, 9)],
    ],
)
def test_more_constraints_than_a_session_takes(constraints):
    result = solve(bounds=BOX, constraints=constraints, options={"maxfev": 30})
    assert result.success
    assert result.maxcv <= 1e-12
    assert result.fun == pytest.approx((math.sqrt(5) - 1) ** 2, abs=1e-2)


def test_no_point_breaks_any_of_many_linear_rows():
    calls, rows = [], polygon(250)
    solve(recording(calls), constraints=LinearConstraint(rows, ub=1), options={"maxfev": 20})
    assert (np.array(calls) @ rows.T).max() == pytest.approx(1, abs=1e-12)


def test_a_row_too_long_for_the_server_is_learned_with_a_warning():
    long = LinearConstraint(np.full((1, 500), 1 / 3), ub=1)
    with pytest.warns(OptimizeWarning, match="must learn the linear constraints"):
        result = solve(lambda x: -x.sum(), np.zeros(500), constraints=long, options={"maxfev": 20})
    assert result.success
    assert result.x.sum() <= 3


def test_a_callback_may_take_a_state_and_stop_by_returning_true():
    seen = []

    def watch(x, state):
        seen.append((list(x), state.fun, state.nit))
        return state.nit == 4

    result = solve(x0=[1, 2], callback=watch)
    assert seen == [([1, 2], 0, count) for count in (1, 2, 3, 4)]
    assert (result.status, result.nfev) == (99, 4)


def test_what_a_callback_of_x_alone_returns_is_ignored():
    assert solve(callback=lambda x, label="": True, options={"maxfev": 5}).nfev == 5


def test_workers_may_be_a_map():
    assert np.array_equal(solve(options={"workers": map}).x, solve().x)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        result = solve(optimize.rosen, options={"workers": pool.map, "maxfev": 20})
    assert (result.nfev, result.fun) == (20, optimize.rosen(result.x))


def test_a_pools_map_gets_a_point_for_each_of_its_workers():
    together = threading.Barrier(3, timeout=90)

    def meet(x):
        if x.any():
            together.wait()
        return bowl(x)

    with multiprocessing.pool.ThreadPool(3) as pool:
        assert solve(meet, options={"workers": pool.map, "maxfev": 10}).nfev == 10


def test_all_processors_and_a_function_that_also_gives_its_gradient():
    result = solve(lambda x: (bowl(x), 2 * (x - [1, 2])), jac=True, options={"workers": -1})
    assert (result.success, result.fun) == (True, bowl(result.x))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"function": lambda x: x}, "must return one number"),
        ({"bounds": [(0, 1), (2, 1)]}, r"no x\[1\] lies"),
        ({"x0": [0, np.nan]}, "x0 must be finite"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "must have 2 finite numbers"),
        ({"constraints": NonlinearConstraint(np.sum, np.nan, 1)}, "not NaN"),
        ({"constraints": {"type": "eq"}}, "needs a function"),
        ({"options": {"catol": -1}}, "catol"),
        ({"options": {"maxfev": 0}}, "maxfev"),
        ({"options": {"workers": 0}}, "workers"),
        ({"options": {"spread": -1}, "constraints": LinearConstraint([[1, 1]], 0, 1)}, "spread"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**arguments)
