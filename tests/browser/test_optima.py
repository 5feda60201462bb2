"""The advice, the other optima and the digits of the best point."""

import pytest

import igo
from pages import MARKUP, complaints, text


@pytest.mark.parametrize("is_report", [False, True])
def test_the_page_advises_and_lists_the_optima(browser, server, client, tmp_path, is_report):
    space = {MARKUP: igo.Real(-2, 2), "y": igo.Real(-1, 1)}
    session = client.create_session(space, tolerance=0.01, max_evaluations=500)
    session.add_evaluations(
        (
            {MARKUP: x + 1e-9, "y": y},
            min(4 * (x + 1) ** 2, 0.5 + 4 * (x - 1) ** 2) + y**2 + 1.23456,
        )
        for x in (i / 4 for i in range(-8, 8))
        for y in (j / 4 for j in range(-4, 5))
    )
    # It waits until the results are learned.
    session.distribution()
    (tmp_path / "report.html").write_text(session.report())
    live = f"http://{server.address}/sessions/{session.id}"
    browser.get((tmp_path / "report.html").as_uri() if is_report else live)

    assert text(browser, "#advice") == f"G{session.advice().summary[1:]}."
    assert text(browser, "#best .figure") == "1.23"
    assert text(browser, "#overview .point dd") == "-1.0,0.0"
    assert text(browser, "#overview .exact code") == f"{MARKUP} = -0.999999999; y = 0.0"
    assert text(browser, "#optima td.number") == "1.23,1.73"
    assert text(browser, "#optima td:last-child") == f"the best,{MARKUP} = 1.0 (best -1.0)"
    assert browser.find_elements("css selector", "img") == complaints(browser) == []


def test_an_ordering_has_one_importance(browser, server, client):
    space = {"order": igo.Integer(1, 4, size=4, distinct=True), "x": igo.Real(0, 1)}
    session = client.create_session(space, seed=1, max_evaluations=60, algorithm="random")
    igo.work(session, lambda p: p["order"][0] + p["x"])
    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert text(browser, "#importance td:first-child") == "order,x"
    assert text(browser, "#importance figure h3") == "x"
    assert "cannot be drawn" not in text(browser, "main")
