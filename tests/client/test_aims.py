"""A tolerance, the advice, other optima and orderings."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import igo
from igo.v1 import optimizer_pb2 as wire

PLANE = {"x": igo.Real(-2, 2), "y": igo.Real(-1, 1)}
JOBS = {"jobs": igo.Categorical(["a", None, (1, 2)], size=3, distinct=True)}


def bowl(p):
    return math.pi + (p["x"] - 1) ** 2 + p["y"] ** 2


def two_basins(p):
    return min(4 * (p["x"] + 1) ** 2, 0.5 + 4 * (p["x"] - 1) ** 2) + p["y"] ** 2


def test_a_tolerance_needs_no_budget_and_a_budget_lets_it_go_on(client):
    options = {"seed": 1, "server": client, "name": "bowl"}
    result = igo.minimize(bowl, PLANE, tolerance=0.01, **options)
    assert (result.status.finish_cause, result.status.tolerance) == ("tolerance", 0.01)
    assert (result.advice.outlook, result.advice.least_gain) == ("unlikely", 0.01)
    assert result.value == pytest.approx(math.pi, abs=0.05)
    assert f"best value {round(result.value, 2)} after" in str(result)
    assert "advice: going on is unlikely to pay" in str(result)
    assert repr(result.value) in repr(result)

    budget = len(result.history) + 3
    more = igo.minimize(bowl, PLANE, tolerance=0.01, max_evaluations=budget, **options)
    assert (len(more.history), more.status.finish_cause) == (budget, "budget")
    with pytest.raises(igo.AlreadyExistsError, match="tolerance was"):
        igo.minimize(bowl, PLANE, tolerance=0.001, **options)
    session = client.session("bowl")
    status = session.update(tolerance=0.001, alternatives=2)
    assert (session.advice().least_gain, status.alternatives) == (0.001, 2)
    assert session.update(tolerance=None).tolerance is None


def test_the_result_lists_the_optima_and_prints_how_they_differ():
    grid = [{"x": i / 4, "y": j / 4} for i in range(-8, 9) for j in range(-4, 5)]
    known = [(point, two_basins(point)) for point in grid]
    result = igo.minimize(two_basins, PLANE, known=known, max_evaluations=1, algorithm="random")
    assert [(each.value, each.values["x"], each.differences) for each in result.optima] == [
        (0, -1, {}),
        (0.5, 1, {"x": 0.5}),
    ]
    assert str(result).endswith("optima:\n  0.0  the best\n  0.5  x = 1.0 (best -1.0)")


def test_a_printed_point_has_the_digits_that_matter_for_each_range():
    space = {
        "wide": igo.Real(0, 1e6),
        "narrow": igo.Real([1000, 0], [1000.02, 1.23456789]),
        "log": igo.Real(1e-9, 1e3, log=True),
        "open": igo.Real(),
    }
    point = {
        "wide": 0.3712345,
        "narrow": [1000.0012345678, 1.23456789],
        "log": 1.23456789e-7,
        "open": 123.456789,
    }
    result = igo.minimize(lambda _: 9.791234567, space, first=[point], max_evaluations=1)
    assert str(result).splitlines()[:5] == [
        "best value 9.79123 after 1 evaluations",
        "  wide = 0.371",
        "  narrow = [1000.0012346, 1.23456789]",
        "  log = 1.23457e-07",
        "  open = 123.457",
    ]
    assert result.values["open"] == 123.456789


def test_each_ordering_is_tried_once(client):
    result = igo.minimize(lambda p: [*p["jobs"]].index("a"), JOBS, server=client, name="jobs")
    tried = [tuple(each.values["jobs"]) for each in result.history]
    assert (len(tried), set(tried)) == (6, set(itertools.permutations(["a", None, (1, 2)])))
    assert client.session("jobs").space == JOBS
    assert "jobs = ['a', " in str(result)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"tolerance": -1}, "tolerance: "),
        ({"tolerance": math.nan}, "tolerance: "),
        ({"tolerance": "0.1"}, "tolerance: give a number"),
        ({"alternatives": -1}, "alternatives: "),
        ({"alternatives": 2.5}, "alternatives: "),
        ({"space": {"x": igo.Real(0, 1, size=2, distinct=True)}}, "this is a real"),
        ({"space": {"x": igo.Integer(1, 2, size=3, distinct=True)}}, "there are only 2"),
        ({"known": [({"jobs": ["a", None, "a"]}, 1.0)]}, "entries 0 and 2 are both"),
        ({"first": [{"jobs": [None, None, "a"]}]}, "entries 0 and 1 are both"),
    ],
)
def test_misuse_is_refused_with_the_cause(options, problem):
    with pytest.raises(igo.InvalidArgumentError, match=problem):
        igo.minimize(lambda _: 0, **{"space": JOBS, **options})


@pytest.mark.parametrize("beyond", [{"value": math.nan}, {}])
def test_runs_that_give_up_beyond_a_limit_do_not_stop_the_worker(beyond):
    def simulate(p):
        stress = 2 - p["x"]
        return {"stress": stress, **({"value": p["x"]} if stress <= 1 else beyond)}

    result = igo.minimize(
        simulate, PLANE, constraints="stress <= 1", max_evaluations=30, max_initial_failures=1
    )
    first = result.history[0]
    assert (first.value, first.outputs["stress"], len(result.history)) == (None, 2, 30)


def test_an_older_server_is_found_out():
    """It drops the fields that it does not know."""
    parameters = [{"name": "jobs", "size": 3, "categorical": {"choices": ["a", "b", "c"]}}]
    state = {"id": "old", "needed_outputs": ["value"], "spec": {"parameters": parameters}}

    def unary(reply):
        return grpc.unary_unary_rpc_method_handler(lambda *_: reply.SerializeToString())

    listed = wire.ListEvaluationsResponse(evaluation={"value": 1}).SerializeToString()
    calls = {
        "ListAlgorithms": unary(wire.ListAlgorithmsResponse()),
        "CreateSession": unary(wire.CreateSessionResponse(session=state)),
        "UpdateSession": unary(wire.UpdateSessionResponse(session=state)),
        "ListEvaluations": grpc.unary_stream_rpc_method_handler(lambda *_: iter([listed])),
    }
    handler = grpc.method_handlers_generic_handler("igo.v1.OptimizerService", calls)
    old = grpc.server(ThreadPoolExecutor(1), [handler])
    port = old.add_insecure_port("127.0.0.1:0")
    old.start()
    try:
        with igo.Client(f"127.0.0.1:{port}") as client:
            session = client.create_session(PLANE)
            for call in (
                lambda: client.create_session(JOBS),
                lambda: client.create_session(PLANE, tolerance=0.1),
                lambda: client.create_session(PLANE, alternatives=2),
                lambda: session.update(tolerance=0.1),
                session.optima,
                lambda: client.create_session(PLANE, seeded=True),
                lambda: client.create_session(PLANE, scenarios=[{"load": 1}, {"load": 2}]),
                lambda: client.create_session({"x": igo.Real(0, 1, scatter="1%")}),
                lambda: session.confirm(10),
            ):
                with pytest.raises(igo.Error, match="too old"):
                    call()
    finally:
        old.stop(None).wait()
