import contextlib
import logging
import math
import multiprocessing
import os
import signal
import sqlite3
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import numpy as np
import psutil
import pytest

import igo
from harness import SPACE, bowl, eventually


def crash(_values):
    os.kill(os.getpid(), signal.SIGKILL)


def test_the_short_form_serves_itself_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = psutil.Process().children()
    result = igo.minimize(bowl, SPACE, max_evaluations=200, seed=1)
    assert result.values == {"x": pytest.approx(1, abs=0.05), "n": 7}
    assert result.value == bowl(result.values) == min(each.value for each in result.history)
    assert (len(result.history), result.status.finish_cause) == (200, "budget")
    assert psutil.Process().children() == before
    assert list(tmp_path.iterdir()) == []


def test_a_seed_repeats_a_run():
    def points(seed):
        result = igo.minimize(bowl, SPACE, max_evaluations=30, seed=seed)
        return [each.values for each in result.history]

    assert points(0) == points(0) != points(1)


def test_maximizing_stops_at_a_target():
    result = igo.minimize(lambda p: -bowl(p), SPACE, maximize=True, target=-0.5, seed=1)
    assert result.value >= -0.5
    assert result.status.finish_cause == "target"


def test_a_process_pool_spends_the_budget_exactly(server):
    with ProcessPoolExecutor(2) as pool:
        result = igo.minimize(
            bowl, SPACE, max_evaluations=100, server=server.address, executor=pool, workers=8
        )
    assert [each.value for each in result.history] == [bowl(each.values) for each in result.history]
    assert len(result.history) == 100


def test_the_executor_stays_full_behind_a_straggler():
    calls, all_started = [], threading.Event()
    trio, lock = threading.Barrier(3, timeout=60), threading.Lock()

    def objective(values):
        with lock:
            calls.append(values)
            number = len(calls)
        if number == 31:
            all_started.set()
        # The first takes as long as the other thirty, which only get on three at a time.
        assert all_started.wait(60) if number == 1 else trio.wait() >= 0
        return bowl(values)

    with ThreadPoolExecutor(4) as pool:
        result = igo.minimize(objective, SPACE, max_evaluations=31, executor=pool)
    assert (result.status.evaluations, result.status.failures) == (31, 0)


def test_an_objective_may_fork_while_calls_are_under_way():
    def objective(values):
        if not (child := os.fork()):
            os._exit(values["n"])
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    result = igo.minimize(objective, SPACE, max_evaluations=200, algorithm="random", workers=4)
    assert [each.value for each in result.history] == [each.values["n"] for each in result.history]


def test_a_forked_process_is_told_that_it_cannot_connect(server, client):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert "spawn" in str(pool.submit(igo.Client, server.address).exception())


def test_generational_runs_do_not_depend_on_the_workers():
    algorithm = igo.Algorithm("cma", pacing="generational", population=6)

    def values(workers):
        result = igo.minimize(
            bowl, SPACE, max_evaluations=36, seed=3, algorithm=algorithm, workers=workers
        )
        return sorted(each.value for each in result.history)

    assert values(1) == values(4) == values(9)


@pytest.mark.parametrize(
    ("outcome", "stored"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: open("/no/such/\udcff"), "FileNotFoundError"),  # noqa: SIM115
        (lambda: getattr(math, "x" * 10**7), "AttributeError"),
        (lambda: None, "returned no number"),
        (lambda: "1.5", "returned no number"),
        (lambda: np.zeros(2), "returned no number"),
        (lambda: np.timedelta64("NaT", "ns"), "returned no number"),
        (lambda: np.array([0], dtype="datetime64[ns]"), "returned no number"),
        (lambda: np.array(["0"]), "returned no number"),
        (lambda: np.array([1j]), "returned no number"),
        (lambda: np.array([None]), "returned no number"),
        (lambda: -(10**400), "returned no number"),
        (lambda: math.nan, "NaN"),
        (lambda: np.ma.masked_invalid([math.nan]).mean(), "NaN"),
        (lambda: np.ma.array([-3.0], mask=[True]), "NaN"),
        (lambda: igo.Failure("did not mesh"), "did not mesh"),
    ],
)
def test_what_gives_no_value_is_a_stored_failure(client, outcome, stored):
    def objective(values):
        return outcome() if values["x"] < 0 else np.array([bowl(values)])

    first = [{"x": -1, "n": 0}, {"x": 1, "n": 8}]
    result = igo.minimize(objective, SPACE, max_evaluations=2, first=first, server=client)
    assert stored in result.history[0].failure
    assert (result.value, result.status.failures) == (1, 1)


class SolverError(Exception):
    """It pickles, but unpickling calls it with one argument too few."""

    def __init__(self, step, cause):
        super().__init__(f"step {step}: {cause}")

    def __float__(self):
        return 2.5


def awkward(values):
    if values["x"] < 0:
        raise SolverError(3, "diverged")
    return SolverError(4, "converged")


def test_answers_that_cannot_be_unpickled_do_not_break_a_process_pool(client):
    first = [{"x": -1, "n": 0}, {"x": 1, "n": 0}]
    with ProcessPoolExecutor(1) as pool:
        result = igo.minimize(
            awkward, SPACE, max_evaluations=2, first=first, server=client, executor=pool
        )
    assert "SolverError: step 3: diverged" in result.history[0].failure
    assert result.value == 2.5


def test_a_locked_store_is_waited_for(tmp_path, caplog):
    store, calls = tmp_path / "run.db", []
    other = sqlite3.connect(store, isolation_level=None, check_same_thread=False)
    caplog.set_level(logging.DEBUG, logger="igo")

    def unlock_after_several_refusals():
        try:
            eventually(lambda: caplog.text.count("database is locked") >= 4)
        finally:
            other.close()

    unlocker = threading.Thread(target=unlock_after_several_refusals)

    def objective(values):
        calls.append(values)
        if len(calls) == 3:
            other.execute("BEGIN IMMEDIATE")
            unlocker.start()
        return bowl(values)

    result = igo.minimize(objective, SPACE, max_evaluations=5, store=store)
    unlocker.join()
    assert [each.values for each in result.history] == calls


def test_a_store_that_is_locked_at_the_start_is_waited_for(tmp_path, caplog):
    with ThreadPoolExecutor(1) as thread:
        with contextlib.closing(sqlite3.connect(tmp_path / "run.db")) as other:
            other.execute("BEGIN EXCLUSIVE")
            search = thread.submit(
                igo.minimize, bowl, SPACE, max_evaluations=5, store=tmp_path / "run.db"
            )
            eventually(lambda: "database is locked" in caplog.text or search.done())
        assert len(search.result().history) == 5


def test_a_private_server_that_has_died_is_not_waited_for(caplog):
    before = set(psutil.Process().children())

    def objective(_values):
        (server,) = set(psutil.Process().children()) - before
        server.kill()
        return 1.25

    with pytest.raises(igo.UnavailableError):
        igo.minimize(objective, SPACE, max_evaluations=5)
    assert "1.25, was not recorded" in caplog.text


def test_a_worker_that_only_fails_stops(client):
    with pytest.raises(igo.EvaluationError, match=r"(?s)first 20 .*KeyError: 'y'"):
        igo.minimize(lambda p: p["y"], SPACE, max_evaluations=400, server=client, name="typo")
    status = client.session("typo").status()
    assert (status.evaluations, status.failures, client.session("typo").leases()) == (20, 20, [])


def test_quick_failures_do_not_stop_a_worker_whose_first_success_is_slow(client):
    first = threading.Lock()

    def slow_or_broken(_point):
        if not first.acquire(blocking=False):
            raise ValueError("no mesh")
        eventually(lambda: client.session("slow").status().failures >= 20)
        return 1.0

    result = igo.minimize(
        slow_or_broken, SPACE, max_evaluations=30, server=client, name="slow", workers=2
    )
    assert (result.value, client.session("slow").status().failures) == (1.0, 29)


def test_a_budget_of_failures_has_no_result():
    with pytest.raises(igo.EvaluationError, match=r"none of 3 .*KeyError"):
        igo.minimize(lambda p: p["y"], SPACE, max_evaluations=3)


def test_a_broken_pool_costs_no_budget(client):
    with ProcessPoolExecutor(2) as pool, pytest.raises(BrokenProcessPool):
        igo.minimize(crash, SPACE, max_evaluations=10, server=client, name="crash", executor=pool)
    session = client.session("crash")
    assert (session.status().evaluations, session.leases()) == (0, [])


def test_a_store_survives_kill_9_and_goes_on_with_a_larger_budget(tmp_path, spawn):
    store, stuck = tmp_path / "run.db", tmp_path / "stuck"
    script = f"""
import igo, itertools, time
from igo import Integer, Real
calls = itertools.count()
def objective(values):
    if next(calls) == 5:
        open({str(stuck)!r}, "w")
        time.sleep(600)
    return -1.0
igo.minimize(objective, {SPACE}, max_evaluations=10, store={str(store)!r}, lease=3600)
"""
    process = spawn([sys.executable, "-c", script])
    eventually(stuck.exists)
    (server,) = psutil.Process(process.pid).children()
    process.kill()
    eventually(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)
    result = igo.minimize(bowl, SPACE, max_evaluations=12, store=store)
    assert [each.value < 0 for each in result.history] == [True] * 5 + [False] * 7


def test_known_points_cost_no_budget_and_fill_the_frame():
    space = {"x": igo.Real(-5, 5), "value": igo.Binary(size=2)}
    known = [
        ({"x": 1, "value": [1, 0]}, -1.0),
        ({"x": 2, "value": np.array([False, True])}, igo.Failure("diverged")),
    ]
    frame = igo.minimize(lambda p: p["x"] ** 2, space, max_evaluations=5, known=known).to_frame()
    assert list(frame.origin) == ["imported"] * 2 + ["sampled"] * 5
    assert list(frame.columns[:4]) == ["x", "values.value", "value", "failure"]
    assert frame.loc[frame.value.idxmin(), "values.value"].tolist() == [True, False]
    assert list(frame.value[2:]) == [x**2 for x in frame.x[2:]]
    assert list(frame.failure.dropna()) == ["diverged"]


@pytest.mark.parametrize(("name", "heading"), [("x", "searcher"), ("searcher", "origin_searcher")])
def test_results_name_their_searcher_and_their_frame_is_known_again(name, heading):
    space, known = {name: igo.Real(-5, 5)}, [({name: 1}, 1.0)]
    result = igo.minimize(lambda p: p[name] ** 2, space, max_evaluations=4, known=known)
    imported, *searchers = [each.searcher for each in result.history]
    assert imported is None and all(searchers)
    frame = result.to_frame()
    assert list(frame[heading][1:]) == searchers

    again = igo.minimize(lambda p: p[name] ** 2, space, max_evaluations=1, known=frame)
    assert [(each.values, each.outputs, each.searcher) for each in again.history[:5]] == [
        (each.values, {}, None) for each in result.history
    ]


def test_progress_shows_the_count_and_the_best(capsys):
    igo.minimize(lambda p: 2.5, SPACE, max_evaluations=12, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "12/12" in last and "best 2.5" in last


def test_igo_server_names_the_server(server, client, monkeypatch):
    monkeypatch.setenv("IGO_SERVER", server.address)
    igo.minimize(bowl, SPACE, max_evaluations=3, name="shared")
    assert client.session("shared").status().evaluations == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"space": {"x": (0, 1)}}, "'x'.*not an igo.Real"),
        ({"space": [igo.Real(0, 1)]}, "the space is a dict"),
        ({"space": {"chord": igo.Real(2, 1)}}, "chord"),
        ({"space": {"chord": igo.Real("0", 1)}}, "chord"),
        ({"space": {"n": igo.Integer(0.5, 3)}}, "'n'.*0.5 is not a whole"),
        ({"space": {"c": igo.Categorical("abc")}}, "'c'.*as a list"),
        ({"space": {"c": igo.Categorical([[16], [32]])}}, "'c'.*a choice is"),
        ({"space": {"m": igo.Binary(size=0)}}, "'m'.*size"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"lease": 0}, "lease"),
        ({"algorithm": "cmaes"}, "cmaes.*xnes"),
        ({"algorithm": igo.Algorithm(pacing="fast")}, "generational"),
        ({"first": [{"x": 1}]}, "needs values for"),
        ({"objective": 3}, "must be a function"),
        ({"executor": object()}, "not a concurrent.futures.Executor"),
        ({"store": "run.db"}, "not both"),
    ],
)
def test_bad_input_is_named(client, changes, message):
    call = partial(igo.minimize, objective=bowl, space=SPACE, max_evaluations=5, server=client)
    with pytest.raises(igo.InvalidArgumentError, match=message):
        call(**changes)


def test_a_lambda_is_refused_before_a_process_pool_fails_on_it():
    with ProcessPoolExecutor(1) as pool, pytest.raises(igo.InvalidArgumentError, match="top level"):
        igo.minimize(lambda p: 0, SPACE, max_evaluations=5, executor=pool)


def test_a_server_that_cannot_start_says_why(tmp_path, monkeypatch):
    (tmp_path / "notes.txt").write_text("not a database, but long enough to be read as one\n" * 9)
    with pytest.raises(igo.UnavailableError, match=r"did not start.*notes\.txt"):
        igo.minimize(bowl, SPACE, max_evaluations=5, store=tmp_path / "notes.txt")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(igo.UnavailableError, match="no `igo` on PATH"):
        igo.minimize(bowl, SPACE, max_evaluations=5)
