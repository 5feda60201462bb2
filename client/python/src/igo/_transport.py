"""Calls that are repeated, on one address after another, until a server answers."""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import grpc
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message import Message

from igo import _errors
from igo._access import Address, Tls
from igo._diagnosis import diagnose
from igo._forks import claim_grpc
from igo.v1 import insight_pb2, optimizer_pb2, progress_pb2, revision_pb2

log = logging.getLogger("igo")
Reply = TypeVar("Reply", bound=Message)

_PATHS = {
    method.name: f"/{service.full_name}/{method.name}"
    for file in (optimizer_pb2, revision_pb2, insight_pb2, progress_pb2)
    for service in file.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
_STREAMING = {
    method.name
    for service in FileDescriptorProto.FromString(optimizer_pb2.DESCRIPTOR.serialized_pb).service
    for method in service.method
    if method.server_streaming
}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 3.0
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # Pings notice a dead server, and keep a NAT's entry alive under a waiting Ask.
    ("grpc.keepalive_time_ms", 15_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    # Despite its name, the minimum is the time allowed for connecting.
    ("grpc.min_reconnect_backoff_ms", 5_000),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2_000),
    ("grpc.dns_min_time_between_resolutions_ms", 1_000),
    ("grpc.use_local_subchannel_pool", 1),
    # Calls are repeated here, and being ready to repeat them itself costs gRPC time.
    ("grpc.enable_retries", 0),
    # Without this, grpcio starts a thread for each call.
    ("SingleThreadedUnaryStream", 1),
    # Clusters set http_proxy for the way out; the server is inside.
    ("grpc.enable_http_proxy", 0),
]
_PASSING = {
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.CANCELLED,
    grpc.StatusCode.UNKNOWN,
    grpc.StatusCode.DEADLINE_EXCEEDED,
}
_REFUSALS = {
    grpc.StatusCode.INVALID_ARGUMENT: _errors.InvalidArgumentError,
    grpc.StatusCode.OUT_OF_RANGE: _errors.InvalidArgumentError,
    grpc.StatusCode.NOT_FOUND: _errors.NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: _errors.AlreadyExistsError,
    grpc.StatusCode.UNAUTHENTICATED: _errors.AccessError,
    grpc.StatusCode.PERMISSION_DENIED: _errors.AccessError,
}


class CancelledError(_errors.Error):
    """A call was ended by its `Patience`."""


class TooLargeError(_errors.InvalidArgumentError):
    """A proxy takes no request of this size."""


class Patience:
    """How long calls wait for an absent server, and a way for its maker to end other threads'."""

    def __init__(self, seconds: float, *, deadline: float | None = None) -> None:
        self.seconds = seconds
        self.deadline = deadline
        self.cancelled = threading.Event()
        self.calls: set[Any] = set()
        self.maker = threading.get_ident()

    @classmethod
    def at_most(cls, seconds: float) -> "Patience":
        """For a last word to a server that may be hanging."""
        return cls(seconds, deadline=seconds)

    @classmethod
    def once(cls, seconds: float) -> "Patience":
        """Like `at_most`, but with no second try."""
        return cls(0, deadline=seconds)

    def cancel(self) -> None:
        self.cancelled.set()
        for call in self.calls.copy():
            call.cancel()


class Transport:
    def __init__(
        self, addresses: Sequence[Address], token: str | None, tls: Tls, patience: float
    ) -> None:
        claim_grpc()
        self.addresses = addresses
        # Whether the server is known never to come back.
        self.is_gone: Callable[[], bool] = lambda: False
        self._usual_patience = Patience(patience)
        self._tls = tls
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._channels = [
            grpc.secure_channel(f"dns:///{address}", tls.credentials(), _CHANNEL_OPTIONS)
            if address.tls
            else grpc.insecure_channel(f"dns:///{address}", _CHANNEL_OPTIONS)
            for address in addresses
        ]
        self._stubs: dict[tuple[int, type[Message], bool], Any] = {}
        self._current = 0
        self._has_answered = False
        self._is_closed = False

    def close(self) -> None:
        self._is_closed = True
        for channel in self._channels:
            channel.close()

    def call(self, request: Message, reply: type[Reply], patience: Patience | None = None) -> Reply:
        return self.gather(request, reply, patience)[0]

    def gather(
        self, request: Message, reply: type[Reply], patience: Patience | None = None
    ) -> list[Reply]:
        """A whole stream. A break in it repeats the call."""
        replies: list[Reply] = []

        def afresh() -> Message:
            replies.clear()
            return request

        for each in self.stream(afresh, reply, patience):
            replies.append(each)
        return replies

    def stream(
        self, request: Callable[[], Message], reply: type[Reply], patience: Patience | None = None
    ) -> Iterator[Reply]:
        """Replies as they come. After a break, `request` says how to go on."""
        patience = patience or self._usual_patience
        outage = None
        while True:
            causes = {}
            first = self._current
            for index in [*range(first, len(self._channels)), *range(first)]:
                try:
                    for each in self._attempt(index, request(), reply, patience):
                        self._current, self._has_answered, outage = index, True, None
                        yield each
                    return
                except grpc.RpcError as error:
                    address = self.addresses[index]
                    causes[address] = self._passing_cause(error, address, patience)
            outage = outage or _Outage(patience, is_news=self._has_answered)
            outage.wait(causes, is_final=self.is_gone())

    def _attempt(
        self, index: int, request: Message, reply: type[Reply], patience: Patience
    ) -> Iterator[Reply]:
        claim_grpc()
        if self._is_closed:
            raise _errors.Error("this client has been closed")
        # A blocking call is cheaper, but nothing except a signal can end it early.
        may_block = patience is self._usual_patience or patience.maker == threading.get_ident()
        send = self._stub(index, type(request), reply, may_block)
        call = send(request, timeout=patience.deadline, metadata=self._metadata)
        if isinstance(call, reply):
            yield call
            return
        patience.calls.add(call)
        try:
            if patience.cancelled.is_set():
                raise CancelledError
            yield from call
        finally:
            patience.calls.discard(call)
            call.cancel()

    def _stub(
        self, index: int, request: type[Message], reply: type[Message], may_block: bool
    ) -> Any:
        """A function that gives the one reply where it may block, and else a stream of replies."""
        key = (index, request, may_block)
        if key not in self._stubs:
            method = request.DESCRIPTOR.name.removesuffix("Request")
            channel = self._channels[index]
            # On the wire, a single reply is a stream of one.
            blocks = may_block and method not in _STREAMING
            self._stubs[key] = (channel.unary_unary if blocks else channel.unary_stream)(
                _PATHS[method], request.SerializeToString, reply.FromString
            )
        return self._stubs[key]

    def _passing_cause(self, error: grpc.RpcError, address: Address, patience: Patience) -> str:
        """Raises, unless another try may succeed."""
        code, message = error.code(), error.details() or ""
        if patience.cancelled.is_set():
            raise CancelledError from None
        if code == grpc.StatusCode.UNKNOWN and "status: 413" in message:
            raise TooLargeError(
                f"a proxy at {address} refused the request as too large (HTTP 413): raise its limit"
            ) from None
        # A connection that breaks inside a message is reported as INTERNAL.
        is_broken = code == grpc.StatusCode.INTERNAL and "RST_STREAM" in message
        if code in _PASSING or is_broken:
            return (None if self._has_answered else diagnose(address, self._tls)) or message
        if code == grpc.StatusCode.UNAUTHENTICATED:
            message = f"the server at {address} refused this client: {message}"
            if "token" in message:
                message += ". Give it as igo.Client's `token` or `token_file`, or in IGO_TOKEN"
        if code == grpc.StatusCode.UNIMPLEMENTED:
            message = f"the server at {address} is not an igo server, or is too old for this call"
        raise _REFUSALS.get(code, _errors.Error)(message) from None


class _Outage:
    def __init__(self, patience: Patience, *, is_news: bool) -> None:
        self._patience = patience
        self._is_news = is_news
        self._end = time.monotonic() + patience.seconds
        self._pause = _FIRST_PAUSE

    def wait(self, causes: dict[Address, str], *, is_final: bool) -> None:
        message = "; ".join(
            f"the igo server at {address} is unavailable: {cause}"
            for address, cause in causes.items()
        )
        left = self._end - time.monotonic()
        if left <= 0 or is_final:
            raise _errors.UnavailableError(message)
        if self._is_news:
            log.warning("%s; trying again", message)
            self._is_news = False
        # Jitter keeps a farm from coming back all at once. The user's seeded generator is spared.
        jitter = random.SystemRandom().uniform(0.5, 1.0)
        if self._patience.cancelled.wait(min(left, self._pause * jitter)):
            raise CancelledError
        self._pause = min(_LONGEST_PAUSE, self._pause * 2)
