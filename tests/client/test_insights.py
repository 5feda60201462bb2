"""Which parameters matter, from Python and from the command line."""

import json
import pickle

import numpy as np
import pytest

import igo
from harness import run

SPACE = {
    "x": igo.Real(-1, 1, size=2),
    "kernel": igo.Categorical([None, (3, 3)]),
    "on": igo.Binary(),
    "fixed": igo.Real(1, 1),
}
# A uniform number from -1 to 1 has a variance of 1/3, and a fair bit one of 1/4.
SHARES = {"x[1]": 3 / 4.25, "kernel": 1 / 4.25, "on": 0.25 / 4.25, "x[0]": 0}


def slope(p):
    return 3 * p["x"][1] + 2 * (p["kernel"] is None) + p["on"]


def finished(client, function, space=SPACE, max_evaluations=60):
    session = client.create_session(
        space, name="s", algorithm="random", seed=1, max_evaluations=max_evaluations
    )
    igo.work(session, function)
    return session


@pytest.mark.parametrize("maximize", [False, True])
def test_a_result_has_the_shares_and_curves_in_its_own_direction(maximize):
    result = igo.minimize(slope, SPACE, max_evaluations=80, seed=1, maximize=maximize)
    result = pickle.loads(pickle.dumps(result))
    assert list(result.importances) == list(SHARES)
    assert result.importances == pytest.approx(SHARES, abs=0.02)
    insight = result.insights["value"]
    assert insight.doubt is None
    curve, rest = insight.curves["x[1]"], 3 if maximize else 0
    assert curve.value == pytest.approx(3 * np.array(curve.at) + rest, abs=0.1)
    assert all((curve.low <= curve.value) & (curve.value <= curve.high))
    # One end is the best point itself, whose value is known.
    assert all((curve.low < curve.high)[1:-1])
    assert insight.curves["kernel"].at == [None, (3, 3)]
    assert insight.curves["on"].at == [False, True]


def test_too_few_results_are_said_to_be_so(caplog):
    result = igo.minimize(slope, SPACE, max_evaluations=5, seed=1)
    assert result.importances == {}
    assert "too few results to tell: it takes values at 16 well" in caplog.text
    assert "Too few results to tell" in result.report


def test_under_noise_the_luckiest_value_is_left_out(client):
    results = [({"x": x}, x) for x in np.linspace(0, 1, 21)[1:]] + [({"x": 0.0}, -0.5)]
    session = client.create_session({"x": igo.Real(0, 1)}, noisy=True)
    session.add_evaluations(results)
    assert session.insights()["value"].curves["x"].value[0] == pytest.approx(0, abs=0.02)


def test_each_objective_has_its_own(client):
    def outputs(p):
        return {"lift": p["x"][0], "drag": slope(p), "heat": p["x"][1]}

    objectives = {"lift": "maximize", "drag": "minimize"}
    session = client.create_session(
        SPACE, seed=1, max_evaluations=60, objectives=objectives, constraints=["heat <= 0"]
    )
    igo.work(session, outputs)
    insights = session.insights()
    assert list(insights) == ["lift", "drag"]
    assert insights["lift"].importances["x[0]"] > 0.99
    assert insights["drag"].importances == pytest.approx(SHARES, abs=0.02)


def test_they_follow_new_results_discards_and_amendments(client):
    space = {"a": igo.Real(0, 1), "b": igo.Real(0, 1)}
    session = finished(client, lambda p: p["a"] + p["b"], space, max_evaluations=5)
    assert session.insights()["value"].importances == {}
    session.update(max_evaluations=60)
    igo.work(session, lambda p: p["a"] + p["b"])
    assert session.insights()["value"].importances["a"] == pytest.approx(0.5, abs=0.02)

    narrower = {**space, "b": igo.Real(0, 0.5), "c": igo.Categorical([1, 2], start=1)}
    client.create_session(narrower, name="s", algorithm="random", seed=1, amend=True)
    curves = session.insights()["value"].curves
    assert (curves["b"].at[-1], curves["c"].at) == (0.5, [1])
    session.discard(session.evaluations()[3:])
    assert session.insights()["value"].importances == {}


def test_show_gives_them_as_text_and_as_json(client, server):
    insight = finished(client, slope).insights()["value"]
    show = "igo", "show", "s", "--server", server.address
    rows = [row.split() for row in run(*show).split("\nimportance\n")[1].splitlines()]
    assert [row[0] for row in rows] == list(SHARES)
    assert [int(row[1].rstrip("%")) / 100 for row in rows] == pytest.approx(
        list(SHARES.values()), abs=0.025
    )
    bars, ends = rows[0][2], " ".join(rows[0][3:])
    assert (bars[0], bars[-1], sorted(bars)) == ("▁", "█", list(bars))
    assert ends.startswith("at -1: -3")

    (shown,) = json.loads(run(*show, "--json"))["insights"]
    first = shown["effects"][0]
    assert (shown["objective"], shown["doubt"]) == ("value", None)
    assert (first["parameter"], first["index"]) == ("x", 1)
    assert first["importance"] == insight.importances["x[1]"]
    assert [at["high"] for at in first["curve"]] == list(insight.curves["x[1]"].high)


def test_a_long_history_is_sampled(client):
    session = client.create_session({"x": igo.Real(-1, 1, size=2)})
    # The first results all lie in one place, so the answer must come from the later ones.
    points = np.random.default_rng(1).uniform(-1, 1, (3000, 2))
    points[:1500] *= 1e-6
    session.add_evaluations(({"x": x}, 2 * x[0] + x[1]) for x in points)
    shares = session.insights()["value"].importances
    assert shares == pytest.approx({"x[0]": 0.8, "x[1]": 0.2}, abs=0.01)
