"""Sending a list of points whole, or else in parts that the server and any proxy take."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from typing import TypeVar

from igo._errors import Error
from igo._records import is_among
from igo._transport import TooLargeError, Transport
from igo.v1 import optimizer_pb2 as wire
from igo.v1 import session_pb2, space_pb2

Item = TypeVar("Item", session_pb2.Evaluation, space_pb2.Point)
Reply = TypeVar("Reply")

# The server's limits for one request, less room for the session's id.
_MOST_ITEMS = 100_000
_MOST_BYTES = (16 << 20) - 1024
# An item's tag and length, and its count of earlier copies.
_FRAMING = 10


def add_evaluations(
    transport: Transport,
    session: str,
    results: Sequence[session_pb2.Evaluation],
    needed: Sequence[str],
) -> list[wire.AddEvaluationsResponse]:
    def send(
        part: Sequence[session_pb2.Evaluation], copies: list[int]
    ) -> wire.AddEvaluationsResponse:
        request = wire.AddEvaluationsRequest(
            session=session, evaluations=part, earlier_copies=copies
        )
        return transport.call(request, wire.AddEvaluationsResponse)

    def identity(result: session_pb2.Evaluation) -> Hashable:
        """The point, and the value unless the server will make the result a failure."""
        single = (name for name in needed[1:] if not is_among(name, result.series))
        numbers = [result.value, *(result.outputs.get(name, math.nan) for name in single)]
        has_value = result.HasField("value") and not any(map(math.isnan, numbers))
        point = space_pb2.Point(values=result.candidate.values)
        return _bytes_of(point), result.value if has_value else None

    return _in_parts(results, identity, send)


def enqueue(transport: Transport, session: str, points: Sequence[space_pb2.Point]) -> int:
    def send(part: Sequence[space_pb2.Point], copies: list[int]) -> int:
        request = wire.EnqueuePointsRequest(session=session, points=part, earlier_copies=copies)
        return transport.call(request, wire.EnqueuePointsResponse).queued

    return sum(_in_parts(points, _bytes_of, send))


def _bytes_of(point: space_pb2.Point) -> bytes:
    return point.SerializeToString(deterministic=True)


def _in_parts(
    items: Sequence[Item],
    identity: Callable[[Item], Hashable],
    send: Callable[[Sequence[Item], list[int]], Reply],
) -> list[Reply]:
    """`send` gets each part, and how many times the earlier ones had each of its items."""
    sizes = [item.ByteSize() + _FRAMING for item in items]
    sent: Counter[Hashable] = Counter()
    replies: list[Reply] = []
    start, most_bytes = 0, _MOST_BYTES
    while start < len(items):
        end = start + _fitting(sizes[start : start + _MOST_ITEMS], most_bytes)
        part: Sequence[Item] = items[start:end]
        keys = [] if len(part) == len(items) else [*map(identity, part)]
        try:
            replies.append(send(part, [sent[key] for key in keys]))
        except Error as error:
            if isinstance(error, TooLargeError) and len(part) > 1:
                most_bytes = sum(sizes[start:end]) // 2
                continue
            if start:
                error.args = (f"after the first {start}, which are in: {error}",)
            raise
        sent.update(keys)
        start = end
    return replies


def _fitting(sizes: Sequence[int], most_bytes: int) -> int:
    """How many of the first items fit. One that is too large goes alone, to be refused."""
    return max(1, bisect_right([*accumulate(sizes)], most_bytes))
