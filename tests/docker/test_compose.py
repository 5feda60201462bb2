import os
import re
import signal
import time

import pytest

import igo
from harness import eventually, run

pytestmark = pytest.mark.timeout(900)

UP = "up", "--detach", "--scale", "worker=4"


def exit_codes(containers):
    return run("docker", "wait", *containers).split()


def start_endless(stack):
    """Four workers on a session without a budget, so that no fault comes too late."""
    stack.compose("up", "--detach", "session")
    assert exit_codes(stack.containers("session")) == ["0"]
    session = stack.client().session("pid")
    session.update(max_evaluations=None)
    stack.compose(*UP)
    return session, stack.containers("worker")


def results(session):
    return [(each.id, each.value) for each in session.evaluations()]


def wait_for_work_by(session, workers):
    seen, hosts = session.status().evaluations, {worker[:12] for worker in workers}
    eventually(lambda: hosts <= {each.worker[:12] for each in session.evaluations(seen)})


def send(worker, number):
    """To the container's igo, since `docker pause` can fail on a busy machine."""
    processes = run("docker", "top", worker, "-o", "pid,comm")
    os.kill(int(re.search(r"(\d+)\s+igo$", processes, re.MULTILINE)[1]), number)


def freeze_at_work(session, worker):
    """Stops the worker while it holds a candidate, and returns that candidate's id."""

    def attempt():
        send(worker, signal.SIGSTOP)
        # Lets a Tell that was on its way arrive.
        time.sleep(0.5)
        for lease in session.leases():
            if lease.worker.startswith(worker[:12]):
                return lease.candidate_id
        send(worker, signal.SIGCONT)
        return None

    return eventually(attempt)


def evaluation_of(session, candidate_id):
    return eventually(lambda: [e for e in session.evaluations() if e.id == candidate_id])[0]


def survives(session, workers, *fault):
    acknowledged = results(session)
    for command in fault:
        run("docker", *command)
    wait_for_work_by(session, workers)
    assert results(session)[: len(acknowledged)] == acknowledged


def finish(session, workers):
    session.pause()
    status = session.status()
    budget = status.evaluations + status.pending + 20
    session.update(max_evaluations=budget)
    session.resume()
    assert exit_codes(workers) == ["0"] * len(workers)
    assert len(dict(results(session))) == session.status().evaluations == budget
    assert session.status().failures == 0


def test_up_optimizes_the_example(stack):
    stack.compose(*UP)
    assert exit_codes(stack.containers("worker")) == ["0"] * 4
    with stack.client() as client:
        session = client.session("pid")
        status, first = session.status(), session.evaluations()[:10]
    assert (status.finish_cause, status.evaluations, status.failures) == ("budget", 400, 0)
    assert status.best.value < min(each.value for each in first)
    assert "400" in stack.compose("run", "--rm", "--no-deps", "-T", "worker", "show", "pid")

    (server,) = stack.containers("server")
    assert stack.inspect(server)["State"]["Health"]["Status"] == "healthy"
    assert run("docker", "exec", server, "id", "-u") == "10001"
    tokens = {stack.token("full"), stack.token("read")}
    assert len(tokens) == 2 and all(re.fullmatch("[0-9a-f]{64}", token) for token in tokens)
    assert not any(token in stack.compose("logs") for token in tokens)
    with pytest.raises(igo.AccessError):
        igo.Client(stack.addresses[0])

    # The volumes keep the results and the tokens when the containers go.
    stack.compose("down")
    stack.compose("up", "--detach", "session")
    assert stack.token() in tokens
    with stack.client() as client:
        assert client.session("pid").status().evaluations == 400


def test_a_killed_worker_a_cut_off_worker_and_a_restarted_server_lose_nothing(stack):
    session, workers = start_endless(stack)
    wait_for_work_by(session, workers)

    killed = workers.pop()
    orphan = freeze_at_work(session, killed)
    run("docker", "kill", killed)
    assert not evaluation_of(session, orphan).worker.startswith(killed[:12])

    cut_off = workers[0]
    (network,) = stack.inspect(cut_off)["NetworkSettings"]["Networks"]
    stranded = freeze_at_work(session, cut_off)
    run("docker", "network", "disconnect", network, cut_off)
    send(cut_off, signal.SIGCONT)
    assert not evaluation_of(session, stranded).worker.startswith(cut_off[:12])
    survives(session, workers, ["network", "connect", network, cut_off])

    (server,) = stack.containers("server")
    survives(session, workers, ["kill", server], ["start", server])
    finish(session, workers)


def test_the_overlay_survives_its_server_and_its_database(stack):
    stack.add_overlay()
    session, workers = start_endless(stack)
    (server,), (standby,), (database,) = map(stack.containers, ["server", "standby", "postgres"])
    eventually(lambda: stack.inspect(standby)["State"]["Health"]["Status"] == "healthy")
    assert run("docker", "exec", standby, "igo", "health", "--allow-standby") == "standby"
    wait_for_work_by(session, workers)

    survives(session, workers, ["kill", server])
    survives(session, workers, ["kill", database], ["start", database])
    assert stack.inspect(standby)["RestartCount"] == 0
    finish(session, workers)
