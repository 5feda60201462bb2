"""The manual's links, and the examples of its guides as a reader would run them."""

import os
import re
import sys
from pathlib import Path

import pytest

from harness import ROOT, require, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)


def follow(page, folder):
    """Saves each block that starts with a file's name, and runs the others. Returns the output."""
    printed, python = [], []
    for language, code in BLOCK.findall((ROOT / page).read_text()):
        if named := re.match(r"[#*] (\w+\.\w+)\n", code):
            (folder / named[1]).write_text(code)
        elif language == "python" and "trials_dataframe" not in code:
            python.append(code)
        # test_install.py has the installing.
        elif language == "sh" and "pip install" not in code:
            printed.append(run("sh", "-ec", code, cwd=folder))
    return "\n".join([*printed, run(sys.executable, "-c", "\n".join(python), cwd=folder)])


def best_value(printed):
    return float(re.findall(r"best value +(\S+)", printed)[-1])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setenv("IGO_LISTEN", "127.0.0.1:0")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


def test_the_readme(folder):
    printed = follow("README.md", folder)
    assert "400 of 400" in printed
    assert "'n': 7}" in printed


def test_getting_started_and_the_guides_that_go_on_from_it(folder):
    assert best_value(follow("docs/getting-started.md", folder)) < 1.1
    assert "Which parameters matter" in (folder / "wing.html").read_text()
    assert "80 of 80" in follow("docs/changing.md", folder)
    follow("docs/import-export.md", folder)
    assert "80 more imported, 2 queued" in run("igo", "show", "wing2", cwd=folder)


def test_connecting_a_simulation(folder):
    require("ngspice")
    assert best_value(follow("docs/simulations.md", folder)) < 0.5


def test_fitting_a_model(folder):
    require("ngspice")
    printed = follow("docs/calibration.md", folder)
    assert re.search(r"inductance +0\.004[67]\d+ ±", printed)
    assert re.search(r"rate +0\.(49|50)\d+ ±", printed)


def test_when_to_stop(folder):
    printed = follow("docs/stopping.md", folder)
    assert "finished: a further gain of 0.01" in printed
    assert best_value(printed.partition("distinct optima")[0]) < 0.1
    assert "distinct optima:" in printed


def test_noise_scenarios_and_scatter(folder):
    printed = follow("docs/noise.md", folder)
    # The best order is the upper quartile of the demand, 113.5.
    assert 100 < float(re.search(r"loaves = (\S+)", printed)[1]) < 130
    assert "runs=200)" in printed
    assert "{'usage <= 1': 1}" in printed
    assert 4.02 < float(re.search(r"mass = (\S+) \(95%", printed)[1]) < 4.3


def test_paying_less(folder):
    printed = follow("docs/saving.md", folder)
    for line in "level mesh = 20: ", "stopped early: ", "study earlier: ":
        assert line in printed
    assert best_value(printed) < 0.05
    assert re.search(r"wing.*\d+ results", run("igo", "show", "next", cwd=folder))


def test_gradients(folder):
    printed = follow("docs/gradients.md", folder)
    assert best_value(printed) < 1e-6
    assert "with 20 results" in printed
    assert float(re.search(r"bowl: (\S+)", printed)[1]) < 1e-3
    assert "beam: 10.0" in printed


def test_the_spec_file(folder):
    steps = re.search(r"steps=(\S+)", follow("docs/spec-file.md", folder))[1]
    assert sorted(steps.split(",")) == ["cut", "drill", "paint", "weld"]


@pytest.mark.parametrize(
    ("page", "expected"),
    [("python", "'ribs': 7}"), ("constraints", "{'mass': 4.0"), ("importance", "{'a': 0.")],
)
def test_a_guide_in_python(folder, page, expected):
    assert expected in follow(f"docs/{page}.md", folder)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    assert [page for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
