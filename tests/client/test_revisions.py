"""Second thoughts, and spaces as people have them."""

import math
from datetime import datetime, timedelta

import numpy as np
import pandas
import pytest

import igo

LINE = {"x": igo.Real(0, 1)}


def bowl(values):
    return (values["x"] - 1.5) ** 2


def never(values):
    raise AssertionError("the objective was called")


def test_a_stored_search_is_retried_widened_and_says_when_it_has_finished(tmp_path, caplog):
    options = {"store": tmp_path / "igo.db", "seed": 1, "max_evaluations": 12}
    flawed = igo.minimize(lambda p: bowl(p) if p["x"] <= 0.5 else math.nan, LINE, **options)
    assert flawed.status.failures > 0
    assert "already finished" not in caplog.text
    assert igo.minimize(never, LINE, **options).value == flawed.value
    assert "The function is not called" in caplog.text

    mended = igo.minimize(bowl, LINE, retry=True, **options)
    assert (mended.status.failures, len(mended.history)) == (0, 12)
    assert mended.status.discarded == flawed.status.failures

    wider, options["max_evaluations"] = {"x": igo.Real(0, 4)}, 24
    with pytest.raises(igo.AlreadyExistsError, match="amend=True"):
        igo.minimize(bowl, wider, **options)
    assert igo.minimize(bowl, wider, amend=True, **options).value < 1e-4


def test_discarded_results_stay_on_record(client):
    session = client.create_session(LINE, max_evaluations=3)
    wrong, *others = session.ask(3)
    session.tell_all([(wrong, -5), (others[0], 1), (others[1], igo.Failure("no licence"))])
    assert session.discard([]) == session.retry([]) == []
    assert session.discard(since=datetime.now() + timedelta(minutes=5)) == []
    assert session.discard([session.status().best]) == [wrong.id]
    assert session.retry(message="licence", dry_run=True) == [others[1].id]
    assert (session.status().best.value, session.status().failures) == (1, 1)
    assert [each.discarded for each in session.evaluations(discarded=True)] == [True, False, False]
    assert len(session.evaluations(1)) == len(session.ask(3)) == 1


def test_a_worker_sees_a_parameter_that_was_added(client):
    session = client.create_session(LINE, name="grows")
    session.tell(session.ask()[0], 1)
    client.create_session({**LINE, "n": igo.Integer(1, 9, start=2)}, name="grows", amend=True)
    assert set(session.ask()[0].values) == {"x", "n"}
    assert session.evaluations()[0].values == {"x": 0.5, "n": 2}


def test_choices_come_back_as_they_were_given(client):
    choices = [None, True, 16, 0.5, math.inf, (3, 3), (1, "a", None), "auto", "7"]
    space = {
        "one": igo.Categorical(choices, start=(3, 3)),
        "two": igo.Categorical([(1, 2), (3, 4)], size=2, when={"one": [None]}),
    }
    made = client.create_session(space, name="literals")
    session = client.session("literals")
    assert session.space["one"].choices == choices
    candidates = session.ask(12)
    assert candidates[0].values["one"] == (3, 3)
    assert {repr(each.values["one"]) for each in candidates} == set(map(repr, choices))
    assert all(pair in [(1, 2), (3, 4)] for each in candidates for pair in each.values["two"])
    assert made.add_evaluations([({"one": np.float64(16)}, 1.0)]) == 1
    assert type(session.status().best.values["one"]) is int
    assert client.create_session(session.space, name="literals").id == session.id
    with pytest.raises(igo.InvalidArgumentError, match="a choice is a string"):
        client.create_session({"one": igo.Categorical([np.sin])})


def test_steps_values_bounds_and_conditions(client):
    space = {
        "gap": igo.Real(0.1, 0.9, step=0.1),
        "ohms": igo.Integer(values=[100, 220, 470]),
        "x": igo.Real([0, -5], [1, 50]),
        "exact": igo.Binary(),
        "rounds": igo.Integer(10, 50, step=10, start=20, when={"exact": False}),
    }

    def cost(p):
        return abs(p["gap"] - 0.3) + abs(p["ohms"] - 220) / 100 + p["exact"] + p["rounds"] / 50

    result = igo.minimize(cost, space, max_evaluations=60, seed=1, server=client, name="all")
    assert [result.values[name] for name in ("gap", "ohms", "rounds")] == [0.3, 220, 10]
    assert {each.values["rounds"] for each in result.history if each.values["exact"]} == {20}
    assert max(each.values["x"][0] for each in result.history) <= 1
    session = client.session("all")
    assert client.create_session(session.space, name="all", seed=1).id == session.id


@pytest.mark.parametrize("form", [lambda r: r, lambda r: r.history, lambda r: r.to_frame()])
def test_known_takes_a_result_its_history_or_its_frame(client, form):
    def simulate(p):
        return igo.Failure("stalled") if p["x"] > 0.6 else {"mass": p["x"], "x": p["depth"] or 0}

    space = {**LINE, "depth": igo.Categorical([None, 4])}
    options = {"objectives": {"mass": "maximize"}, "server": client, "seed": 1}
    first = igo.minimize(simulate, space, max_evaluations=12, **options)
    second = igo.minimize(simulate, space, max_evaluations=1, known=form(first), **options)
    facts = [(e.values, e.value, e.outputs, e.failure) for e in first.history + second.history]
    assert facts[:12] == facts[12:24]
    assert first.status.failures > 0


def test_known_takes_a_plain_frame_and_names_what_it_cannot_take(client):
    session = client.create_session(LINE)
    assert session.add_evaluations(pandas.DataFrame({"x": [0.1, 0.2], "value": [3, 2]})) == 2
    with pytest.raises(igo.InvalidArgumentError, match="a column of numbers named 'value'"):
        session.add_evaluations(pandas.DataFrame({"x": [0.1], "loss": [3]}))
    with pytest.raises(igo.InvalidArgumentError, match="pairs such as"):
        session.add_evaluations([{"x": 0.1, "value": 3}])
