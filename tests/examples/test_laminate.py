import re
import shlex
import sys

import igo
from harness import ROOT, run

EXAMPLE = ROOT / "examples/laminate"


def test_the_command_in_the_spec_file_cures_the_laminate_on_the_fine_mesh(tmp_path):
    usage = re.findall(r"^#  +(.*?)\\?$", (EXAMPLE / "laminate.toml").read_text(), re.M)
    places = {name: EXAMPLE / name for name in ("laminate.toml", "laminate.py")}
    places["python3"] = sys.executable
    _igo, _run, *words = (places.get(word, word) for word in shlex.split(" ".join(usage)))
    run("igo", "run", "--store", "cure.db", "--listen", "127.0.0.1:0", *words, cwd=tmp_path)

    with igo.local_server(tmp_path / "cure.db") as client:
        session = client.session("laminate")
        status, runs = session.status(), session.evaluations(partial=True, series=True)
    assert status.best.values["cells"] == 24 and status.best.outputs["peak"] <= 170
    assert status.best.value < 43
    assert status.failures == 0 and 19 <= status.cost <= 20
    assert status.levels[0].runs > 0
    assert any("peak" in outputs for each in runs for outputs in each.progress.values())
