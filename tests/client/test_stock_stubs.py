"""What a client sees that has only the generated messages and gRPC's defaults."""

import re
import urllib.request

import grpc
import pytest

import igo
from harness import eventually
from igo.v1 import optimizer_pb2 as wire


@pytest.fixture
def stream(server):
    with grpc.insecure_channel(server.address) as channel:

        def start(request, reply, **options):
            method = request.DESCRIPTOR.name.removesuffix("Request")
            path = f"/igo.v1.OptimizerService/{method}"
            send = channel.unary_stream(path, type(request).SerializeToString, reply.FromString)
            return send(request, **options)

        yield start


def asks_counted(server, code):
    with urllib.request.urlopen(f"http://{server.address}/metrics") as page:
        found = re.search(rf'method="Ask",code="{code}"}} (\d+)', page.read().decode())
    return int(found[1]) if found else 0


def test_a_deadline_that_passes_is_reported_and_counted_as_such(server, client, stream):
    client.create_session({"x": igo.Real(0, 1)}, name="wing").pause()
    request = wire.AskRequest(session="wing")
    calls = [stream(request, wire.AskResponse, timeout=2 + k / 50) for k in range(40)]
    abandoned = stream(request, wire.AskResponse, timeout=600)
    assert {call.code() for call in calls} == {grpc.StatusCode.DEADLINE_EXCEEDED}
    abandoned.cancel()
    eventually(
        lambda: sum(asks_counted(server, c) for c in ("DeadlineExceeded", "Cancelled")) == 41
    )
    assert asks_counted(server, "Cancelled") >= 1
    assert asks_counted(server, "DeadlineExceeded") > asks_counted(server, "Cancelled")


def test_one_huge_session_does_not_end_the_listing(client, stream):
    space = {f"thickness_of_element_{k}": igo.Real(0, 1) for k in range(70_000)}
    huge = client.create_session(space, name="huge", algorithm="random")
    huge.tell(huge.ask()[0], 1.5)
    client.create_session({"x": igo.Real(0, 1)}, name="small")
    listed = list(stream(wire.ListSessionsRequest(), wire.ListSessionsResponse))
    assert [(each.abridged, len(each.session.spec.parameters)) for each in listed] == [
        (True, 0),
        (False, 1),
    ]
    assert listed[0].session.best.value == 1.5
    assert len(client.sessions()[0].best.values) == 70_000
