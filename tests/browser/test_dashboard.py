"""The dashboard in a browser, while work goes on."""

import re
import subprocess

import igo
from harness import eventually, run
from pages import MARKUP, complaints, text

SPEC = """
max_evaluations = 60
seed = 1
[parameters]
x = { min = -5, max = 5 }
y = { min = -5, max = 5 }
"""
# The command waits from its 20th run on, for as long as the file `hold` exists.
OBJECTIVE = """
echo >>runs
while [ -e hold ] && [ $(wc -l <runs) -gt 20 ]; do sleep 0.05; done
awk "BEGIN { print ($1) ^ 2 + ($2) ^ 2 }"
"""


def is_offline(browser):
    return browser.find_element("id", "offline").is_displayed()


def test_the_page_follows_a_run_without_reloading(browser, spawn, tmp_path):
    (tmp_path / "bowl.toml").write_text(SPEC)
    (tmp_path / "hold").touch()
    log = tmp_path / "log"
    command = ["igo", "run", "bowl.toml", "--listen", "127.0.0.1:0", "--workers", "1", "--"]
    with log.open("w") as stderr:
        objective = ["sh", "-c", OBJECTIVE, "sh", "{x}", "{y}"]
        process = spawn(command + objective, cwd=tmp_path, stdout=subprocess.PIPE, stderr=stderr)
    browser.get(eventually(lambda: re.search(r"Dashboard: (\S+)\n", log.read_text()))[1])
    browser.execute_script("window.isFirstLoad = true")

    eventually(lambda: text(browser, "#evaluations .figure") == "20 of 60")
    assert "Time remaining" in text(browser, "#time")
    assert "Value against evaluations" in text(browser, "#progress h3")
    assert "run@" in text(browser, "#workers td")
    assert text(browser, "#parameters h3") == "x,y"

    (tmp_path / "points.csv").write_text("x,y,value\n0,0,-12.5\n")
    run("igo", "import", "bowl", "points.csv", cwd=tmp_path)
    eventually(lambda: text(browser, "#best .figure") == "-12.5")
    assert complaints(browser) == []

    (tmp_path / "hold").unlink()
    assert process.wait() == 0
    eventually(lambda: is_offline(browser))
    assert browser.execute_script("return window.isFirstLoad")

    run("igo", "report", "bowl", "-o", "run.html", "--store", "igo.db", cwd=tmp_path)
    browser.get((tmp_path / "run.html").as_uri())
    assert "the budget of 60 evaluations is spent" in text(browser, "#reason")
    assert browser.find_element("css selector", "#progress figure > svg").size["width"] > 300
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_text_stays_text_and_fits_a_phone(browser, server, client):
    space = {
        MARKUP + "w" * 200: igo.Real(0, 1),
        "x": igo.Real(0, 1),
        "c": igo.Categorical([MARKUP, "b"]),
        "on": igo.Binary(size=3),
    }
    session = client.create_session(space, name=MARKUP, seed=1)
    browser.get(f"http://{server.address}/")
    browser.get(browser.execute_script("return document.querySelector('td a').href"))
    assert text(browser, "h1") == MARKUP
    assert "No results yet" in text(browser, "#overview")

    for _ in range(4):
        candidates = session.ask(15, worker=MARKUP)
        session.tell_all((each, each.values["x"]) for each in candidates)
    session.tell(session.ask(worker="broken")[0], igo.Failure(MARKUP))
    session.ask(worker="silent", lease=0.1)
    eventually(lambda: "1 expired lease on silent" in text(browser, "#troubles"))

    assert text(browser, "#troubles pre") == MARKUP
    assert MARKUP in text(browser, "#workers td")
    assert "Bit probabilities,Correlations,KL divergence per step" in text(browser, "#theta h3")
    assert browser.find_elements("tag name", "img") == []
    assert browser.title == f"{MARKUP} · igo"
    assert complaints(browser) == []

    phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    overflow = browser.execute_script("return document.documentElement.scrollWidth - innerWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert overflow <= 0


def test_the_page_outlives_its_server_and_its_session(browser, server, client):
    session = client.create_session({"x": igo.Real(0, 1)}, name="wing")
    browser.get(f"http://{server.address}/sessions/wing")
    server.kill()
    eventually(lambda: is_offline(browser))
    server.start()
    eventually(lambda: not is_offline(browser))
    session.delete()
    eventually(lambda: "No session has the name" in text(browser, "#problem"))


def test_a_token_is_entered_once(browser, serve, tmp_path):
    token = "a-token-that-is-long-enough"
    (tmp_path / "token").write_text(token)
    server = serve("--token-file", tmp_path / "token")
    with igo.Client(server.address, token=token) as client:
        session = client.create_session({"x": igo.Real(0, 1)}, name="wing")
        browser.get(f"http://{server.address}/sessions/wing")
        assert text(browser, "#overview") == ""
        browser.find_element("id", "token").send_keys(token + "\n")
        eventually(lambda: text(browser, "h1") == "wing")
        session.tell(session.ask()[0], 0.75)
        eventually(lambda: text(browser, "#best .figure") == "0.75")


def test_the_page_shows_the_closest_result_and_then_what_binds(browser, server, client):
    constraints = ["stress <= 250", f"`{MARKUP}` >= 0"]
    session = client.create_session(
        {"x": igo.Real(0, 1)}, objectives={"mass": "minimize"}, constraints=constraints
    )

    def tell(*results):
        for mass, stress in results:
            session.tell(session.ask()[0], {"mass": mass, "stress": stress, MARKUP: 3})

    tell((1, 400), (2, 260))
    browser.get(f"http://{server.address}/sessions/{session.id}")
    assert "No result meets the constraints" in text(browser, ".notice")
    assert text(browser, "#constraints tr:nth-child(2) td") == "stress <= 250,-10,broken,100%"

    tell((4, 100), (3, 249.9))
    eventually(lambda: text(browser, "#best .figure") == "3")
    assert text(browser, "#constraints td:nth-child(3)") == "binds,has room"
    assert text(browser, "#outputs dt") == f"{MARKUP},mass,stress"
    assert "infeasible" in text(browser, "#progress .legend")
    assert (text(browser, "img"), complaints(browser)) == ("", [])
