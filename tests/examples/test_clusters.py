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
from harness import ROOT, SPACE, eventually, run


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
    shown = printed.split("best value ")[1].split()[0]
    assert float(shown) == pytest.approx(status.best.value, rel=1e-5)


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


WORKER_ONLY = """
class Drag:
    def __float__(self):
        return 0.5

class MeshError(Exception):
    pass
"""
DASK_DRIVER = """
import sys
import igo
from dask.distributed import Client

def prepare(folder):
    sys.path.append(folder)
    for name in [name for name in sys.modules if name.partition(".")[0] == "igo"] + ["igo"]:
        sys.modules[name] = None

def objective(values, key=None):
    import worker_only
    assert (key or values["key"]) == 1
    if (values["x"] if isinstance(values, dict) else values[0]) < 0:
        raise worker_only.MeshError("too coarse")
    return worker_only.Drag()

if __name__ == "__main__":
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        cluster.run(prepare, sys.argv[1])
        options = dict(first=[{"x": -1}, {"x": 1}], executor=cluster, workers=1)
        # A setting may be named as an argument of Dask's is.
        options["scenarios"] = [{"key": 1}]
        for space in {"x": igo.Real(-5, 5)}, [(-5, 5)]:
            result = igo.minimize(objective, space, max_evaluations=2, **options)
            print(result.value, result.history[0].failure.splitlines()[0])
"""


def test_dask_workers_need_no_igo_and_the_driver_none_of_their_types(on_loopback, tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "library/worker_only.py").write_text(WORKER_ONLY)
    (tmp_path / "driver.py").write_text(DASK_DRIVER)
    printed = run(sys.executable, tmp_path / "driver.py", tmp_path / "library", env=on_loopback)
    assert printed.splitlines() == ["0.5 worker_only.MeshError: too coarse"] * 2


RAY_DRIVER = """
import pathlib, sys, time
import igo, ray
from on_ray import RayExecutor

def objective(values, folder=pathlib.Path(sys.argv[1])):
    (folder / repr(values["x"])).touch()
    while True:
        time.sleep(0.1)

ray.init("local", num_cpus=1, include_dashboard=False)
executor = RayExecutor(num_cpus=1)
with igo.Client() as client:
    session = client.create_session({"x": igo.Real(0, 1)}, name="stopped")
    igo.work(session, objective, executor=executor, workers=4, lease=6)
# The one CPU is free only if no evaluation is left.
print(executor.submit(str, "free").result())
"""


def test_stopping_a_session_cancels_its_ray_tasks(server, client, spawn, on_loopback, tmp_path):
    examples = str(ROOT / "examples/python")
    driver = spawn(
        [sys.executable, "-c", RAY_DRIVER, tmp_path],
        env={**on_loopback, "IGO_SERVER": server.address, "PYTHONPATH": examples},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    eventually(lambda: driver.poll() is not None or any(tmp_path.iterdir()))
    client.session("stopped").stop()
    printed, complaints = driver.communicate()
    assert (driver.returncode, printed.split()[-1:]) == (0, ["free"]), complaints
    assert "InvalidStateError" not in complaints


STOPPING_DRIVER = """
import sys
import igo

def rising(p):
    for step in range(1, 21):
        yield (1 + p["x"] ** 2) * step

def calling(p, report):
    import igo
    try:
        for step, value in enumerate(rising(p), 1):
            report(step, value)
    except igo.RunStopped:
        open(caught, "w").close()
        raise
    return value

def forget_igo():
    for name in [name for name in sys.modules if name.partition(".")[0] == "igo"] + ["igo"]:
        sys.modules[name] = None

def search(objective):
    stop_early = {"last_step": 20, "only_worsens": ["value"]}
    options = dict(first=[{"x": 0}, {"x": 5}], max_evaluations=2, executor=executor, workers=1)
    result = igo.minimize(objective, {"x": igo.Real(0, 5)}, stop_early=stop_early, **options)
    print("found", result.value, result.status.stopped, result.status.failures)

if __name__ == "__main__":
    caught = sys.argv[2]
    if sys.argv[1] == "ray":
        import ray
        from on_ray import RayExecutor
        ray.init("local", num_cpus=1, include_dashboard=False)
        executor = RayExecutor(num_cpus=1)
    else:
        from dask.distributed import Client
        executor = Client(n_workers=1, host="127.0.0.1", dashboard_address=None)
    search(calling)
    executor.submit(forget_igo).result()
    search(rising)
    for function, jac in (lambda x: (x @ x, 2 * x), True), (lambda x: x @ x, lambda x: 2 * x):
        options = dict(jac=jac, max_evaluations=2, executor=executor, workers=1)
        print("gradients", igo.minimize(function, [(-1, 2)] * 2, **options).status.with_gradients)
"""


@pytest.mark.parametrize("engine", ["dask", "ray"])
def test_runs_stop_and_have_gradients_on_workers_without_igo_too(on_loopback, tmp_path, engine):
    (tmp_path / "driver.py").write_text(STOPPING_DRIVER)
    environment = {**on_loopback, "PYTHONPATH": str(ROOT / "examples/python")}
    caught = tmp_path / "caught"
    printed = run(sys.executable, tmp_path / "driver.py", engine, caught, env=environment)
    assert printed.count("found 20.0 1 0") == 2 and caught.exists()
    assert printed.count("gradients 2") == 2
