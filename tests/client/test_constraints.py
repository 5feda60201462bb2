"""Objectives that return outputs, under constraints."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import igo

SPACE = {"width": igo.Real(0.2, 5), "height": igo.Real(0.2, 4)}
LIGHTEST = {"objectives": {"mass": "minimize"}, "seed": 1}


def beam(values):
    """The least mass with a stress of at most 250 is 2."""
    sides = np.array([values["width"], values["height"]])
    return {"mass": sides.sum(), "stress": 250 / sides.prod(), "width": sides[0], "sides": sides}


def test_the_lightest_beam_that_holds_is_found_with_its_outputs():
    result = igo.minimize(
        beam, SPACE, constraints=["stress <= 250"], max_evaluations=40, **LIGHTEST
    )
    assert result.value == result.outputs["mass"] == pytest.approx(2, abs=1e-3)
    assert result.outputs["sides[1]"] == result.values["height"]
    assert result.status.margins == {"stress <= 250": 250 - result.outputs["stress"]}
    frame = result.to_frame()
    assert list(frame["infeasible"]) == list(frame["stress"] > 250)
    assert frame["infeasible"].sum() == result.status.infeasible > 0
    assert list(frame["outputs.width"]) == list(frame["width"])


def test_outputs_cross_a_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        result = igo.minimize(beam, SPACE, max_evaluations=6, executor=pool, **LIGHTEST)
    assert all(each.outputs["mass"] == sum(each.values.values()) for each in result.history)


def test_shares_sum_to_one_without_any_output():
    prices = np.arange(20.0)
    result = igo.minimize(
        lambda values: {"value": -prices @ values["shares"], "largest": values["shares"].max()},
        {"shares": igo.Real(0, 1, size=20)},
        constraints=["sum(shares) == 1", "shares <= 0.4"],
        max_evaluations=60,
        seed=1,
    )
    assert all(abs(each.values["shares"].sum() - 1) < 1e-14 for each in result.history)
    assert all(each.outputs["largest"] <= 0.4 for each in result.history)
    assert result.value == pytest.approx(-(0.4 * 19 + 0.4 * 18 + 0.2 * 17), abs=1e-3)


def test_a_typo_stops_the_worker_at_its_first_result(client):
    session = client.create_session(SPACE, constraints=["stres <= 250"], **LIGHTEST)
    with pytest.raises(igo.EvaluationError, match=r"lacks \['stres'\].*'stress'"):
        igo.work(session, beam)
    (only,) = session.evaluations()
    assert "stress" in only.outputs
    assert "stres" in only.failure


def test_without_a_feasible_result_the_closest_comes_with_the_error():
    with pytest.raises(igo.InfeasibleError, match=r"breaks stress <= 10 by 2\.5") as caught:
        igo.minimize(beam, SPACE, constraints=["stress <= 10"], max_evaluations=25, **LIGHTEST)
    assert caught.value.result.values == pytest.approx({"width": 5, "height": 4})
    assert len(caught.value.result.history) == 25


def test_bad_outputs_are_failures_and_known_ones_steer(client):
    session = client.create_session(
        SPACE, objectives={"lift": "maximize"}, constraints="drag <= 1", max_evaluations=5
    )
    known = [({"width": 1, "height": k}, {"lift": k, "drag": k / 2}) for k in (1, 2, 3)]
    assert [session.add_evaluations(known) for _ in range(2)] == [3, 0]
    answers = iter(
        [
            {"lift": 0, "drag": 0},
            {"lift": 9, "drag": math.nan},
            {"lift": 9, "drag": "0"},
            {"lift": 9, "drag": 0, "spectrum": [0] * 100_001},
            {},
        ]
    )
    igo.work(session, lambda _: next(answers))
    status, failures = session.status(), [each.failure for each in session.evaluations(4)]
    assert (status.best.value, status.maximize) == (2, True)
    for failure, cause in zip(
        failures, ["NaN", "not a number", "limit of 100000", "no outputs"], strict=True
    ):
        assert cause in failure


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"objectives": ["mass"]}, "objectives: give a dict"),
        ({"objectives": {"mass": "min"}}, "objectives: give a dict"),
        ({"constraints": [lambda values: True]}, "constraints"),
        ({"constraints": ["width <= 1", "width +"]}, r"constraints\[1\]: at character 8"),
    ],
)
def test_a_bad_spec_names_its_field(client, spec, cause):
    with pytest.raises(igo.InvalidArgumentError, match=cause):
        client.create_session(SPACE, **spec)
