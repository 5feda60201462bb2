"""Real servers and workers, as processes of the test."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import igo

ROOT = Path(__file__).resolve().parent.parent
SPACE = {"x": igo.Real(-5, 5), "n": igo.Integer(0, 20)}


def bowl(values):
    return (values["x"] - 1) ** 2 + (values["n"] - 7) ** 2


def eventually(condition, seconds=90):
    """The condition's first true value. The limit only ends a test that has gone wrong."""
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "the awaited condition never held"
        time.sleep(0.05)
    return found


def skip_loudly(reason):
    """CI has everything, so there a missing part is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        skip_loudly(f"{', '.join(missing)} could not be had")


class Server:
    """`igo serve` on a free port, which it keeps across restarts."""

    def __init__(self, spawn, folder, flags, store):
        self.address = "127.0.0.1:0"
        self._spawn = spawn
        self._log = folder / "server.log"
        self._flags = ["--store", store or folder / "igo.db", *flags]
        self.start()

    def start(self):
        with self._log.open("w") as log:
            command = ["igo", "serve", "--listen", self.address, *self._flags]
            self.process = self._spawn(command, stderr=log)
        self.address = eventually(self._announced_address)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _announced_address(self):
        assert self.process.poll() is None, self._log.read_text()
        found = re.search(r"listening on \S*?(127\.0\.0\.1:\d+)\D", self._log.read_text())
        return found and found[1]


def run(*command, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout.strip()


def copy_checkout(destination, *paths):
    """Copies what git would commit of these paths, changes included."""
    listing = "git", "ls-files", "--cached", "--others", "--exclude-standard", "--", *paths
    for name in run(*listing, cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, destination / name)
