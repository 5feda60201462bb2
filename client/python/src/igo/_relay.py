"""A socket through which this machine's other processes report progress, with no igo or gRPC."""

import contextlib
import json
import os
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator

# Systems allow a socket's path about a hundred bytes, and a job's TMPDIR may take more.
_LONGEST_FOLDER = 70


@contextlib.contextmanager
def relaying(send: Callable[..., bool]) -> Iterator[str]:
    """Gives the socket's path, in a folder that only this user may enter.

    Each line is the arguments of `send` in JSON, and is answered with the digit 1 or 0.
    """
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
    with (
        tempfile.TemporaryDirectory(prefix="igo-", dir=None if is_short else "/tmp") as folder,
        socket.socket(socket.AF_UNIX) as listener,
    ):
        listener.bind(path := os.path.join(folder, "reports"))
        listener.listen(socket.SOMAXCONN)
        closing = threading.Event()
        accepting = _started(_accept, listener, send, closing)
        try:
            yield path
        finally:
            closing.set()
            # Closing a socket does not wake a thread that waits on it.
            with socket.socket(socket.AF_UNIX) as waker:
                if not waker.connect_ex(path):
                    accepting.join()


def _started(job: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=job, args=arguments, name="igo-relay", daemon=True)
    thread.start()
    return thread


def _accept(listener: socket.socket, send: Callable[..., bool], closing: threading.Event) -> None:
    with contextlib.suppress(OSError):
        while not closing.is_set():
            _started(_answer, listener.accept()[0], send)


def _answer(connection: socket.socket, send: Callable[..., bool]) -> None:
    # A process that is killed may leave half a line.
    with connection, connection.makefile("rb") as lines, contextlib.suppress(OSError, ValueError):
        for line in lines:
            connection.sendall(b"1" if send(*json.loads(line)) else b"0")
