import json
import sys

import pytest

from harness import ROOT, run

EXAMPLE = ROOT / "examples/bracket"


def test_the_bracket_bears_every_load_case_and_two_of_them_bind(tmp_path):
    inputs = [f"{{{name}}}" for name in ("height", "tie", "strut", "down", "out", "ambient")]
    command = [sys.executable, "-S", EXAMPLE / "bracket.py", *inputs]
    flags = "--json", "--listen", "127.0.0.1:0"
    end = json.loads(
        run("igo", "run", EXAMPLE / "bracket.toml", *flags, "--", *command, cwd=tmp_path)
    )
    # SLSQP finds this mass, when it is given all eight limits.
    assert 2.461 < end["best"]["value"] == pytest.approx(2.461, rel=0.05)
    # The gust buckles the tie, and the hot pipe the strut.
    assert end["scenario_report"]["binding"] == [3, 2]
