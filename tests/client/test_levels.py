"""Cheap versions of a simulation, and budgets of cost."""

import io

import numpy as np
import pandas
import pytest

import igo
from harness import run

PLANE = {"x": igo.Real(-5, 5), "y": igo.Real(-5, 5)}
MESHES = [{"mesh": 20, "cost": 0.05}, {"mesh": 200, "cost": 1}]


def solve(p):
    """The coarse mesh flatters every design."""
    return (p["x"] - 1) ** 2 + 3 * (p["y"] + 2) ** 2 - 200 / p.get("mesh", 200) + 1


@pytest.fixture
def result(client):
    return igo.minimize(solve, PLANE, levels=MESHES, max_cost=10, seed=1, server=client, name="a")


def test_only_a_full_run_is_an_answer_and_each_run_is_charged(result, client):
    assert result.values["mesh"] == 200 and 0 <= result.value < 0.01
    assert 9 <= result.cost <= result.status.max_cost == 10 < len(result.history)
    assert result.cost == pytest.approx(sum(each.cost for each in result.history))
    marks = {(own.level, own.values["mesh"], own.cost, own.partial) for own in result.history}
    assert marks == {(0, 20, 0.05, True), (1, 200, 1, False)}
    coarse, fine = result.status.levels
    assert (coarse.name, coarse.cost, fine.agreement) == ("mesh = 20", 0.05, None)
    assert len(client.session("a").evaluations()) == fine.runs == len(result.history) - coarse.runs
    for printed in str(result), str(result.status):
        assert f"level mesh = 20: {coarse.summary}" in printed and " of 10 full runs" in printed
    assert list(result.to_frame().groupby("level")["partial"].all()) == [True, False]


def test_a_cheap_run_with_the_best_value_is_not_on_the_front(client):
    result = igo.minimize(lambda p: 1, PLANE, levels=MESHES, max_cost=4, server=client)
    assert {each.level for each in result.front} == {1}


def test_a_cheap_run_never_comes_back_as_a_full_one(result, server, client):
    table = run("igo", "export", "a", "--partial", "--server", server.address)
    export = pandas.read_csv(io.StringIO(table))
    full = [each.value for each in result.history if not each.partial]
    for known in result, result.to_frame(), export:
        same = client.create_session(PLANE, levels=MESHES)
        assert same.add_evaluations(known) == len(result.history)
        plain = client.create_session(PLANE)
        renamed = client.create_session(PLANE, levels=[{"grid": 1}, {"grid": 2}])
        for session in plain, renamed:
            session.add_evaluations(known)
        for session in same, plain, renamed:
            assert [each.value for each in session.evaluations()] == pytest.approx(full)
            assert not session.status().best.outputs.keys() - {"mesh"}


def test_a_parameter_or_an_output_keeps_its_column_beside_a_fact_of_its_name(client):
    space, options = {"level": igo.Real(0, 1)}, {"objectives": {"cost": "minimize"}}
    options["levels"] = MESHES
    result = igo.minimize(
        lambda p: {"cost": p["level"] + 7}, space, max_cost=4, server=client, **options
    )
    frame = result.to_frame()
    assert frame["cost"].min() >= 7 and set(frame["origin_cost"]) == {0.05, 1}
    assert set(frame["origin_level"]) == {0, 1}
    copy = client.create_session(space, **options)
    copy.add_evaluations(frame)
    assert copy.status().best.outputs == result.outputs


def test_a_function_of_a_vector_gets_the_level_by_keyword_and_costs_may_be_measured(client):
    levels = [{"solver": "quick"}, {"solver": "exact"}]
    options = {"levels": levels, "max_evaluations": 20, "server": client}
    result = igo.minimize(lambda x, solver: x @ x + len(solver), [(-1, 1)] * 2, **options)
    assert result.values["solver"] == "exact"


def test_max_cost_alone_is_a_budget_that_shows_and_can_be_raised(client, capsys):
    options = {"server": client, "name": "plain", "progress": True}
    assert len(igo.minimize(solve, PLANE, max_cost=5, **options).history) == 5
    assert "cost 5.0/5" in capsys.readouterr().err
    assert igo.minimize(solve, PLANE, max_cost=8.5, **options).cost == 8
    assert igo.minimize(solve, PLANE, max_cost=2, **options).status.max_cost == 8.5
    assert igo.minimize(solve, PLANE, **options).cost == 8
    session = client.session("plain")
    assert session.update(max_cost=12).state == "running"
    assert session.update(max_cost=None).max_cost is None


def test_an_amendment_adds_levels_and_stopping(client):
    options = {"server": client, "name": "grown", "seed": 1}
    igo.minimize(solve, PLANE, max_cost=3, **options)
    options |= {"levels": MESHES, "stop_early": 9, "max_cost": 8, "amend": True}
    result = igo.minimize(solve, PLANE, **options)
    assert [each.level for each in result.history[:3]] == [1] * 3
    assert 7 <= result.cost <= 8


def test_levels_with_seeds(client):
    def noisy(p):
        return solve(p) + np.random.default_rng(p["seed"]).normal(0, 0.1)

    options = {"seeded": True, "max_cost": 40, "seed": 1, "server": client}
    result = igo.minimize(noisy, PLANE, levels=MESHES, **options)
    assert solve(result.recommendation) < 1
    assert result.estimates["value"].value == pytest.approx(solve(result.recommendation), abs=0.3)
    assert {each.level for each in result.history if each.confirms} == {1}
    assert result.status.levels[0].runs > 0 and result.cost <= 40


def test_levels_with_scenarios(client):
    options = {"scenarios": [{"wind": 0}, {"wind": 1}], "max_cost": 30, "seed": 1, "server": client}
    result = igo.minimize(lambda p: solve(p) + p["wind"], PLANE, levels=MESHES, **options)
    assert 1 <= result.value < 1.5
    assert (result.values["mesh"], result.values["wind"]) == (200, 1)
    assert result.status.levels[0].runs > 0 and result.cost <= 30


def test_levels_with_several_objectives(client):
    def both(p):
        return {"a": solve(p), "b": solve(p | {"x": p["x"] + 2})}

    options = {"objectives": {"a": "minimize", "b": "minimize"}, "seed": 1, "server": client}
    result = igo.minimize(both, PLANE, levels=MESHES, max_cost=20, **options)
    assert len(result.front) > 2 and {each.level for each in result.front} == {1}
    assert result.status.levels[0].runs > 0 and result.cost <= 20


def test_a_calibration_with_a_constraint_two_levels_and_eight_workers(client):
    times = np.linspace(0, 2, 12)

    def decay(p):
        return {"y": p["a"] * np.exp(-p["k"] * times) + 1 / p["mesh"] ** 2, "heat": p["a"] * p["k"]}

    space, data = {"a": igo.Real(0, 5), "k": igo.Real(0, 3)}, {"y": 2 * np.exp(-0.5 * times)}
    options = {"constraints": ["heat <= 3"], "workers": 8, "seed": 1, "server": client}
    result = igo.fit(decay, space, data=data, levels=MESHES, max_cost=60, **options)
    assert result.values == pytest.approx({"a": 2, "k": 0.5, "mesh": 200}, abs=0.1)


def test_bad_input_is_refused_with_its_cause(client):
    for options, cause in (
        ({"levels": {"mesh": [1, 2]}}, "levels: give a list of dicts"),
        ({"levels": [{"mesh": 1, "cost": "low"}]}, "level 0 has 'low'"),
        ({"levels": [{"mesh": 1, "cost": 0}, {"mesh": 2}]}, "a cost is a positive number"),
        ({"levels": MESHES[::-1]}, "cheapest"),
        ({"levels": [{"mesh": 1}, {"grid": 2}]}, "the same"),
        ({"levels": [{"x": 1}, {"x": 2}]}, "the name of a parameter"),
        ({"levels": MESHES, "algorithm": "cma"}, "auto"),
        ({"max_cost": 0}, "max_cost: give a number of full runs"),
        ({"max_cost": "9"}, "max_cost: give a number of full runs"),
        ({"stop_early": True}, "stop_early: give the step"),
        ({"stop_early": {"last_step": 9, "worsens": ["value"]}}, "stop_early: give the step"),
    ):
        with pytest.raises(igo.InvalidArgumentError, match=cause):
            client.create_session(PLANE, **options)


@pytest.mark.parametrize(
    "option",
    [
        {"levels": MESHES},
        {"stop_early": 9},
        {"max_cost": 9},
        {"learn_from": "a"},
        {"learn_from": [({"x": 0, "y": 0}, 1)]},
    ],
)
def test_an_older_server_is_noticed(client, monkeypatch, option):
    call = client._transport.call

    def older(request, *rest):
        if type(request).__name__ == "ReportProgressRequest":
            raise igo.Error("too old for this call")
        assert type(request).__name__ != "AddEvaluationsRequest"
        for name in option if hasattr(request, "spec") else ():
            request = type(request)(spec=request.spec)
            request.spec.ClearField(name)
        return call(request, *rest)

    monkeypatch.setattr(client._transport, "call", older)
    with pytest.raises(igo.Error, match=f"too old for {next(iter(option))}"):
        client.create_session(PLANE, **option)
