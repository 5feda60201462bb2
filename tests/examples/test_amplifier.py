import json
import re

from harness import ROOT, require, run

EXAMPLE = ROOT / "examples/amplifier"


def test_the_amplifier_meets_its_specification_in_ngspice(tmp_path):
    require("ngspice")
    best = json.loads(run(EXAMPLE / "run", "--json", "--listen", "127.0.0.1:0", cwd=tmp_path))[
        "best"
    ]
    (tmp_path / "best.cir").write_text(
        (EXAMPLE / "amplifier.cir").read_text().format(**best["values"])
    )
    printed = run("ngspice", "-b", tmp_path / "best.cir")
    measured = {
        name: float(number) for name, number in re.findall(r"(?m)^(\w+) += +(\S+)$", printed)
    }
    assert measured == best["outputs"]
    assert measured["gain"] >= 26
    assert measured["bandwidth"] >= 1e6
    # The first feasible design draws 22 mW.
    assert measured["power"] < 0.005
