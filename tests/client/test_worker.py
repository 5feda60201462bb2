import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import igo
from harness import SPACE, bowl, eventually


class Gate:
    """An objective that waits until it is opened."""

    def __init__(self):
        self.entered, self.opened = threading.Event(), threading.Event()

    def __call__(self, values):
        self.entered.set()
        assert self.opened.wait(120)
        return bowl(values)


@pytest.fixture
def gate():
    gate = Gate()
    yield gate
    gate.opened.set()


@pytest.fixture
def background():
    threads = ThreadPoolExecutor()
    yield threads.submit
    threads.shutdown(wait=False)


def test_an_evaluation_keeps_its_candidate_for_longer_than_its_lease(client):
    session = client.create_session(SPACE, max_evaluations=1)
    stolen = []

    def objective(values):
        time.sleep(4)
        stolen.extend(session.ask(wait=False))
        return 1.0

    igo.work(session, objective, lease=3)
    assert (stolen, session.evaluations()[0].offers) == ([], 1)


def test_a_result_is_held_while_the_server_is_away(server, client, gate, background, caplog):
    session = client.create_session(SPACE, max_evaluations=3)
    working = background(igo.work, session, gate)
    gate.entered.wait()
    server.kill()
    gate.opened.set()
    eventually(lambda: "trying again" in caplog.text)
    server.start()
    working.result()
    assert [(each.value, each.offers) for each in session.evaluations()] == [
        (bowl(each.values), 1) for each in session.evaluations()
    ]
    assert session.status().evaluations == 3


def test_a_result_that_cannot_be_told_is_shown(server, client, caplog):
    session = client.create_session(SPACE)

    def objective(_values):
        server.kill()
        return 12.25

    with pytest.raises(igo.UnavailableError, match=server.address):
        igo.work(session, objective, patience=0.1)
    assert "12.25, was not recorded" in caplog.text


def test_a_stopped_session_lets_its_worker_go(client, gate, background):
    session = client.create_session(SPACE)
    working = background(igo.work, session, gate, workers=2, lease=1)
    eventually(lambda: len(session.leases()) == 2)
    session.stop()
    working.result()
    assert session.status().evaluations == 0


def test_a_deleted_session_ends_its_worker_with_an_error(client, gate, background):
    session = client.create_session(SPACE)
    working = background(igo.work, session, gate, workers=2, lease=1)
    eventually(lambda: len(session.leases()) == 2)
    session.delete()
    assert isinstance(working.exception(), igo.NotFoundError)


WORKER = """
import concurrent.futures, os, signal, sys, time, igo
signal.signal(signal.SIGINT, signal.default_int_handler)

def objective(values):
    os.write(1, b"started\\n")
    time.sleep(600)

if __name__ == "__main__":
    pool = concurrent.futures.ProcessPoolExecutor(2) if sys.argv[2] == "pool" else None
    igo.work(igo.Client(sys.argv[1]).session("slow"), objective, executor=pool, lease=3600)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(("where", "count"), [("inline", 1), ("pool", 2)])
def test_a_signal_hands_candidates_back(server, client, spawn, tmp_path, number, where, count):
    session = client.create_session(SPACE, name="slow")
    (script := tmp_path / "worker.py").write_text(WORKER)
    worker = spawn([sys.executable, script, server.address, where], stdout=subprocess.PIPE)
    assert [worker.stdout.readline() for _ in range(count)] == ["started\n"] * count
    held = {lease.candidate_id for lease in session.leases()}
    # To the whole group, as a terminal or a scheduler sends it.
    os.killpg(worker.pid, number)
    assert worker.wait() in (-number, 128 + number)
    assert (session.leases(), session.status().evaluations) == ([], 0)
    assert {each.id for each in session.ask(count)} == held


def test_a_waiting_ask_follows_a_restart_and_a_resume(server, client, background):
    session = client.create_session(SPACE)
    session.pause()
    asking = background(session.ask)
    server.process.terminate()
    server.process.wait()
    server.start()
    session.resume()
    assert [each.id for each in asking.result()] == [each.candidate_id for each in session.leases()]
