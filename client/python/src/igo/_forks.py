"""Living with fork, which gRPC's threads do not survive."""

import os

from igo._errors import Error

_SWITCH = "GRPC_ENABLE_FORK_SUPPORT"
_owner: int | None = None


def claim_grpc() -> None:
    """Call before any use of gRPC.

    Its fork handlers can hang a child that is forked during a call, as by an objective that uses
    multiprocessing. With them off, forking is safe, but the child cannot use gRPC itself.
    """
    global _owner
    if _owner == os.getpid():
        return
    is_off = os.environ.setdefault(_SWITCH, "0") == "0"
    _owner = _owner or os.getpid()
    if is_off and _owner != os.getpid():
        raise Error(
            "this process was forked from one that had connected to igo, and gRPC does not survive "
            "that: start it with multiprocessing.get_context('spawn'), or use igo.work(executor=)"
        )
