"""Several objectives."""

import pytest

import igo

SPACE = {"x": igo.Real(0, 1), "y": igo.Real(-1, 2)}


def wing(values):
    return {"lift": values["x"], "drag": values["x"] ** 2 + values["y"] ** 2}


def beats(a, b):
    return a != b and a["lift"] >= b["lift"] and a["drag"] <= b["drag"]


def test_the_result_has_the_exact_front_and_it_keeps_to_what_is_of_interest():
    objectives = {"lift": igo.Objective("maximize", worst=0.5), "drag": "minimize"}
    result = igo.minimize(
        wing, SPACE, objectives=objectives, constraints="drag <= 0.81", max_evaluations=50, seed=1
    )
    feasible = [each for each in result.history if each.outputs["drag"] <= 0.81]
    front = [a for a in feasible if not any(beats(b.outputs, a.outputs) for b in feasible)]
    front.sort(key=lambda each: -each.value)
    assert [each.id for each in result.front] == [each.id for each in front]
    assert list(result.to_frame(front=True).index) == [each.id for each in front]
    assert result.status.front_size == len(front)
    assert sum(0.5 <= each.value <= 0.9 for each in front) >= 25
    # The two shortfalls, (0.9 - x) / 0.4 and (x² - 0.25) / 0.56, are equal there.
    assert result.value == result.outputs["lift"] == pytest.approx(0.714, abs=0.03)


def test_one_objective_has_its_equal_bests_for_a_front():
    space = {"n": igo.Integer(-2, 2)}
    result = igo.minimize(lambda values: -abs(values["n"]), space, max_evaluations=5)
    assert sorted(each.values["n"] for each in result.front) == [-2, 2]
    assert result.status.front_size is None


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"target": 1}, "target: several objectives"),
        ({"maximize": True}, "maximize: "),
        ({"algorithm": "xnes"}, "use auto"),
        ({"objectives": {"lift": igo.Objective("up")}}, "objectives: "),
        ({"objectives": {"lift": igo.Objective("maximize", worst="low")}}, "objectives: "),
    ],
)
def test_misuse_is_refused(client, options, problem):
    options = {"objectives": {"lift": "maximize", "drag": "minimize"}, **options}
    with pytest.raises(igo.InvalidArgumentError, match=problem):
        client.create_session(SPACE, **options)
