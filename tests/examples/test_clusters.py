"""Each example starts a real local cluster, one of whose workers is killed while it evaluates."""

import contextlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import igo
from harness import ROOT, SPACE, eventually


@pytest.fixture
def on_loopback():
    """An environment in which neither engine reaches beyond this machine."""
    # A short path, since Ray puts sockets under it.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        # Without this file Ray asks the clouds' metadata services where it is, reporting or not.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        yield {
            **os.environ,
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "DASK_TEMPORARY_DIRECTORY": home,
        }


def busy_worker(driver):
    """A process of the example's own cluster that is waiting for a simulation."""
    assert driver.poll() is None, "the example ended before a worker could be killed"
    for process in psutil.Process(driver.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if any(word.endswith("plant.py") for word in process.cmdline()):
                return process.parent()
    return None


@pytest.mark.parametrize("example", ["on_dask.py", "on_ray.py"])
def test_a_killed_worker_costs_no_evaluation(server, client, spawn, on_loopback, example):
    driver = spawn(
        [sys.executable, ROOT / "examples/python" / example],
        env={**on_loopback, "IGO_SERVER": server.address},
        stdout=subprocess.PIPE,
    )
    eventually(lambda: driver.poll() or any(each.evaluations >= 10 for each in client.sessions()))
    victim = eventually(lambda: busy_worker(driver))
    assert victim.pid != driver.pid
    victim.kill()
    assert client.sessions()[0].state == "running"

    printed, _ = driver.communicate()
    (status,) = client.sessions()
    assert (driver.returncode, status.evaluations, status.failures) == (0, 100, 0)
    assert f"value={status.best.value}" in printed


def test_a_dask_client_will_do_as_the_executor_and_its_errors_are_stored(client):
    from dask.distributed import Client

    first = [{"x": 0, "n": 0}, {"x": 0, "n": 4}]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with Client(processes=False, **local) as cluster:
        result = igo.minimize(
            lambda p: 1 / p["n"],
            SPACE,
            max_evaluations=2,
            first=first,
            server=client,
            executor=cluster,
            workers=1,
        )
    assert result.history[0].failure.startswith("ZeroDivisionError")
    assert result.value == 0.25
