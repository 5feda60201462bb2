"""A front's plots in a browser."""

import pytest
from selenium.webdriver import ActionChains

import igo
from pages import MARKUP, complaints, text

UNDER_POINTER = "return document.querySelector('.hint:hover > title')?.textContent"


def session_with(client, names, results):
    space = {"x": igo.Real(0, 9), "kind": igo.Categorical([MARKUP, "plain"])}
    session = client.create_session(space, objectives=dict.fromkeys(names, "minimize"))
    session.add_evaluations(
        ({"x": x, "kind": MARKUP}, dict(zip(names, values, strict=True)))
        for x, values in enumerate(results)
    )
    return session


@pytest.mark.parametrize("is_report", [False, True])
def test_pointing_at_a_result_shows_its_parameters(browser, server, client, tmp_path, is_report):
    session = session_with(client, ["cost", MARKUP], [(0, 10), (10, 0), (4, 4), (8, 8)])
    (tmp_path / "report.html").write_text(session.report())
    live = f"http://{server.address}/sessions/{session.id}"
    browser.get((tmp_path / "report.html").as_uri() if is_report else live)
    assert text(browser, "#best .figure") == "3"
    assert text(browser, "#front h3") == f"{MARKUP} against cost"
    # The steps cover 4 + 6 * 7 + 11 of a box of 11 by 11.
    assert "dominate: 47.1%" in text(browser, "#progress figcaption p")

    amber = browser.find_element("css selector", "#front figure circle[fill='#EB9814']")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", amber)
    ActionChains(browser).move_to_element(amber).perform()
    lines = browser.execute_script(UNDER_POINTER).splitlines()
    assert lines[1:5] == ["cost = 4", f"{MARKUP} = 4", "", "x = 2"]
    assert lines[5].startswith("kind = </main>")
    assert browser.find_elements("css selector", "img") == complaints(browser) == []


def test_a_penalty_is_drawn_and_measured_as_infinity_is(browser, server, client):
    def drawn(penalty):
        results = [(0, 10), (10, 0), (4, 4), (-1, penalty)]
        session = session_with(client, ["mass", "sag"], results)
        browser.get(f"http://{server.address}/sessions/{session.id}")
        dots = browser.find_elements("css selector", "#front figure circle:not(.hint)")
        places = [(dot.get_attribute("cx"), dot.get_attribute("fill")) for dot in dots]
        return places, text(browser, "#front svg text"), text(browser, "#progress p")

    assert drawn(9999) == drawn(1e12) == drawn(float("inf"))


def test_three_objectives_have_each_pair_and_parallel_coordinates(browser, server, client):
    session = session_with(client, ["a", "b", "c"], [(0, 1, 2), (2, 0, 1), (1, 2, 0), (2, 2, 2)])
    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert text(browser, "#front h3") == "b against a,c against a,c against b,All objectives"
    lines = text(browser, "#front polyline.hint")
    assert [f"x = {x}" in lines for x in range(4)] == [True, True, True, False]
