"""The cost, the levels, the earlier studies, and the curves of runs that report."""

import csv
import io
import urllib.request

import igo
from pages import MARKUP, complaints, text

SPACE = {"x": igo.Real(-2, 2), "y": igo.Real(-2, 2)}


def bowl(p):
    return (p["x"] - 0.7) ** 2 + 3 * (p["y"] + 0.4) ** 2 + 0.1


def test_the_page_shows_running_and_stopped_curves(browser, server, client):
    stop_early = {"last_step": 10, "only_worsens": ["value"]}
    session = client.create_session(SPACE, seed=1, max_cost=12, stop_early=stop_early)
    running = session.ask()[0]
    assert not running.report(1, 0.001)
    assert not running.report(2, 0.002)
    for _ in range(10):
        candidate = session.ask()[0]
        value = bowl(candidate.values)
        if not any(candidate.report(step, value * step / 10) for step in range(1, 10)):
            session.tell(candidate, value)
    status = session.status()
    assert status.stopped > 0

    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert text(browser, "#cost .figure") == f"{round(status.cost, 2):g} of 12"
    assert text(browser, "#cost dd:last-child") == f"full runs; stopping saved {status.saved:.2g}"
    titles = browser.find_elements("css selector", "#curves title")
    hints = [own.get_attribute("textContent") for own in titles]
    assert f"{running.id}: running, at step 2" in hints
    assert sum("stopped" in hint for hint in hints) == status.stopped
    assert complaints(browser) == []


def test_the_page_lists_levels_and_studies_and_exports_neither(browser, server, client):
    earlier = client.create_session(SPACE, name=MARKUP, seed=1, max_evaluations=20)
    igo.work(earlier, lambda p: bowl(p) - 5)
    levels = [{"mesh": MARKUP, "cost": 0.1}, {"mesh": "fine", "cost": 1}]
    session = client.create_session(SPACE, seed=1, max_cost=10, levels=levels, learn_from=[MARKUP])
    igo.work(session, lambda p: bowl(p) - (p["mesh"] != "fine"))
    status = session.status()

    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert text(browser, "#levels td:first-child") == f"mesh = {MARKUP},mesh = fine"
    assert "agrees well with the full runs" in text(browser, "#levels")
    assert text(browser, "#studies td:first-child") == MARKUP
    assert "cannot be drawn" not in text(browser, "main")
    assert browser.find_elements("css selector", "img") == complaints(browser) == []

    address = f"http://{server.address}/sessions/{session.id}/export.csv"
    with urllib.request.urlopen(address) as reply:
        rows = list(csv.DictReader(io.TextIOWrapper(reply)))
    assert len(rows) == status.levels[-1].runs
    assert min(float(row["value"]) for row in rows) == status.best.value > 0
