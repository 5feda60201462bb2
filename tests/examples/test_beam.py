import json
import re
import sys

from harness import ROOT, run


def block(language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs/fronts.md").read_text(), re.S)[1]


def test_the_manuals_commands_find_the_beams_front(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.setenv("IGO_LISTEN", "127.0.0.1:0")
    assert "<- best" in run("sh", "-ec", block("sh"), cwd=tmp_path)
    front = json.loads(run("igo", "front", "beam", "--json", cwd=tmp_path))
    assert len((tmp_path / "front.csv").read_text().splitlines()) == 1 + len(front)
    assert all(each["outputs"]["stress_ratio"] <= 0.6 for each in front)
    # The largest steel tube is the stiffest, with a second moment of 3,293,333 mm⁴.
    assert min(each["outputs"]["sag"] for each in front) < 1.05 * 1.6267
    assert {"steel", "aluminium"} <= {each["values"]["material"] for each in front}


def test_the_manuals_python_prints_a_front(tmp_path):
    assert len(run(sys.executable, "-c", block("python"), cwd=tmp_path).splitlines()) > 20
