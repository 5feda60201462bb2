"""Random simulations: seeds, the recommendation, and the runs that measure it."""

import asyncio
import pickle
import random
from concurrent.futures import ProcessPoolExecutor

import pytest

import igo

LINE = {"x": igo.Real(-3, 3)}
SEEDED = {"seeded": True, "seed": 1}


def truth(point):
    return 5 + (point["x"] - 1) ** 2


def simulate(p):
    return truth(p) + random.Random(p["seed"]).gauss(0, 0.3)


def never(p):
    raise AssertionError("the objective was called")


def test_the_recommendation_comes_first_and_the_best_stays_the_luckiest_run():
    result = igo.minimize(simulate, LINE, max_evaluations=60, **SEEDED)
    assert all(type(each.values["seed"]) is int for each in result.history)
    assert result.value == min(each.value for each in result.history) == simulate(result.values)
    assert result.recommendation == {"x": pytest.approx(1, abs=0.5)}
    assert result.shared_noise > 0.5
    assert [each.value for each in result.optima] == [result.value]

    estimate, fresh = result.estimates["value"], [each for each in result.history if each.confirms]
    assert estimate.low < estimate.value < estimate.high
    assert estimate.value == pytest.approx(truth(result.recommendation), abs=0.5)
    assert estimate.runs == len(fresh) > 2
    assert {each.values["x"] for each in fresh} == {result.recommendation["x"]}
    assert (result.confirmation.assurance, result.confirmation.failures) == (None, 0)

    for printed in str(result), str(pickle.loads(pickle.dumps(result.status))):
        assert printed.startswith("recommended after 60 evaluations")
        assert printed.index("(95%: ") < printed.index("luckiest run: ")
    assert repr(result).startswith("Result(recommendation={'x': ")


def test_a_stored_search_is_confirmed_up_to_a_total(tmp_path, caplog):
    options = {"store": tmp_path / "igo.db", "max_evaluations": 30, **SEEDED}
    first = igo.minimize(simulate, LINE, **options)
    second = igo.minimize(simulate, LINE, confirm=40, progress=True, **options)
    assert "already finished" not in caplog.text
    assert second.recommendation == first.recommendation
    assert second.estimates["value"].runs == 40
    assert len(second.history) == 70 - first.estimates["value"].runs
    assert igo.minimize(never, LINE, confirm=40, **options).estimates == second.estimates


def test_a_search_that_a_callback_ends_is_confirmed_and_can_go_on(tmp_path, client, caplog):
    def search(**options):
        seen = []
        options["callback"] = lambda each: seen.append(each) or len(seen) == 12
        return igo.minimize(simulate, LINE, confirm=5, **options, **SEEDED)

    for total in 17, 34:
        result = search(store=tmp_path / "igo.db")
        assert (len(result.history), result.estimates["value"].runs) == (total, 5)
    shared = search(server=client, name="shared")
    assert (shared.status.state, shared.estimates) == ("running", {})
    assert "nothing is confirmed" in caplog.text


def test_a_session_is_confirmed_once_it_has_finished(client):
    session = client.create_session(LINE, constraints="load <= 2", **SEEDED)

    def outputs(p):
        return {"value": simulate(p), "load": simulate(p) - truth(p)}

    for _ in range(15):
        (candidate,) = session.ask()
        session.tell(candidate, outputs(candidate.values))
    assert "it has not been measured" in str(session.status())
    with pytest.raises(igo.Error, match="stop it first"):
        session.confirm(10)
    with pytest.raises(igo.InvalidArgumentError, match="runs: give a positive number"):
        session.confirm(0)

    session.stop()
    assert session.confirm(10).confirmation.outstanding == 10
    (candidate,) = session.ask()
    session.tell(candidate, igo.Failure("diverged"))
    igo.work(session, outputs, workers=3)
    status = session.status()
    assert (status.state, list(status.estimates)) == ("finished", ["value", "load"])
    assert (status.estimates["load"].runs, status.confirmation.failures) == (9, 1)
    assert (status.confirmation.assurance, status.confirmation.outstanding) == ("met", 0)


def of_a_vector(x, seed, load):
    return {"value": x[0], "had": seed * load}


async def of_a_vector_later(x, seed, load):
    await asyncio.sleep(0)
    return of_a_vector(x, seed, load)


def test_a_function_of_a_vector_gets_keywords_on_every_executor(client):
    options = {"scenarios": [{"load": 1}, {"load": 2}], "max_evaluations": 8, "server": client}
    with ProcessPoolExecutor(2) as pool:
        for function, how in (
            (of_a_vector, {}),
            (of_a_vector, {"workers": 2}),
            (of_a_vector, {"executor": pool}),
            (of_a_vector_later, {"workers": 2}),
        ):
            history = igo.minimize(function, [(0, 1)], **options, **how, **SEEDED).history
            given = [each.values["seed"] * each.values["load"] for each in history]
            assert [each.outputs["had"] for each in history] == given


def test_known_results_keep_their_seeds_and_may_have_none(client):
    known = [({"x": 0.5, "seed": 77}, 5.5), ({"x": 2.0}, 6.0)]
    options = {"max_evaluations": 10, "server": client, **SEEDED}
    result = igo.minimize(simulate, LINE, known=known, first=[{"x": -1, "seed": 3}], **options)
    seeds = [each.values.get("seed") for each in result.history]
    assert (seeds[:2], result.history[2].values["x"]) == ([77, None], -1)
    for form in result, result.to_frame():
        session = client.create_session(LINE, **SEEDED)
        session.add_evaluations(form)
        copies = [(each.values.get("seed"), each.outputs) for each in session.evaluations()]
        assert copies == [(seed, {}) for seed in seeds]


def test_a_seed_without_effect_is_reported(client, caplog):
    igo.minimize(truth, LINE, max_evaluations=30, server=client, **SEEDED)
    assert "the seed has no effect" in caplog.text


def test_bad_input_is_refused_before_any_run(client):
    for options, cause in (
        ({"space": {"seed": igo.Integer(1, 9)}, "seeded": True}, "give the parameter another"),
        ({"seeded": "no"}, "seeded: 'no' is neither true nor false"),
        ({"seeded": True, "algorithm": "cma"}, "use auto"),
        ({"seeded": True, "confirm": 1}, "confirm: give a number of runs from 2"),
        ({"confirm": 10}, "only a recommendation can be confirmed"),
    ):
        with pytest.raises(igo.InvalidArgumentError, match=cause):
            igo.minimize(never, **{"space": LINE, **options}, server=client)
