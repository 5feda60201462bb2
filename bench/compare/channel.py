"""gRPC calls in batches, written straight to an HTTP/2 connection.

A comparison makes millions of small calls, and grpcio spends several times as long on each as the
server does. This covers only what they need: small messages, and at most one reply to a call.
"""

import itertools
import socket
import struct
from functools import cache

import hpack
from google.protobuf.message import Message

from igo.v1 import optimizer_pb2 as wire

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE = 0, 1, 3, 4, 6, 7, 8
END_STREAM = ACK = 1
END_HEADERS = 4
MESSAGE_PREFIX = struct.Struct(">BI")


def frame(kind: int, flags: int, stream: int, payload: bytes = b"") -> bytes:
    return struct.pack(">IBI", len(payload) << 8 | kind, flags, stream) + payload


@cache
def headers_for(method: str) -> bytes:
    """Never indexed, so that the same bytes serve every call."""
    path = f"/igo.v1.OptimizerService/{method}"
    fields = {":method": "POST", ":scheme": "http", ":path": path, ":authority": "localhost"}
    fields |= {"content-type": "application/grpc", "te": "trailers"}
    never_indexed = [(name, value, True) for name, value in fields.items()]
    return bytes(hpack.Encoder().encode(never_indexed, huffman=False))


class Channel:
    """One connection to a server."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(PREFACE + frame(SETTINGS, 0, 0))
        self.connection, self.reader = connection, connection.makefile("rb")
        self.decoder, self.streams = hpack.Decoder(), itertools.count(1, 2)

    def call(self, requests: list[Message]) -> list[Message | None]:
        """Makes the calls at once. An empty stream gives None, and an error raises."""
        methods = {next(self.streams): r.DESCRIPTOR.name.removesuffix("Request") for r in requests}
        frames = []
        for (stream, method), request in zip(methods.items(), requests, strict=True):
            body = request.SerializeToString()
            frames.append(frame(HEADERS, END_HEADERS, stream, headers_for(method)))
            frames.append(frame(DATA, END_STREAM, stream, MESSAGE_PREFIX.pack(0, len(body)) + body))
        self.connection.sendall(b"".join(frames))
        bodies = self.receive(list(methods))
        return [
            getattr(wire, f"{method}Response").FromString(body[MESSAGE_PREFIX.size :])
            if (body := bodies[stream])
            else None
            for stream, method in methods.items()
        ]

    def receive(self, streams: list[int]) -> dict[int, bytes]:
        bodies, unfinished = dict.fromkeys(streams, b""), len(streams)
        while unfinished:
            head, flags, stream = struct.unpack(">IBI", self.reader.read(9))
            kind, payload = head & 0xFF, self.reader.read(head >> 8)
            if kind == DATA:
                bodies[stream] += payload
            elif kind == HEADERS:
                fields = dict(self.decoder.decode(payload))
                if flags & END_STREAM and fields.get("grpc-status") != "0":
                    raise ConnectionError(f"a call failed: {fields}")
                unfinished -= flags & END_STREAM
            elif kind in (SETTINGS, PING) and not flags & ACK:
                self.connection.sendall(frame(kind, ACK, 0, payload if kind == PING else b""))
            elif kind in (RST_STREAM, GOAWAY):
                raise ConnectionError(f"the server broke off: {payload!r}")
        if received := sum(map(len, bodies.values())):
            self.connection.sendall(frame(WINDOW_UPDATE, 0, 0, struct.pack(">I", received)))
        return bodies
