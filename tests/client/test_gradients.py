"""Gradients from functions, by hand and through SciPy."""

import logging
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

import igo

WEIGHTS = np.arange(1.0, 13.0)
BOUNDS = [(-5, 5)] * 12
SPACE = {"a": igo.Real(-5, 5), "w": igo.Real(-5, 5, size=3), "n": igo.Integer(0, 3)}


def bowl(x):
    return WEIGHTS @ (x - 1) ** 2


def slope(x):
    return 2 * WEIGHTS * (x - 1)


def both(x):
    return bowl(x), slope(x)


async def both_later(x):
    return both(x)


def spoiling(x):
    value = bowl(x)
    x[:] = 0
    return value


def in_steps(x):
    yield bowl(x)
    return both(x)


@pytest.mark.parametrize(
    ("function", "jac"), [(both, True), (spoiling, slope), (both_later, True), (in_steps, True)]
)
def test_jac_as_scipy_has_it(function, jac):
    result = igo.minimize(function, BOUNDS, jac=jac, max_evaluations=50, seed=1)
    assert result.value < 1e-6
    assert (result.status.with_gradients, result.status.warnings) == (50, [])
    last = result.history[-1]
    assert np.array_equal(last.gradients["value"]["x"], slope(last.values["x"]))


@pytest.mark.parametrize(("function", "jac"), [(both, True), (bowl, slope)])
def test_in_other_processes(function, jac):
    with ProcessPoolExecutor(2) as pool:
        result = igo.minimize(function, BOUNDS, jac=jac, max_evaluations=12, executor=pool)
    assert result.status.with_gradients == 12


def test_by_output_on_a_mixed_space_while_maximizing():
    def design(v):
        gain = -((v["a"] - 2) ** 2) - np.sum((v["w"] - 1) ** 2) - (v["n"] - 1) ** 2
        gradients = {"gain": {"a": -2 * (v["a"] - 2), "w": -2 * (v["w"] - 1)}}
        return {"gain": gain, "load": v["a"]}, gradients | {"load": {"a": 1, "w": np.zeros(3)}}

    goal = {"objectives": {"gain": "maximize"}, "constraints": ["load <= 1"]}
    result = igo.minimize(design, SPACE, jac=True, max_evaluations=80, seed=1, **goal)
    assert result.value == pytest.approx(-1, abs=1e-3)
    assert not [own for own in result.status.warnings if "gradient" in own]


def test_a_fit_takes_the_jacobian_of_its_curve():
    times = np.linspace(0, 2, 9)

    def decay(v):
        curve = np.exp(-v["rate"] * times)
        return v["size"] * curve, np.column_stack([curve, -v["size"] * times * curve])

    space = {"size": igo.Real(0.1, 9), "rate": igo.Real(0.1, 5)}
    data = 3 * np.exp(-0.7 * times)
    result = igo.fit(decay, space, data=data, jac=True, max_evaluations=25, seed=1)
    assert result.values == pytest.approx({"size": 3, "rate": 0.7}, abs=1e-4)
    assert (result.status.with_gradients, result.status.warnings) == (25, [])
    first = result.history[0]
    assert np.array_equal(first.gradients["model"]["rate"], decay(first.values)[1][:, 1])


def test_a_wrong_sign_is_logged_with_its_parameter(caplog):
    signs = np.where(np.arange(12) == 4, -1, 1)
    result = igo.minimize(bowl, BOUNDS, jac=lambda x: signs * slope(x), max_evaluations=120, seed=1)
    assert result.value < 1e-4
    assert '"x[4]" disagrees with the values: its sign' in caplog.text


def test_a_stale_adjoint_gets_one_short_warning():
    stale = slope(np.linspace(-4, 4, 12))
    result = igo.minimize(bowl, BOUNDS, jac=lambda x: stale, max_evaluations=120, seed=1)
    (warning,) = result.status.warnings
    assert " more disagrees with the values: it may be stale" in warning
    assert result.value < 1e-4


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"a": np.nan}, "NaN"),
        ({"b": 1.0}, '"b" names no parameter'),
        ({"w": [1, 2]}, "length 2"),
        ({"n": 1}, "no real"),
        ({"a": "steep"}, "no number"),
        ({"mass": {"a": 1}}, "no output"),
        ({"\udc80": 1}, "names no parameter"),
        ([1, 2, 3], "unreadable"),
        (object(), "unreadable"),
        ({"w": np.ones(2_200_000)}, "too large"),
    ],
)
def test_a_bad_gradient_keeps_its_value(client, given, cause):
    session = client.create_session(SPACE)
    assert session.tell(session.ask()[0], 7.0, gradients=given)
    status = session.status()
    assert status.best.value == 7.0
    assert [cause in own for own in status.warnings if "gradient" in own] == [True]


def test_a_jac_that_fails_or_is_missing_keeps_the_value(caplog):
    with caplog.at_level(logging.WARNING):
        failing = igo.minimize(bowl, BOUNDS, jac=lambda x: 1 / 0, max_evaluations=3)
        missing = igo.minimize(bowl, BOUNDS, jac=True, max_evaluations=3)
    assert failing.status.failures == missing.status.failures == 0
    assert "ZeroDivisionError" in caplog.text
    assert "no result has had a gradient" in caplog.text
    with pytest.raises(igo.InvalidArgumentError, match="jac is True or a function"):
        igo.minimize(bowl, BOUNDS, jac="2-point")


def test_they_are_listed_on_request_and_go_with_a_history(client):
    session = client.create_session(SPACE, with_gradients=True, max_evaluations=80)
    one, two = session.ask(2)
    session.tell_all([(one, 1.0, [4, 1, 2, 3]), (two, 2.0)])
    assert [own.gradients for own in session.evaluations()] == [{}, {}]
    other = client.create_session(SPACE)
    other.add_evaluations(session.evaluations(gradients=True))
    first, second = other.evaluations(gradients=True)
    assert (first.gradients["value"]["a"], second.gradients) == (4.0, {})
    assert first.gradients["value"]["w"].tolist() == [1, 2, 3]
    assert "gradients" not in other.to_frame()
    assert session.status().useful_workers >= 1
    assert other.status().useful_workers is None


@pytest.mark.parametrize(("function", "jac", "workers"), [(both, True, None), (bowl, slope, map)])
@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: x @ x, -np.inf, 3, jac=lambda x: 2 * x),
        {"type": "ineq", "fun": lambda x, r: r - x @ x, "jac": lambda x, r: -2 * x, "args": [3]},
    ],
)
def test_the_scipy_method_uses_each_jac(client, function, jac, workers, constraint):
    problem = {"x0": np.zeros(12), "jac": jac, "bounds": BOUNDS, "constraints": constraint}
    options = {"maxfev": 50, "seed": 1, "server": client, "workers": workers}
    result = minimize(function, method=igo.scipy_method, options=options, **problem)
    assert result.fun == pytest.approx(minimize(function, method="SLSQP", **problem).fun, rel=1e-3)
    (status,) = client.sessions()
    assert (result.njev, status.with_gradients, status.warnings) == (50, 50, [])
    assert set(client.session(status.id).evaluations(gradients=True)[0].gradients) == {
        "value",
        "c0",
    }


def test_scipy_constraints_that_are_grouped_have_the_slopes_of_their_worst(client):
    sides = np.linspace(1, 2, 300)
    many = NonlinearConstraint(
        lambda x: sides * x[0], -1, 9, jac=lambda x: np.outer(sides, [1.0, 0.0])
    )
    options = {"maxfev": 1, "server": client}
    minimize(np.sum, [-3, 0], constraints=many, method=igo.scipy_method, options=options)
    (first,) = client.session(client.sessions()[0].id).evaluations(gradients=True)
    assert first.outputs["c0"] == pytest.approx(3 * sides[1] - 1)
    assert first.gradients["c0"]["x"].tolist() == [-sides[1], 0]
