"""The answer under noise, in scenarios and with scatter."""

import random

import pytest

import igo
from pages import MARKUP, complaints, text


def visit(browser, server, session):
    browser.get(f"http://{server.address}/sessions/{session.id}")


def test_the_estimate_comes_before_the_luckiest_run(browser, server, client):
    session = client.create_session({"x": igo.Real(-2, 2)}, seeded=True, seed=1, max_evaluations=80)
    igo.work(session, lambda p: 50 + p["x"] ** 2 + random.Random(p["seed"]).gauss(0, 3))
    visit(browser, server, session)

    assert text(browser, ".tiles dt").startswith("Recommended point's value,Luckiest run,")
    mean = session.status().estimates["value"].value
    assert float(text(browser, "#estimate .figure")) == pytest.approx(mean, abs=0.06)
    assert float(text(browser, "#best .figure")) < mean
    assert text(browser, "#overview .card h3").startswith("Recommended point,Its means")
    assert "Seed" in text(browser, "#results thead th")
    assert complaints(browser) == []

    browser.get(f"http://{server.address}/")
    assert "on average" in text(browser, "#sessions td.number")


def test_the_page_says_which_scenario_binds(browser, server, client):
    scenarios = [{"load": 1.0, "name": MARKUP}, {"load": 3.0, "name": "gale"}]
    session = client.create_session(
        {"x": igo.Real(1, 9)},
        scenarios=scenarios,
        constraints=["stress <= 1"],
        seed=1,
        max_evaluations=60,
    )
    igo.work(session, lambda p: {"value": p["x"] - p["load"], "stress": p["load"] / p["x"]})
    visit(browser, server, session)

    assert text(browser, "#scenarios td:last-child > *") == "the worst,stress <= 1"
    assert MARKUP in text(browser, "#scenarios td:first-child")
    values = [float(own) for own in text(browser, "#scenarios td.number").split(",")]
    assert values == pytest.approx([2, 0], abs=0.01)
    assert float(text(browser, "#best .figure")) == pytest.approx(2, abs=0.01)
    assert browser.find_elements("css selector", "img") == complaints(browser) == []


def test_each_experiment_of_a_fit_is_drawn(browser, server, client):
    times = [0.0, 1.0, 2.0]
    session = client.create_session(
        {"rate": igo.Real(0, 5)},
        scenarios=[{"dose": 1.0}, {"dose": 2.0}],
        measurements={
            "level": [
                igo.Measurement([2 * dose * t for t in times], scenario=k)
                for k, dose in enumerate([1, 2])
            ]
        },
        seed=1,
        max_evaluations=40,
    )
    igo.work(session, lambda p: {"level": [p["rate"] * p["dose"] * t for t in times]})
    visit(browser, server, session)

    captions = text(browser, "#fit figcaption p")
    assert "in scenario 0: dose" in captions
    assert "in scenario 1: dose" in captions
