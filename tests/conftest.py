import contextlib
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

import igo
from harness import ROOT, Server


@pytest.fixture(scope="session", autouse=True)
def binary(tmp_path_factory):
    """Puts the binary under test on PATH as `igo`, and hides the user's own IGO_ settings."""
    binary = Path(os.environ.get("IGO_BINARY") or ROOT / "target/debug/igo").resolve()
    assert binary.is_file(), f"there is no {binary}: run `cargo build`, or set IGO_BINARY"
    folder = tmp_path_factory.mktemp("bin")
    (folder / "igo").symlink_to(binary)
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if re.match("IGO_(?!TEST_)", name)]:
            patch.delenv(name)
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        yield binary


@pytest.fixture
def spawn():
    """Starts processes, each in a group of its own that ends with the test."""
    started = []

    def start(command, **options):
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def serve(spawn, tmp_path_factory):
    def start(*flags, store=None):
        return Server(spawn, tmp_path_factory.mktemp("server"), flags, store)

    return start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture
def client(server):
    with igo.Client(server.address) as client:
        yield client


@pytest.fixture
def dead_address():
    """A port that refuses connections, and that nothing else can take meanwhile."""
    with contextlib.closing(socket.socket()) as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def pytest_terminal_summary(terminalreporter):
    if skipped := terminalreporter.stats.get("skipped"):
        banner = f"{len(skipped)} TESTS WERE SKIPPED, AND PROVE NOTHING: the reasons follow"
        terminalreporter.write_sep("!", banner, red=True, bold=True)
