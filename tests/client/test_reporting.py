"""Runs that report their progress, and are stopped."""

import contextlib
import math
import pickle
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import igo
from curves import PLANE, RISING, STEPS, calling, falling, final, rising
from harness import eventually

# The second is hopeless from its first step on.
FIRST = [{"x": 1, "y": -2}, {"x": -5, "y": 5}]


def search(objective, client, **options):
    options = {"stop_early": RISING, "max_cost": 12, "seed": 1, "server": client} | options
    return igo.minimize(objective, PLANE, **options)


def check(result):
    """Some runs were stopped, and none of them passes for a result or for a failure."""
    stopped = [each for each in result.history if each.stopped]
    assert len(stopped) == result.status.stopped > 0 == result.status.failures
    assert all(own.partial and own.failure is None and own.stopped_at < STEPS for own in stopped)
    assert all(own.cost == pytest.approx(own.stopped_at / STEPS) for own in stopped)
    assert result.status.saved == pytest.approx(sum(1 - each.cost for each in stopped))
    assert result.status.pending == 0 and not result.status.best.partial
    return stopped


def numbered(p):
    for step, value in enumerate(rising(p), 1):
        if step % 2:
            yield step, {"value": value}
    return final(p)


def catching(p, report):
    try:
        return calling(p, report)
    except igo.RunStopped:
        return 0


async def rising_async(p):
    for value in rising(p):
        yield value


async def calling_async(p, *, report=None):
    return calling(p, report)


@pytest.mark.parametrize(
    "objective",
    [rising, numbered, calling, catching, rising_async, calling_async, lambda p: rising(p)],
)
def test_every_form_of_an_objective_is_stopped(client, objective, caplog):
    seen = []
    result = search(objective, client, callback=seen.append, max_initial_failures=1)
    check(result)
    assert all(own.value == pytest.approx(final(own.values)) for own in seen if not own.stopped)
    assert [each.id for each in seen] == [each.id for each in result.history]
    assert f"stopped early: {result.status.stopped}, which saved" in str(result)
    assert caplog.messages == []


@pytest.mark.parametrize("objective", [rising, calling])
@pytest.mark.parametrize("kind", ["threads", "fork", "spawn"])
def test_on_threads_and_processes_with_a_private_server(objective, kind):
    is_threads = kind == "threads"
    with ThreadPoolExecutor(2) if is_threads else ProcessPoolExecutor(2, get_context(kind)) as pool:
        check(search(objective, None, executor=pool))


def test_a_worker_on_another_machine_reports_by_its_own_settings_or_is_named(
    server, client, monkeypatch, caplog
):
    monkeypatch.setattr("igo._tasks.relaying", lambda _: contextlib.nullcontext("/nowhere"))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert search(rising, client, executor=pool).status.stopped == 0
    assert ["cannot report progress" in each for each in caplog.messages] == [True]
    monkeypatch.setenv("IGO_SERVER", server.address)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        check(search(rising, client, executor=pool))


def test_a_stopped_generator_is_closed_and_its_cleanup_may_fail(client):
    closed = []

    def untidy(p):
        try:
            yield from rising(p)
        except GeneratorExit:
            closed.append(p)
            raise OSError from None

    assert [own.values for own in check(search(untidy, client))] == closed


def test_a_function_of_a_vector_may_report(client):
    def vector(x, report):
        return calling({"x": x[0], "y": x[1]}, report)

    check(igo.minimize(vector, [(-5, 5)] * 2, stop_early=RISING, max_cost=9, seed=1, server=client))


def test_without_stop_early_nothing_is_stopped_and_a_default_of_report_stays(client):
    def own(p, report=False):
        assert report is False
        return final(p)

    for objective in rising, calling, own:
        result = search(objective, client, stop_early=None, max_cost=5)
        assert [each.value for each in result.history] == [
            pytest.approx(final(each.values)) for each in result.history
        ]


def test_an_objective_that_cannot_report_is_pointed_out(client, caplog):
    search(final, client, max_cost=3)
    assert ["stop_early stops nothing" in each for each in caplog.messages] == [True]


def test_a_failure_midway_is_a_failure(client):
    def diverging(p):
        yield 1
        if p["x"] < 0:
            raise ArithmeticError("diverged")
        yield igo.Failure("no licence") if p["x"] > 4 else 2

    first = [{"x": x, "y": 0} for x in (-1, 5, 0)]
    a, b, c = search(diverging, client, first=first, stop_early=2, max_cost=3).history
    assert a.failure.startswith("ArithmeticError: diverged")
    assert (b.failure, c.value) == ("no licence", 2)


def test_a_bad_report_never_fails_the_run(client, caplog):
    def sloppy(p, report):
        for step, value in enumerate([math.nan, {"value": None}, {}, "text", None, math.inf], 1):
            report(step, value)
        for step in -1, 2, 7.5, "8", None, math.nan, 2**40:
            report(step, 1)
        return 3

    result = search(sloppy, client, stop_early=STEPS, max_cost=3)
    assert [each.value for each in result.history] == [3] * 3
    assert ["was ignored" in each for each in caplog.messages] == [True]


def test_a_lost_report_costs_nothing(server, client, caplog):
    (candidate,) = client.create_session(PLANE, stop_early=RISING).ask()
    server.kill()
    assert not any(candidate.report(step, 1) for step in range(STEPS))
    assert ["was lost" in each for each in caplog.messages] == [True]


@pytest.mark.parametrize("stop_early", [10**6, 100, None])
def test_a_million_reports_take_few_round_trips(client, monkeypatch, stop_early):
    (candidate,) = client.create_session(PLANE, stop_early=stop_early).ask()
    call, sent = client._transport.call, []
    monkeypatch.setattr(client._transport, "call", lambda *own: sent.append(own) or call(*own))
    for step in range(10**6):
        candidate.report(step, 1.0)
    assert 0 < len(sent) < 1000


def test_ask_report_and_tell(client):
    session = client.create_session(PLANE, stop_early=RISING)
    session.enqueue(FIRST)
    good, poor = session.ask(2)
    assert not any(good.report(*each) for each in enumerate(rising(good.values), 1))
    session.tell(good, 1)
    assert poor.report(1, 9) and poor.report(2, 10)
    finished, stopped = session.evaluations(partial=True, series=True)
    assert finished.progress[1] == {"value": 1 / STEPS}
    assert (stopped.stopped_at, stopped.value, stopped.progress) == (1, 9, {1: {"value": 9}})
    assert list(session.to_frame(partial=True)["stopped"]) == [False, True]

    assert session.tell(poor, 184)
    assert [each.value for each in session.evaluations()] == [1, 184]
    with pytest.raises(igo.Error, match="not a copy"):
        pickle.loads(pickle.dumps(good)).report(1, 1)


def test_a_stopped_run_never_comes_back_as_a_result(client):
    result = search(rising, client)
    for known in result, result.to_frame():
        session = client.create_session(PLANE)
        assert session.add_evaluations(known) == len(result.history) - result.status.stopped
        assert session.status().best.value == result.value
        assert session.status().best.outputs == {}


def test_stopping_the_session_ends_a_run_that_reports(client):
    session, ended = client.create_session(PLANE), []

    def endless(p):
        session.stop()
        try:
            yield from (1 for _ in range(sys.maxsize))
        finally:
            ended.append(p)

    igo.work(session, endless, workers=1, executor=ThreadPoolExecutor(1), lease=1)
    eventually(lambda: ended)
    assert session.status().evaluations == 0


@pytest.mark.parametrize("algorithm", ["auto", "cma"])
def test_a_forecast_stops_runs_whose_values_improve(client, algorithm):
    result = search(falling, client, stop_early=STEPS, max_cost=30, algorithm=algorithm)
    check(result)
    assert result.value == pytest.approx(final(result.values)) and result.value < 2


def test_with_a_constraint(client):
    def heating(p):
        for step in range(1, STEPS + 1):
            yield {"value": final(p), "heat": [0, (p["x"] + 5) * min(1, step / 3)]}

    stop_early = {"last_step": STEPS, "only_worsens": "heat[1]"}
    options = {"constraints": ["heat[1] <= 5"], "stop_early": stop_early, "max_cost": 25}
    result = search(heating, client, first=FIRST[:1], **options)
    assert check(result)[0] is result.history[0]
    assert result.outputs["heat[1]"] <= 5 and 1.99 < result.value < 2.5


def test_with_several_objectives(client):
    def both(p):
        for a, b in zip(rising(p), rising(p | {"x": p["x"] + 2}), strict=True):
            yield {"a": a, "b": b}

    objectives = {"a": "minimize", "b": "minimize"}
    stop_early = {"last_step": STEPS, "only_worsens": ["a", "b"]}
    result = search(both, client, objectives=objectives, stop_early=stop_early, max_cost=20)
    check(result)
    assert len(result.front) > 2
    assert all(own.outputs["a"] == pytest.approx(final(own.values)) for own in result.front)


def test_with_scenarios(client):
    def windy(p):
        return rising(p | {"x": p["x"] + p["wind"]})

    result = search(windy, client, scenarios=[{"wind": -1}, {"wind": 1}], max_cost=40)
    check(result)
    assert 2 <= result.value < 3
