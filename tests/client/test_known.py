"""Earlier results in Python, and that `igo import` stores the same of the same table."""

import io
import itertools
import math
import re
import subprocess

import numpy as np
import pandas
import pytest

import igo
from harness import ROOT, run

LINE = {"x": igo.Real(0, 1)}
TWO = {"objectives": {"mass": "minimize", "cost": "minimize"}}
# Older versions of pandas lose a last digit by default.
EXACT = {"float_precision": "round_trip"} if pandas.__version__ < "3.1" else {}


def facts(session):
    return [
        (
            {name: np.asarray(value).tolist() for name, value in each.values.items()},
            *(each.value, each.failure, repr(each.outputs), each.worker, each.offers),
            *(each.started_at, each.finished_at),
        )
        for each in session.evaluations()
    ]


@pytest.fixture
def command(server):
    return lambda *words: run("igo", *words, "--server", server.address)


@pytest.fixture
def both(client, command, tmp_path):
    """Gives a table to the command and to Python, twice each. Returns what both have stored."""

    def add(table, space=LINE, *, flags=(), reading=None, **spec):
        (tmp_path / "table").write_text(table)
        frame = pandas.read_csv(io.StringIO(table), **EXACT, **reading or {})
        by_command, by_python = (client.create_session(space, **spec) for _ in range(2))
        for _ in range(2):
            command("import", by_command.id, tmp_path / "table", *flags)
            by_python.add_evaluations(frame, skip_outside="--skip-outside" in flags)
        assert facts(by_command) == facts(by_python)
        return by_python.evaluations()

    return add


def outcomes(history):
    return [each.value if each.failure is None else each.failure for each in history]


def test_every_state_in_the_manual_means_what_it_says(both):
    manual = (ROOT / "docs/import-export.md").read_text()
    rows = re.findall(
        r"^\| (Counts|Is a failure|Is skipped)(?! at the level)[^|]*\|(.*)\|$", manual, re.M
    )
    states = [(kind, word) for kind, words in rows for word in re.findall("`(.*?)`", words)]
    assert {"crashed", "killed", "timeout", "pruned", "discarded"} < {word for _, word in states}
    table = "".join(f"{k / 100},{k},{word.upper()}\n" for k, (_, word) in enumerate(states))
    stored = {each.values["x"]: each.value for each in both("x,value,State\n" + table)}
    assert stored == {
        k / 100: k if kind == "Counts" else None
        for k, (kind, _) in enumerate(states)
        if kind != "Is skipped"
    }


def test_a_cheap_run_counts_only_at_its_level_and_a_studys_not_at_all(both):
    table = "x,mesh,value,state\n0.1,1,1,cheap\n0.2,2,2,complete\n0.3,2,3,earlier\n"
    assert outcomes(both(table, levels=[{"mesh": 1}, {"mesh": 2}])) == [2]
    assert outcomes(both(table.replace("mesh", "number"))) == [2]


def test_states_as_programs_print_them(both):
    table = """x,value,state,status
0.1,1,TrialState.COMPLETE,
0.2,-2,TrialState.PRUNED,ok
0.3,-3,complete,Timed-out
0.4,-4,,CANCELLED by 1001
0.5,5,,
7,-6,crashed,
,-7,killed,
"""
    assert outcomes(both(table)) == [1, "Timed-out", 5]


def test_a_state_that_is_not_known_is_refused(client, server, command):
    session, table = client.create_session(LINE), "x,value,state\n0.1,1,ok\n0.2,-9,odd\n"
    with pytest.raises(igo.InvalidArgumentError, match=r"row 1 .*'odd' is not a state"):
        session.add_evaluations(pandas.read_csv(io.StringIO(table)))
    words = "igo", "import", session.id, "-", "--server", server.address
    refused = subprocess.run(words, input=table, text=True, capture_output=True)
    assert '--state "odd=MEANING"' in refused.stderr
    assert not session.evaluations()
    run(*words, "--state", "odd=failed", input=table)
    assert outcomes(session.evaluations()) == [1, "odd"]


def test_optunas_tables(both):
    fixtures = ROOT / "crates/cli/tests/e2e/fixtures"
    space = {
        "x": igo.Real(-5, 5),
        "n": igo.Integer(1, 9),
        "solver": igo.Categorical(["cg", "=1+1", "größe", "None"]),
        "fast": igo.Binary(),
        "number": igo.Categorical(["16", "32"]),
    }
    assert len(both((fixtures / "optuna.csv").read_text(), space)) == 6
    table = (fixtures / "optuna-two-objectives.csv").read_text()
    assert len(both(table, {"x": igo.Real(-5, 5), "y": igo.Real(-5, 5)}, **TWO)) == 11


def test_dakotas_tables(both):
    table = """%eval_id interface              x         obj_fn
1            NO_ID           0.25           1.5
2   APPROX_INTERFACE_1        0.5           -70
3            NO_ID           0.75         2e-05
"""
    assert outcomes(both(table, reading={"sep": r"\s+"})) == [1.5, 2e-5]
    table = "%eval_id   x  obj_fn_1  obj_fn_2\n1   0.5   1   2\n"
    [only] = both(table, reading={"sep": r"\s+"}, **TWO)
    assert only.outputs == {"mass": 1, "cost": 2}


def test_rays_table_gives_each_trials_last_report(both, caplog):
    table = """\
,loss,outputs_x,timestamp,done,training_iteration,trial_id,time_total_s,pid,config/x,logdir
0,0.1,9,1700000000,False,1,5e3a1_00000,0.5,11,0.25,5e3a1_00000
1,0.7,9,1700000002,True,2,5e3a1_00000,1.5,11,0.25,5e3a1_00000
2,,9,1700000002,False,2,5e3a1_00001,1.5,12,0.5,5e3a1_00001
3,0.2,9,1700000000,False,1,5e3a1_00001,0.5,12,0.5,5e3a1_00001
4,0.9,9,1700000000,True,1,5e3a1_00002,0.5,13,0.75,5e3a1_00002
5,,,1700000000,,,5e3a1_00003,,14,1.0,5e3a1_00003
"""
    history = both(table, objectives={"loss": "minimize"})
    assert [(each.values["x"], each.value) for each in history] == [
        (0.25, 0.7),
        (0.5, None),
        (0.75, 0.9),
    ]
    assert "1 trial(s) reported fewer iterations" in caplog.text


@pytest.mark.parametrize(("header", "delimiter"), [*itertools.product(", ", ", \t")])
def test_numpys_savetxt(client, command, tmp_path, header, delimiter):
    session = client.create_session({**LINE, "n": igo.Integer(0, 9), "on": igo.Binary()})
    rows = [[0.1, 3, 1, 1 / 3], [0.7, 4, 0, math.nan]]
    header = header.join(["x", "n", "on", "value"])
    np.savetxt(tmp_path / "t", rows, header=header, delimiter=delimiter, footer="the end")
    command("import", session.id, tmp_path / "t")
    assert [[*each.values.values(), each.value] for each in session.evaluations()] == [
        [0.1, 3, True, 1 / 3],
        [0.7, 4, False, None],
    ]


def test_a_revised_sessions_export(client, command, both):
    def space(high):
        return {
            "x": igo.Real(0, high),
            "value": igo.Binary(size=2),
            "kind": igo.Categorical(["=a", None, 16]),
            "n": igo.Integer(1, 9, when={"kind": 16}),
        }

    spec = {"objectives": {"mass": "minimize"}, "constraints": ["cost <= 1"]}
    source = client.create_session(space(1), name="source", seed=1, **spec)
    for k, candidate in enumerate(source.ask(30, worker="@node")):
        outputs = {"mass": k, "value": -k, "state": 2, "status": 3, "discarded": 1, "outside": 1}
        outcome = igo.Failure("") if k % 7 == 0 else outputs | ({"cost": k / 9} if k % 5 else {})
        source.tell(candidate, outcome)
    source.discard(source.evaluations()[1:3])
    source = client.create_session(space(0.6), name="source", amend=True, **spec)
    inside = [each for each in source.evaluations() if each.values["x"] <= 0.6]
    assert 5 < len(inside) < 28

    def kept(history):
        return [(repr(each.values), each.value, each.failure, each.outputs) for each in history]

    assert kept(both(command("export", "source") + "\n", space(0.6), **spec)) == kept(inside)
    for form in (source.evaluations(discarded=True), source.to_frame()):
        copy, wide = (client.create_session(space(high), **spec) for high in (0.6, 1))
        assert [own.add_evaluations(form) for own in (source, copy, wide)] == [0, len(inside), 28]
        assert kept(copy.evaluations()) == kept(inside)


def test_frames_that_were_joined_keep_their_rows(client, both):
    sessions = [client.create_session(LINE, name=name) for name in "ab"]
    sessions[0].add_evaluations([({"x": 0.1}, 1), ({"x": 0.9}, 2)])
    sessions[1].add_evaluations([({"x": 0.2}, {"value": 3, "mass": 4})])
    narrow = {"x": igo.Real(0, 0.5)}
    sessions[0] = client.create_session(narrow, name="a", amend=True)
    joined = pandas.concat([each.to_frame() for each in reversed(sessions)])
    assert joined.outside.isna().any()
    assert client.create_session(narrow).add_evaluations(joined) == 2
    joined["discarded"] = [0, 1, 0]
    assert outcomes(both(joined.to_csv())) == [3, 2]


def test_a_frame_may_be_empty_or_lack_a_column_that_says_nothing_new(client):
    source, copy = (client.create_session(LINE, **TWO) for _ in range(2))
    assert copy.add_evaluations(pandas.DataFrame()) == 0
    source.add_evaluations([({"x": 0.5}, {"mass": 1, "cost": 2})])
    copy.add_evaluations(source.to_frame().drop(columns="value"))
    assert facts(copy) == facts(source)
    with pytest.raises(igo.InvalidArgumentError, match="a column of numbers named 'cost'"):
        copy.add_evaluations(source.to_frame().drop(columns="cost"))


def test_an_output_named_value_is_kept(client, both):
    spec = {"objectives": {"mass": "minimize"}, "constraints": ["value <= 5"]}
    [by_table] = both("x,mass,value\n0.5,1,7\n", **spec)
    session = client.create_session(LINE, **spec)
    session.add_evaluations([({"x": 0.5}, {"mass": 1, "value": 7})])
    for each in (by_table, *session.evaluations()):
        assert (each.value, each.outputs, each.infeasible) == (1, {"mass": 1, "value": 7}, True)


def test_a_result_that_lacks_the_new_objective_has_no_value(client):
    source, lightest = client.create_session(LINE), {"objectives": {"mass": "minimize"}}
    source.add_evaluations([({"x": 0.1}, {"value": 1, "mass": 5}), ({"x": 0.2}, -9)])
    for form in (source.evaluations(), source.to_frame()):
        session = client.create_session(LINE, **lightest)
        session.add_evaluations(form)
        assert [each.value for each in session.evaluations()] == [5, None]


@pytest.mark.parametrize("form", [lambda r: r, lambda r: r.history, lambda r: r.to_frame()])
def test_known_leaves_out_and_counts_what_lies_outside(client, caplog, form):
    wide = igo.minimize(lambda p: p["x"], LINE, max_evaluations=20, seed=1, server=client)
    inside = [each.values for each in wide.history if 0.2 <= each.values["x"] <= 0.5]
    space = {"x": igo.Real(0.2, 0.5)}
    narrow = igo.minimize(lambda p: 1, space, known=form(wide), max_evaluations=1, server=client)
    assert [each.values for each in narrow.history[:-1]] == inside != []
    assert f"left out {20 - len(inside)} earlier result(s): outside the space" in caplog.text
    with pytest.raises(igo.InvalidArgumentError, match=r"from 0\.2 to 0\.5"):
        client.create_session(space).add_evaluations(form(wide))


@pytest.mark.parametrize(
    ("parameter", "given", "taken"),
    [
        (igo.Real(1e-3, 100, log=True), 100.00000000000004, 100),
        (igo.Real(1e-5, 0.1, log=True), np.float32(0.1), 0.1),
        (igo.Real(1e-5, 0.1, log=True), np.float32(1e-5), 1e-5),
        (igo.Real(0, 1), 0.3 - 0.1 * 3, 0),
        (igo.Real(0, None), 0.3 - 0.1 * 3, 0),
        (igo.Real(0.3, 0.3), np.float32(0.3), 0.3),
        (igo.Real(0, 200, step=0.001), np.float32(123.456), 123.456),
        (igo.Real(values=[0.1, 0.3]), np.float32(0.3), 0.3),
        (igo.Real(0, 1), 1.00001, None),
        (igo.Real(0, None), -1e-12, None),
        (igo.Real(0, 1e20), -1, None),
        (igo.Real(1e9, 1e9 + 10), 1e9 + 11, None),
        (igo.Real(0, 1, step=0.3), 1, None),
        (igo.Real(values=[1e9, 1e9 + 10]), 1e9 + 4, None),
        (igo.Integer(0, 10**9), 10**9 + 1, None),
    ],
)
def test_only_round_off_is_put_on_a_bound(both, parameter, given, taken):
    history = both(f"x,value\n{float(given)!r},1\n", {"x": parameter}, flags=["--skip-outside"])
    assert [each.values["x"] for each in history] == ([] if taken is None else [taken])


def test_more_rows_than_a_request_may_have_go_in_parts(client):
    session = client.create_session({"on": igo.Binary()}, algorithm="random")
    assert session.add_evaluations([({"on": True}, 1.0)] * 100_001) == 100_001


def test_more_bytes_than_a_request_may_have_go_in_parts(client):
    name, rows = "x" * 1000, 17_000
    session = client.create_session(
        {name: igo.Real(0, 1)},
        objectives={"mass": "minimize"},
        constraints=["cost <= 1"],
        algorithm="random",
        noisy=True,
    )
    # The last rows repeat the first, or differ from them in their cost alone.
    known = [({name: 0.5}, {"mass": k % (rows - 2), "cost": k % 2 * k}) for k in range(rows)]
    assert [session.add_evaluations(known) for _ in range(2)] == [rows, 0]
    assert [session.enqueue([{name: 0.25}] * rows) for _ in range(2)] == [rows, 0]
