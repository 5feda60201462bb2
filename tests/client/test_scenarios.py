"""Designs that must work in several scenarios, or in spite of their scatter."""

import io
from statistics import NormalDist

import numpy as np
import pandas
import pytest

import igo
from harness import run

AREA = {"area": igo.Real(1, 10)}
LOADS = [{"load": 2}, {"load": 5.0}, {"load": 3}]
LIGHTEST = {"objectives": {"mass": "minimize"}, "constraints": ["stress <= 1", "area <= 9"]}


def rod(p):
    return {"mass": p["area"], "stress": p.get("load", 5) / p["area"]}


def miss(p):
    return (p["area"] - p["load"]) ** 2


def test_the_answer_holds_in_every_scenario_and_says_which_binds(client):
    seen = []
    options = {"max_evaluations": 50, "seed": 1, "server": client, "name": "rod", **LIGHTEST}
    result = igo.minimize(rod, AREA, scenarios=LOADS, callback=seen.append, **options)
    assert 5 <= result.value < 5.3
    assert result.scenario_report.binding["stress <= 1"] == 1
    for printed in str(result), str(result.status):
        assert "binding scenario for stress <= 1: 1 (load = 5.0)" in printed
        assert "area <= 9" not in printed
    assert all(each.values["load"] == LOADS[each.scenario]["load"] for each in result.history)
    assert [each.id for each in seen] == [each.id for each in result.history]

    session, whole = client.session("rod"), [each.id for each in result.history if not each.partial]
    assert len(whole) < len(result.history) == len(session.to_frame(partial=True)) == 50
    assert [each.id for each in session.evaluations()] == list(session.to_frame().index) == whole

    options["max_evaluations"] = 100
    heavier = igo.minimize(rod, AREA, scenarios=[*LOADS, {"load": 7}], amend=True, **options)
    assert 7 <= heavier.value < 7.5
    with pytest.raises(igo.InvalidArgumentError, match="can only add scenarios"):
        igo.minimize(rod, AREA, scenarios=LOADS, amend=True, **options)


@pytest.mark.parametrize(("weights", "best"), [(None, 3.5), ("equal", 10 / 3), ([1, 8, 1], 4.5)])
def test_a_design_is_judged_by_its_worst_scenario_or_by_their_mean(client, weights, best):
    options = {"scenario_weights": weights, "max_evaluations": 60, "seed": 1, "server": client}
    result = igo.minimize(miss, AREA, scenarios=LOADS, **options)
    assert result.values["area"] == pytest.approx(best, abs=0.08)
    values = [miss(result.values | own) for own in LOADS]
    mean = np.average(values, weights=None if weights == "equal" else weights)
    assert result.value == pytest.approx(mean if weights else max(values))
    assert result.scenario_report.values == values
    assert f"worst scenario: {np.argmax(values)} (load = " in str(result)
    assert result.value in [each.value for each in result.front]


def test_settings_of_every_kind_come_back_from_a_history_a_frame_and_an_export(server, client):
    scenarios = [
        {"scenario": "hot", "cycles": np.int64(3), "wet": True, "gusts": [1.5, 2]},
        {"scenario": "7", "cycles": 4, "wet": False, "gusts": np.array([0.5])},
    ]
    source = client.create_session(AREA, name="source", scenarios=scenarios, seeded=True, seed=1)
    candidates = source.ask(5)
    source.tell_all((each, each.values["area"]) for each in candidates)
    hot = next(each.values for each in candidates if each.values["scenario"] == "hot")
    assert [type(own) for own in hot.values()] == [float, int, int, np.ndarray, str, bool]
    assert (hot["cycles"], hot["gusts"].tolist(), hot["wet"]) == (3, [1.5, 2.0], True)

    def runs(session):
        found = session.evaluations(partial=True)
        return [(each.scenario, each.values["seed"], each.outputs) for each in found]

    export = io.StringIO(run("igo", "export", "source", "--server", server.address))
    for form in source.evaluations(partial=True), source.to_frame(partial=True), export:
        copy = client.create_session(AREA, scenarios=scenarios, seeded=True)
        copy.add_evaluations(pandas.read_csv(form) if form is export else form)
        assert runs(copy) == runs(source)
    with pytest.raises(igo.InvalidArgumentError, match="scenario is unknown"):
        copy.add_evaluations([({"area": 2}, 1.0)])


def test_an_interrupted_listing_loses_nothing_when_a_design_is_completed_meanwhile(client):
    session = client.create_session(AREA, scenarios=LOADS[:2])
    runs = [(2, 2), (3, 2), (3, 5), (4, 2), (4, 5)]
    session.add_evaluations([({"area": area, "load": load}, area) for area, load in runs])
    stream = client._transport.stream

    def broken(request, reply, patience=None):
        """As the transport goes on after a break."""
        del client._transport.stream
        yield next(stream(request, reply))
        session.add_evaluations([({"area": 2, "load": 5}, 2)])
        yield from stream(request, reply)

    for partial in False, True:
        client._transport.stream = broken
        assert [each.value for each in session.evaluations(partial=partial)] == [2, 3, 3, 4, 4, 2]


def test_what_goes_wrong_in_a_scenario_is_named(client):
    options = {"scenarios": LOADS, "max_evaluations": 12, "seed": 1, "server": client}
    with pytest.raises(igo.EvaluationError, match=r"every scenario; in scenario 1, .*ZeroDivision"):
        igo.minimize(lambda p: 1 / (5 - p["load"]), AREA, **options)
    with pytest.raises(igo.EvaluationError, match=r"cannot be judged, so it stopped: .*3"):
        igo.fit(lambda p: [1, 2, 3], AREA, data=[1, 2], **options)


def test_one_output_is_measured_in_several_scenarios(client):
    steps = np.arange(1.0, 6)
    data = [igo.Measurement(4 * own["load"] * steps, scenario=k) for k, own in enumerate(LOADS)]
    options = {"errors": 0.1, "scenarios": LOADS, "max_evaluations": 45, "server": client}
    result = igo.fit(lambda p: p["area"] * p["load"] * steps, AREA, data=data, seed=1, **options)
    estimate = result.fit.estimates["area"]
    assert estimate.value == pytest.approx(4, abs=0.01)
    assert estimate.error == pytest.approx(0.1 / np.sqrt((4 + 25 + 9) * 55), rel=0.2)
    assert str(result).startswith("misfit ") and "with load" not in str(result)


@pytest.mark.parametrize("scatter", [0.1, "2%"])
def test_a_design_with_scatter_keeps_its_distance_from_the_limit(client, scatter):
    space = {"area": igo.Real(1, 10, scatter=scatter)}
    options = {"min_yield": 0.99, "max_evaluations": 60, "seed": 1, "server": client, **LIGHTEST}
    result = igo.minimize(rod, space, **options)
    area = result.recommendation["area"]
    assert 0.96 < 1 - NormalDist(area, 0.1 if scatter == 0.1 else 0.02 * area).cdf(5) < 0.9995
    passing = result.confirmation.passing
    assert passing.low < result.confirmation.expected_passing
    assert passing.runs == result.estimates["mass"].runs > 2
    assert str(result).index("yield: ") < str(result).index("best single run: 5.")
    assert client.session(result.status.id).space == space


def test_bad_input_is_refused_with_its_cause(client):
    for options, cause in (
        ({"scenarios": {"load": [1, 2]}}, "scenarios: give a list of dicts"),
        ({"scenarios": [{"load": 1}, {"load": None}]}, "scenario 1, setting 'load': give a"),
        ({"scenarios": [{"load": 1}, {"heat": 2}]}, "all must have the same"),
        ({"scenarios": [{"area": 1}]}, "the name of a parameter"),
        ({"scenarios": LOADS, "max_evaluations": 2}, "one design takes 3 runs"),
        ({"scenarios": LOADS, "scenario_weights": "mean"}, 'or "equal"'),
        ({"scenarios": LOADS, "scenario_weights": [1, 2]}, "there are 2, and 3 scenarios"),
        ({"scenario_weights": "equal"}, "no scenarios to weigh"),
        ({"measurements": {"y": igo.Measurement([1], scenario=-1)}}, "counted from 0, not -1"),
        ({"space": {"area": igo.Real(1, 9, scatter="0.1")}}, "'area': scatter is a number, or"),
        ({"min_yield": 0}, "min_yield: give a share"),
        ({"min_yield": 0.9}, "unless a parameter has scatter"),
    ):
        with pytest.raises(igo.InvalidArgumentError, match=cause):
            client.create_session(**{"space": AREA, **options})
