"""Sending a list of points whole, or else in parts that a proxy takes."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from igo._transport import TooLargeError, Transport
from igo.v1 import optimizer_pb2 as wire
from igo.v1 import session_pb2, space_pb2


def add_evaluations(
    transport: Transport, session: str, results: Sequence[session_pb2.Evaluation]
) -> int:
    copies: Counter[tuple[bytes, float | None]] = Counter()

    def send(part: slice) -> int:
        keys = [_identity(result) for result in results[part]]
        request = wire.AddEvaluationsRequest(
            session=session, evaluations=results[part], earlier_copies=[copies[key] for key in keys]
        )
        added = transport.call(request, wire.AddEvaluationsResponse).added
        copies.update(keys)
        return added

    return _in_parts(len(results), send)


def enqueue(transport: Transport, session: str, points: Sequence[space_pb2.Point]) -> int:
    def send(part: slice) -> int:
        request = wire.EnqueuePointsRequest(session=session, points=points[part])
        return transport.call(request, wire.EnqueuePointsResponse).queued

    return _in_parts(len(points), send)


def _in_parts(count: int, send: Callable[[slice], int]) -> int:
    start, size, total = 0, count, 0
    while start < count:
        try:
            total += send(slice(start, start + size))
            start += size
        except TooLargeError:
            if size == 1:
                raise
            size //= 2
    return total


def _identity(result: session_pb2.Evaluation) -> tuple[bytes, float | None]:
    """What makes two results the same to the server."""
    has_value = result.HasField("value") and not math.isnan(result.value)
    point = result.candidate.SerializeToString(deterministic=True)
    return point, result.value if has_value else None
