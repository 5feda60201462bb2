import json

import numpy as np
import pytest
from scipy.optimize import curve_fit

from harness import ROOT, require, run

EXAMPLE = ROOT / "examples/coil"


def ringing(time, inductance, resistance, step):
    decay = resistance / (2 * inductance)
    pitch = np.sqrt(1 / (inductance * 100e-9) - decay**2)
    swing = np.cos(pitch * time) + decay / pitch * np.sin(pitch * time)
    return step * (1 - np.exp(-decay * time) * swing)


def test_ngspice_gives_the_fit_and_the_errors_of_the_closed_form(tmp_path):
    require("ngspice")
    end = json.loads(run(EXAMPLE / "run", "--json", "--listen", "127.0.0.1:0", cwd=tmp_path))
    time, volts = np.loadtxt(EXAMPLE / "scope.csv", delimiter=",", skiprows=2).T
    errors = np.full(time.size, 0.05)
    best, covariance = curve_fit(ringing, time, volts, [4.7e-3, 56, 5], errors, True)
    expected = zip(end["fit"]["estimates"], best, np.sqrt(np.diag(covariance)), strict=True)
    for found, value, error in expected:
        assert found["value"] == pytest.approx(value, abs=0.2 * error)
        assert found["error"] == pytest.approx(error, rel=0.1)
