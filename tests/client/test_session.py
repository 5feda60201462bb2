import numpy as np
import pytest

import igo
from harness import SPACE, bowl


def test_every_kind_of_parameter_arrives_as_its_python_type(client):
    space = {
        "real": igo.Real(1e-3, 1e3, log=True, start=[2.0], spread=0.5),
        "integer": igo.Integer(0, 3),
        "choice": igo.Categorical(["cg", "gmres"]),
        "bit": igo.Binary(),
        "reals": igo.Real(0, size=3),
        "integers": igo.Integer(-4, 4, size=1),
        "choices": igo.Categorical(["a", "ü"], size=2),
        "bits": igo.Binary(size=5),
    }
    session = client.create_session(space)
    assert session.space == space
    values = session.ask()[0].values
    assert list(values) == list(space)
    singles, lists = list(values.values())[:4], list(values.values())[4:]
    assert [type(value) for value in singles] == [float, int, str, bool]
    assert [(each.dtype, each.shape) for each in lists] == [
        (np.float64, (3,)),
        (np.int64, (1,)),
        (object, (2,)),
        (np.bool_, (5,)),
    ]
    assert session.add_evaluations([(values, 1.0)]) == 1
    np.testing.assert_equal(session.evaluations()[0].values, values)


def test_a_huge_failure_message_keeps_both_its_ends(client):
    session = client.create_session(SPACE)
    session.tell(session.ask()[0], igo.Failure("cause" + "é" * 20_000_000 + "effect"))
    kept = session.evaluations()[0].failure
    assert kept.startswith("causeé") and kept.endswith("éeffect")


def test_ask_and_tell(client):
    session = client.create_session(SPACE, max_evaluations=3)
    first, second, third = session.ask(5, worker="node-1")
    assert session.ask(wait=False) == []
    assert [lease.worker for lease in session.leases()] == ["node-1"] * 3
    assert session.tell(first, 0.0)
    assert not session.tell(first.id, -1.0)
    assert session.renew([first, second]) == [first.id]

    assert session.tell(second, igo.Failure("no licence", retry=True))
    assert session.release([third]) == 1
    again = session.ask(2)
    assert {each.id for each in again} == {second.id, third.id}
    assert session.tell_all((each, igo.Failure("")) for each in again) == 2

    assert session.ask() == []
    assert [(each.value, each.failure) for each in session.evaluations()] == [
        (0.0, None),
        (None, ""),
        (None, ""),
    ]
    assert len(session.evaluations(offset=2)) == 1
    assert session.status().best.id == first.id


def test_a_bad_result_records_none_of_its_batch(client):
    session = client.create_session(SPACE)
    (candidate,) = session.ask()
    with pytest.raises(igo.NotFoundError):
        session.tell_all([(candidate, 1.0), (candidate.id + 99, 1.0)])
    with pytest.raises(igo.InvalidArgumentError, match="one number"):
        session.tell(candidate, "1.0")
    assert session.status().evaluations == 0


def test_a_name_joins_only_an_equal_spec(client):
    session = client.create_session(SPACE, name="wing")
    assert client.create_session(SPACE, name="wing").id == client.session("wing").id == session.id
    with pytest.raises(igo.AlreadyExistsError):
        client.create_session({"x": igo.Real(0, 1)}, name="wing")


def test_the_lifecycle(client):
    session = client.create_session(SPACE, name="wing", max_evaluations=5, target=0)
    watch = session.watch()
    assert next(watch).state == "running"
    assert (session.pause().state, session.ask(wait=False)) == ("paused", [])
    assert session.resume().state == "running"
    changed = session.update(max_evaluations=9)
    assert (changed.max_evaluations, changed.target) == (9, 0)
    changed = session.update(max_evaluations=None, target=None)
    assert (changed.max_evaluations, changed.target) == (None, None)
    session.stop()
    assert list(watch)[-1].finish_cause == "stopped"
    assert [each.name for each in client.sessions()] == ["wing"]
    assert "wing" in session.report()
    session.delete()
    with pytest.raises(igo.NotFoundError, match="wing"):
        client.session("wing")


def test_the_distribution_and_its_updates(client):
    space = {"x": igo.Real(start=3, spread=2), "n": igo.Real(start=-1, spread=2)}
    algorithm = igo.Algorithm("xnes", population=5, options={"selection": "truncation"})
    session = client.create_session(space, algorithm=algorithm)
    theta = session.distribution(covariance=True)
    np.testing.assert_allclose(theta.mean, [3, -1])
    np.testing.assert_allclose(theta.covariance, [[4, 0], [0, 4]])
    assert theta.bit_probabilities is None

    results = [(each, bowl(each.values)) for each in session.ask(5)]
    session.tell_all(results)
    session.distribution()
    (iteration,) = session.iterations()
    assert iteration.quantiles == sorted(value for _, value in results)
    assert "population" in {info.name: info for info in client.algorithms()}["xnes"].options


def test_a_candidate_may_exceed_the_default_message_size(client):
    choices = [letter * 100 for letter in "ab"]
    session = client.create_session({"c": igo.Categorical(choices, size=50_000)})
    assert set(session.ask()[0].values["c"]) == set(choices)
