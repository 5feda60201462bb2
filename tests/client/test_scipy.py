"""igo as a method of SciPy's `minimize`, and functions of a vector."""

import numpy as np
import pytest
from scipy import optimize

import igo
from scipy_problem import bowl, solve


@pytest.mark.parametrize(
    ("bounds", "best"),
    [(None, [1, 2]), ([(None, 0.5), (-5, 5)], [0.5, 2]), (optimize.Bounds(-1, 1.5), [1, 1.5])],
)
def test_bounds_in_each_form(bounds, best):
    calls = []
    result = solve(lambda x: calls.append(x) or bowl(x), bounds=bounds)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.nfev, len(calls), list(calls[0])) == (True, 60, 60, [0, 0])
    assert result.x == pytest.approx(best, abs=1e-2)
    assert result.fun == bowl(result.x)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (1,)},
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        optimize.LinearConstraint([[1, 1], [1, -1]], [1, -9], [1, np.inf]),
        [optimize.NonlinearConstraint(lambda x: [x.sum(), x[0]], -5, [1, 4])],
    ],
)
def test_constraints_in_each_form(constraints):
    result = solve(x0=[2, 2], bounds=[(-5, 5)] * 2, constraints=constraints)
    assert (result.success, result.maxcv) == (True, pytest.approx(0, abs=1e-6))
    assert result.x == pytest.approx([0, 1], abs=1e-2)


def test_a_problem_with_no_feasible_point_is_no_success():
    result = solve(bounds=[(0, 1)] * 2, constraints={"type": "ineq", "fun": lambda x: x[0] - 3})
    assert (result.success, result.maxcv) == (False, pytest.approx(2))


def test_arguments_callbacks_and_unknown_options():
    def enough(intermediate_result):
        if intermediate_result.fun < 0.1:
            raise StopIteration

    with pytest.warns(optimize.OptimizeWarning, match="xatol"):
        result = solve(args=([-1, 1],), callback=enough, options={"xatol": 1})
    assert (result.status, result.fun < 0.1, result.nfev < 60) == (99, True, True)
    assert result.x == pytest.approx([-1, 1], abs=0.32)


def test_minimize_takes_a_vector_and_a_list_of_bounds():
    result = igo.minimize(bowl, [(-5, 5), (3, None)], max_evaluations=60, seed=1)
    assert result.x == pytest.approx([1, 3], abs=1e-2)
    with pytest.raises(igo.InvalidArgumentError, match="a list of bounds"):
        igo.minimize(bowl, [-5, 5])


def test_under_noise_the_result_also_has_a_measured_recommendation():
    chance, values = np.random.default_rng(1), []

    def noisy(x):
        values.append((x[0] - 1) ** 2 + chance.normal(0, 0.1))
        return values[-1]

    options = {"maxfev": 50, "seed": 1, "noisy": True}
    result = optimize.minimize(
        noisy, [0], bounds=[(-3, 3)], method=igo.scipy_method, options=options
    )
    assert (result.success, result.nfev, result.fun) == (True, 50, min(values))
    assert result.recommendation == pytest.approx([1], abs=0.5)
    assert result.estimate.value == pytest.approx(np.mean(values[-result.estimate.runs :]), abs=0.1)
