"""The data against the best curve, and series as plots."""

import numpy as np
import pytest

import igo
from pages import MARKUP, complaints, text


@pytest.mark.parametrize("is_report", [False, True])
def test_it_draws_data_residuals_and_correlations(browser, server, client, tmp_path, is_report):
    time = np.arange(20.0)
    data = igo.Measurement(1 + 2 * time + 0.5 * (-1) ** time, 0.5)
    space = {"offset": igo.Real(-10, 10), MARKUP: igo.Real(-10, 10)}
    session = client.create_session(space, measurements={MARKUP: data}, max_evaluations=30, seed=1)
    igo.work(session, lambda p: {MARKUP: p["offset"] + p[MARKUP] * time, "spare": np.sin(time)})
    (tmp_path / "report.html").write_text(session.report())
    live = f"http://{server.address}/sessions/{session.id}"
    browser.get((tmp_path / "report.html").as_uri() if is_report else live)

    curves, residuals, matrix = browser.find_elements("css selector", "#fit figure > svg")
    for chart in curves, residuals:
        assert len(chart.find_elements("css selector", "circle")) == 20
    assert len(curves.find_elements("css selector", "polyline[stroke='#EB9814']")) == 1
    assert residuals.location["y"] > curves.location["y"]
    assert len(matrix.find_elements("css selector", "rect")) == 4
    assert " ± 0.22," in text(browser, "#estimates td")
    assert text(browser, "#series h3") == "spare"
    assert browser.find_elements("css selector", "img") == complaints(browser) == []


def test_a_long_list_is_a_plot_and_no_digits(browser, server, client):
    session = client.create_session({"x": igo.Real(0, 1)}, max_evaluations=3)
    igo.work(session, lambda p: {"value": p["x"], "pair": [1, 2], "wave": np.sin(np.arange(99))})
    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert text(browser, "#outputs dt") == "pair[0],pair[1]"
    assert "wave" not in text(browser, "#results")
    assert text(browser, "#series h3") == "pair,wave"
