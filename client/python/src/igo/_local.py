"""A private server, for the length of a `with` block."""

import contextlib
import math
import os
import re
import secrets
import shutil
import subprocess
import threading
import time
from collections.abc import Iterator
from importlib import metadata
from typing import IO

from igo._access import File
from igo._client import Client
from igo._errors import UnavailableError
from igo._transport import log

# Ends the server once its standard input does, so that it cannot outlive even a killed Python.
_TIED_TO_STDIN = 'exec 3<&0; (read -r _ <&3; kill 0) >/dev/null 2>&1 & exec "$@"'


class _LockedError(UnavailableError):
    """Another program has locked the store's file, for now."""


@contextlib.contextmanager
def local_server(store: File = "memory") -> Iterator[Client]:
    """Runs the `igo` program for this process alone, and gives a client of it.

    `store` is an SQLite file, or "memory" to keep nothing afterwards.
    """
    with contextlib.ExitStack() as stack:
        client = None
        while client is None:
            try:
                client = stack.enter_context(_started(store))
            except _LockedError as error:
                log.warning("%s; trying again", error)
                time.sleep(1)
        yield client


def _program() -> str:
    """That of the igo-server package comes first: its environment need not be on PATH."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        for file in metadata.files("igo-server") or ():
            if file.name == "igo" and os.path.isfile(path := str(file.locate())):
                return path
    if found := shutil.which("igo"):
        return found
    raise UnavailableError(
        "there is no `igo` on PATH: install the igo-server wheel, or give server='HOST:PORT'"
    )


@contextlib.contextmanager
def _started(store: File) -> Iterator[Client]:
    program = _program()
    # Other users of a login node can reach its loopback too.
    token = secrets.token_hex(32)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("IGO_")}
    with subprocess.Popen(
        ["/bin/sh", "-c", _TIED_TO_STDIN, "sh", program, "serve", "--listen", "127.0.0.1:0"],
        env={**inherited, "IGO_STORE": os.fspath(store), "IGO_TOKEN": token},
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        # Out of reach of Ctrl-C, after which it must still take candidates back.
        start_new_session=True,
    ) as server:
        assert server.stdin and server.stderr
        relay = threading.Thread(target=_relay, args=[server.stderr], name="igo-log", daemon=True)
        try:
            address = _address_in(server.stderr)
            relay.start()
            with Client(
                address,
                token=token,
                tls_ca="",
                tls_client_cert="",
                tls_client_key="",
                patience=math.inf,
            ) as client:
                # It may wait long for a locked or full store, but nothing restarts it.
                client._transport.is_gone = lambda: server.poll() is not None
                yield client
        finally:
            # A line as well as the end of input, since forked children may hold the pipe open.
            with contextlib.suppress(OSError):
                server.stdin.write(b"\n")
            server.wait()
            if relay.is_alive():
                relay.join()


def _address_in(output: IO[bytes]) -> str:
    said = b""
    for line in output:
        if listening := re.search(rb"listening on (?:\S+://)?([\d.]+:\d+)", line):
            return listening[1].decode()
        said += line
    failure = _LockedError if b"database is locked" in said else UnavailableError
    raise failure(f"`igo serve` did not start: {said.decode(errors='replace').strip()}")


def _relay(output: IO[bytes]) -> None:
    for line in output:
        report = log.warning if re.search(rb"ERROR|panicked", line) else log.debug
        report("igo serve: %s", line.decode(errors="replace").rstrip())
