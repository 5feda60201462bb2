"""The oven of examples/pid as a Python function. Run this file to tune it on this machine."""

import subprocess
import sys
from pathlib import Path

import igo

PLANT = Path(__file__).resolve().parent.parent / "pid" / "plant.py"
SPACE: dict[str, igo.Parameter] = {
    "kp": igo.Real(1e-3, 1, log=True),
    "ki": igo.Real(1e-5, 0.1, log=True),
    "kd": igo.Real(1e-3, 10, log=True),
    "filter": igo.Real(0.1, 20, log=True),
    "windup": igo.Categorical(["none", "clamp", "back-calculate"]),
}


def simulate(gains: igo.Values) -> float:
    command = [sys.executable, str(PLANT), *(str(gains[name]) for name in SPACE)]
    return float(subprocess.check_output(command))


if __name__ == "__main__":
    print(igo.minimize(simulate, SPACE, max_evaluations=100, workers=2))
