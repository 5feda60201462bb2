"""Arrays as outputs, and fitting them to data."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas
import pytest

import igo
from harness import run

TIME = np.linspace(0, 1, 2000)
SPACE = {"offset": igo.Real(-10, 10), "slope": igo.Real(-10, 10)}
DATA = 1 + 2 * TIME + np.random.default_rng(1).normal(0, 0.5, TIME.size)


def line(values):
    return values["offset"] + values["slope"] * TIME


@pytest.mark.parametrize("errors", [0.5, None])
def test_a_fit_has_the_errors_of_linear_regression(errors):
    result = igo.fit(line, SPACE, data=DATA, errors=errors, max_evaluations=30, seed=1)
    weights = None if errors is None else np.full(TIME.size, 1 / errors)
    best, covariance = np.polyfit(TIME, DATA, 1, w=weights, cov=errors is None or "unscaled")
    deviations = np.sqrt(np.diag(covariance))
    for name, value, error in zip(["slope", "offset"], best, deviations, strict=True):
        own = result.fit.estimates[name]
        assert own.value == pytest.approx(value, abs=0.1 * error)
        assert own.error == pytest.approx(error, rel=0.1)
        assert own.high - own.low == pytest.approx(2 * 1.96 * error, rel=0.1)
    assert result.fit.correlations[0, 1] == pytest.approx(-math.sqrt(3) / 2, abs=0.02)
    assert result.fit.doubt is None
    assert f"offset  {own.value:.3f} ± {own.error:.3f}" in str(result)
    assert np.array_equal(result.series["model"], line(result.values))
    assert result.value == pytest.approx(
        (((line(result.values) - DATA) / (errors or 1)) ** 2).sum()
    )


def test_several_curves_with_gaps_and_steps_of_their_own():
    def model(x):
        steps = np.linspace(0, 3, 20 + int(x[0]))
        return {"t": steps, "rise": x[0] * steps, "grid": np.full((2, 2), x[1])}

    rise = igo.Measurement([2, math.nan, 6], along="t", at=[1, 2, 3])
    grid = np.ma.array([[4, 4], [4, 99]], mask=[[0, 0], [0, 1]])
    data, errors = {"rise": rise, "grid": grid}, {"rise": 0.1, "grid": 1}
    result = igo.fit(model, [(0, 5), (0, 5)], data=data, errors=errors, max_evaluations=30, seed=1)
    assert result.x == pytest.approx([2, 4], abs=0.01)
    assert list(result.fit.estimates) == ["x[0]", "x[1]"]


def test_new_data_cost_no_evaluation(tmp_path):
    options = {"max_evaluations": 8, "store": tmp_path / "fit.db"}
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        first = igo.fit(line, SPACE, data=DATA, executor=pool, **options)
    with pytest.raises(igo.AlreadyExistsError, match="has changed in its values"):
        igo.fit(pytest.fail, SPACE, data=-DATA, **options)
    again = igo.fit(pytest.fail, SPACE, data=-DATA, amend=True, **options)
    expected = [((line(each.values) + DATA) ** 2).sum() for each in first.history]
    assert [each.value for each in again.history] == pytest.approx(expected)


def test_a_short_list_is_also_outputs_unless_one_is_needed_whole(client):
    returned = {"value": 1, "short": np.arange(4.0).reshape(2, 2), "long": TIME}
    plain = client.create_session(SPACE, constraints=["long[1999] <= 3"])
    peaked = client.create_session(SPACE, derived={"peak": "max(long)"}, constraints="peak <= 3")
    entries = {"short[0][0]": 0, "short[0][1]": 1, "short[1][0]": 2, "short[1][1]": 3}
    for session, outputs in (plain, entries), (peaked, {"peak": 1}):
        session.tell(session.ask()[0], returned)
        (result,) = session.evaluations(series=True)
        assert result.outputs == outputs
        assert list(result.series["short"]) == [0, 1, 2, 3]
        assert np.array_equal(result.series["long"], TIME)
        assert list(session.status().margins.values()) == [2]
        assert session.evaluations()[0].series == {}


def test_curves_come_back_from_a_history_a_frame_or_an_export(server, client, tmp_path):
    earlier = igo.fit(line, SPACE, data=DATA, max_evaluations=5, server=client, name="earlier")
    run("igo", "export", "earlier", "-o", tmp_path / "all.csv", "--server", server.address)
    pairs = [(each.values, line(each.values)) for each in earlier.history]
    export = pandas.read_csv(tmp_path / "all.csv")
    for known in earlier, earlier.to_frame(), export, pairs:
        session = client.create_session(SPACE, measurements={"model": igo.Measurement(DATA, 0.5)})
        assert [session.add_evaluations(known) for _ in range(2)] == [5, 0]
        values = [each.value for each in session.evaluations()]
        assert values == pytest.approx([4 * each.value for each in earlier.history])


@pytest.mark.parametrize(
    ("curve", "problem"),
    [
        (TIME[:-1], "cannot be judged.*has 1999 entries, and its data have 2000"),
        (np.where(TIME < 1, TIME, math.nan), "cannot be judged.*NaN at entry 1999"),
        ({"y": TIME}, r"lacks \['model'\].*\['y'\]"),
        (3.0, r"lacks \['model'\].*\['value'\]"),
    ],
)
def test_a_first_curve_that_cannot_be_judged_stops_the_worker(client, curve, problem):
    session = client.create_session(SPACE, measurements={"model": DATA}, max_evaluations=4)
    with pytest.raises(igo.EvaluationError, match=problem):
        igo.work(session, lambda _: curve)
    assert session.status().evaluations == 1
    curves = iter([TIME, curve, curve])
    igo.work(session, lambda _: next(curves))
    assert session.status().failures == 3


def test_the_longest_series_from_many_workers_are_all_told(client):
    session = client.create_session(SPACE, algorithm="random", max_evaluations=24)
    igo.work(session, lambda _: {"value": 1, "y": np.zeros(100_000)}, workers=24)
    assert [len(each.series["y"]) for each in session.evaluations(series=True)] == [100_000] * 24
    with pytest.raises(igo.EvaluationError, match="limit of 100000"):
        igo.minimize(lambda _: {"value": 1, "y": np.zeros(100_001)}, SPACE, max_evaluations=1)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"data": DATA, "errors": 0}, r"measurements\[0\].errors"),
        ({"data": DATA, "errors": {"y": 1}}, r"errors: the data have no \['y'\]"),
        ({"data": DATA, "loss": "cubes"}, r"measurements\[0\].loss"),
        ({"data": []}, "values: the list is empty"),
        ({"data": ["a"]}, "values: could not convert"),
        ({"data": DATA * 1j}, "complex"),
        ({"data": np.zeros(100_001)}, "limit of 100000"),
    ],
)
def test_bad_data_are_refused(client, options, problem):
    with pytest.raises(igo.InvalidArgumentError, match=problem):
        igo.fit(line, SPACE, server=client, **options)
