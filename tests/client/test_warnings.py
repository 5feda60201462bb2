"""Results that are not quite what they seem, as Python shows them."""

import math

import igo

LINE = {"x": igo.Real(0, 1)}


def logged(caplog, words):
    return sum(words in message for message in caplog.messages)


def test_an_output_that_contradicts_a_parameter_is_logged_at_once(client, caplog):
    session = client.create_session(LINE)
    echoed, *others = session.ask(3)
    session.tell(echoed, {"value": 1, "x": round(echoed.values["x"], 4)})
    assert not caplog.messages
    for candidate in others:
        session.tell(candidate, {"value": 2, "x": 7})
    assert logged(caplog, "a parameter's name and another value") == 1
    assert f"result {others[0].id} has the output x = 7.0" in session.status().warnings[-1]


def test_a_constraint_on_an_unused_value_is_logged_before_the_first_evaluation(client, caplog):
    def cost(values):
        assert logged(caplog, "takes y to be 0.5 while it is off") == 1
        return values["x"]

    space = LINE | {"on": igo.Binary(), "y": igo.Real(0, 1, when={"on": [True]})}
    result = igo.minimize(cost, space, constraints=["x + y >= 1"], max_evaluations=3, server=client)
    assert (result.status.failures, logged(caplog, "while it is off")) == (0, 1)


def test_an_imported_best_is_logged(client, caplog):
    for known, count in ((9, 0), (-1, 1)):
        pairs = [({"x": 0.3}, known)]
        igo.minimize(lambda p: p["x"], LINE, known=pairs, max_evaluations=2, server=client)
        assert logged(caplog, "the best result was imported") == count


def test_lists_are_in_order_and_a_returned_candidate_is_counted_apart(client):
    session = client.create_session(LINE)
    told, returned, _ = session.ask(3)
    session.tell(told, {"value": 1, "r": list(range(12))})
    session.release([returned])
    status = session.status()
    assert list(status.best.outputs.values()) == list(range(12))
    assert (status.pending, status.returned) == (2, 1)


def test_a_failure_keeps_its_kind_through_a_history_and_a_frame(client):
    source = client.create_session(LINE, constraints=["g <= 0"])
    outcomes = [{"value": 1, "g": 0}, {"value": 2}, {"value": 3, "g": math.nan}, igo.Failure("no")]
    source.tell_all(zip(source.ask(4), outcomes, strict=True))
    kinds = [None, "missing_output", "nan_output", None]
    assert [each.failure_kind for each in source.evaluations()] == kinds
    for known in (source.evaluations(), source.to_frame()):
        same, free = (
            client.create_session(LINE, constraints=["g <= 0"]),
            client.create_session(LINE),
        )
        assert same.add_evaluations(known) == free.add_evaluations(known) == 4
        assert [each.value for each in same.evaluations()] == [1, None, None, None]
        assert [each.value for each in free.evaluations()] == [1, 2, 3, None]
