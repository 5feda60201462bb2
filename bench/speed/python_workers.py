"""Four Python workers on igo, beside four on Optuna's gRPC proxy with a journal file.

python python_workers.py IGO_BINARY
"""

import multiprocessing
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median

import optuna
from optuna.storages import GrpcStorageProxy, JournalStorage, run_grpc_proxy_server
from optuna.storages.journal import JournalFileBackend

import igo

WORKERS = 4
DIMENSIONS = 10
# The two sides take turns, so that a change in the machine's load hits both.
TURNS = 5
SECONDS = 10.0
HOST = "127.0.0.1"

warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
optuna.logging.set_verbosity(optuna.logging.ERROR)


def objective(x: Iterable[float], step: int) -> float:
    """The distance from a point that goes back and forth, so that the search never ends."""
    optimum = abs(step % 400 - 200) / 100
    return sum((entry - optimum) ** 2 for entry in x)


def per_second(evaluate: Callable[[int], None]) -> float:
    began, steps = time.monotonic(), 0
    while time.monotonic() - began < SECONDS:
        evaluate(steps)
        steps += 1
    return steps / (time.monotonic() - began)


def igo_worker(port: int) -> float:
    space = {"x": igo.Real(-5, 5, size=DIMENSIONS)}
    session = igo.Client(f"{HOST}:{port}").create_session(space, name="speed", algorithm="cma")

    def evaluate(step: int) -> None:
        [candidate] = session.ask()
        session.tell(candidate, objective(candidate.values["x"], step))

    return per_second(evaluate)


def optuna_worker(port: int) -> float:
    study = optuna.create_study(
        study_name="speed",
        storage=GrpcStorageProxy(host=HOST, port=port),
        sampler=optuna.samplers.CmaEsSampler(),
        load_if_exists=True,
    )

    def evaluate(step: int) -> None:
        trial = study.ask()
        x = [trial.suggest_float(f"x{axis}", -5, 5) for axis in range(DIMENSIONS)]
        study.tell(trial, objective(x, step))

    return per_second(evaluate)


def serve_optuna(journal: str, port: int) -> None:
    run_grpc_proxy_server(JournalStorage(JournalFileBackend(journal)), host=HOST, port=port)


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def rate(worker: Callable[[int], float], port: int) -> float:
    """The evaluations a second of all workers, once the server listens."""
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                break
        time.sleep(0.1)
    with multiprocessing.Pool(WORKERS) as pool:
        return sum(pool.map(worker, [port] * WORKERS, chunksize=1))


def igo_rate(binary: str, folder: Path) -> float:
    port = free_port()
    serve = [binary, "serve", "--listen", f"{HOST}:{port}", "--store", str(folder / "igo.db")]
    with subprocess.Popen(serve, stderr=subprocess.DEVNULL) as server:
        try:
            return rate(igo_worker, port)
        finally:
            server.terminate()


def optuna_rate(folder: Path) -> float:
    port = free_port()
    proxy = multiprocessing.Process(target=serve_optuna, args=(str(folder / "journal.log"), port))
    proxy.start()
    try:
        return rate(optuna_worker, port)
    finally:
        proxy.terminate()


def main(binary: str) -> None:
    pairs = []
    for _ in range(TURNS):
        with tempfile.TemporaryDirectory() as folder:
            pairs.append((igo_rate(binary, Path(folder)), optuna_rate(Path(folder))))
    ours, theirs = map(median, zip(*pairs, strict=True))
    ratios = [ours / theirs for ours, theirs in pairs]
    print(
        f"{WORKERS} Python workers: {ours:.0f} evaluations a second; "
        f"Optuna {optuna.__version__}: {theirs:.1f}; "
        f"ratio {median(ratios):.1f} (from {min(ratios):.1f} to {max(ratios):.1f})"
    )


if __name__ == "__main__":
    main(sys.argv[1])
