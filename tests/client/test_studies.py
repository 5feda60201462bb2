"""Learning from earlier studies."""

import pandas
import pytest

import igo

PLANE = {"x": igo.Real(-5, 5), "y": igo.Real(-5, 5)}


def this_year(p):
    return (p["x"] - 1) ** 2 + 3 * (p["y"] + 2) ** 2


def last_year(p):
    return this_year(p) + 0.1 * p["x"] - 50


@pytest.fixture
def earlier(client):
    return igo.minimize(last_year, PLANE, max_evaluations=30, seed=1, server=client, name="old")


def test_every_form_of_a_study_guides_and_is_no_answer(earlier, client):
    session, pairs = client.session("old"), [(own.values, own.value) for own in earlier.history]
    here = [("old", "old"), ([session.id], session.id), (session, "old")]
    anywhere = [(earlier, "old"), (session, "old"), (earlier.to_frame(), "earlier")]
    anywhere += [(pairs, "earlier"), ({"rig": earlier.history}, "rig")]
    for forms, server in (here, client), (anywhere, None):
        for form, name in forms:
            seen = []
            options = {"max_evaluations": 6, "seed": 1, "server": server, "callback": seen.append}
            result = igo.minimize(this_year, PLANE, learn_from=form, **options)
            assert 0 <= result.value < 0.1
            (study,) = result.status.studies
            assert (study.name, study.runs) == (name, 30)
            assert f"study {name}: {study.summary}" in str(result)
            assert [own.id for own in seen] == [own.id for own in result.history]
            assert len(seen) == result.status.evaluations == 6


def test_a_repeated_call_copies_nothing_twice_and_an_amendment_adds_a_study(earlier, client):
    options = {"server": client, "name": "new", "learn_from": [earlier, earlier.to_frame()]}
    igo.minimize(this_year, PLANE, max_evaluations=3, **options)
    seen = []
    result = igo.minimize(this_year, PLANE, max_evaluations=5, callback=seen.append, **options)
    assert [(own.name, own.runs) for own in result.status.studies] == [("old", 30), ("earlier", 30)]
    assert [own.id for own in seen] == [own.id for own in result.history[3:]]
    amended = client.create_session(PLANE, name="new", learn_from=earlier.status.id, amend=True)
    assert len(amended.status().studies) == 3


def test_its_results_are_marked_and_never_come_back_as_known(earlier, client):
    session = client.create_session(PLANE, name="new", learn_from=client.session("old"))
    client.session("old").delete()
    assert session.evaluations() == [] and session.status().best is None
    runs, frame = session.evaluations(partial=True), session.to_frame(partial=True)
    assert {(own.learned_from, own.partial) for own in runs} == {("old", True)}
    assert list(frame["learned_from"]) == ["old"] * 30
    for known in runs, frame:
        assert client.create_session(PLANE).add_evaluations(known) == 0


def test_parameters_match_by_name_and_ranges_may_differ(client):
    rows = [{"x": 2.5, "gone": 1, "kind": kind, "value": 1.0} for kind in ("a", "b", "lost")]
    rows.append({"x": 99, "gone": 2, "kind": "a", "value": 2.0})
    space = {"x": igo.Integer(0, 9), "kind": igo.Categorical(["a", "b"]), "new": igo.Real(0, 1)}
    for form in pandas.DataFrame(rows), [(row, row["value"]) for row in rows]:
        assert client.create_session(space, learn_from=form).status().studies[0].runs == 3


def test_a_study_gives_only_its_full_runs_and_a_designs_worst_scenario(client):
    options = {"levels": [{"mesh": 1, "cost": 0.1}, {"mesh": 2, "cost": 1}], "server": client}
    options |= {"scenarios": [{"wind": 0}, {"wind": 100}], "max_cost": 12, "seed": 1}
    old = igo.minimize(lambda p: 1000 * p["mesh"] + p["wind"] + p["x"], PLANE, **options)
    for form in old, old.to_frame():
        copied = client.create_session(PLANE, learn_from=form).evaluations(partial=True)
        assert copied and all(own.value == 2100 + own.values["x"] for own in copied)


def test_bad_input_is_refused_with_its_cause(earlier, client):
    other = {"z": igo.Real(0, 1)}
    for space, options, cause in (
        (PLANE, {"learn_from": "missing"}, "no session"),
        (PLANE, {"learn_from": 7}, "learn_from: "),
        (PLANE, {"learn_from": [[1, 2, 3]]}, "a study is a session"),
        (PLANE, {"learn_from": earlier, "algorithm": "cma"}, "only the algorithm auto"),
        (other, {"learn_from": "old"}, "learn_from"),
        (other, {"learn_from": earlier}, "shares none of the parameters"),
        (other, {"learn_from": earlier.to_frame()}, "shares none of the parameters"),
    ):
        with pytest.raises(igo.InvalidArgumentError, match=cause):
            client.create_session(space, **options)
