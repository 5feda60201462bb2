"""The panel that says which parameters matter."""

import pytest

import igo
from pages import MARKUP, complaints, text


@pytest.mark.parametrize("is_report", [False, True])
def test_it_ranks_the_parameters_and_draws_each(browser, server, client, tmp_path, is_report):
    space = {MARKUP: igo.Real(0, 3), "kind": igo.Categorical([MARKUP, "b"]), "on": igo.Binary()}
    session = client.create_session(space, algorithm="random", seed=1, max_evaluations=5)

    def look():
        # The variances are 3/4, 1/4 and 0.
        igo.work(session, lambda p: p[MARKUP] + (p["kind"] == "b"))
        (tmp_path / "report.html").write_text(session.report())
        live = f"http://{server.address}/sessions/{session.id}"
        browser.get((tmp_path / "report.html").as_uri() if is_report else live)

    look()
    assert text(browser, "#importance .empty").startswith("Too few results to tell")
    session.update(max_evaluations=80)
    look()
    assert text(browser, "#importance td.number") == "75%,25%,0%"
    assert text(browser, "#importance figure h3").endswith(",kind,on")
    assert len(browser.find_elements("css selector", "#importance figure polygon")) == 1
    assert len(browser.find_elements("css selector", "#importance circle[fill='#EB9814']")) == 3
    assert browser.find_elements("css selector", "img") == complaints(browser) == []
