"""Cures a thick laminate in an oven, with SciPy's ODE solver. Logs as it goes.

python3 laminate.py FIRST HOLD SECOND CELLS

The oven stays at FIRST °C for HOLD minutes, and then goes to SECOND °C. The resin gives off heat as
it cures, so a hot oven burns the core. Half of the plate's thickness is cut into CELLS.
"""

import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

MINUTES, STEPS = 180.0, 60
HALF_THICKNESS = 12.0  # millimetres
DIFFUSIVITY = 15.0  # mm² a minute
RAMP = 4.0  # the oven's, in degrees a minute
# The share of the resin that cures in a minute at 400 K, its activation temperature in K, and the
# degrees by which a whole cure would heat an insulated plate.
RATE, ACTIVATION, HEAT = 0.03, 8000.0, 160.0


def cure(first: float, hold: float, second: float, cells: int) -> Iterator[tuple[float, float]]:
    """At each step: the uncured share summed over time, in minutes, and the peak temperature."""
    width = HALF_THICKNESS / cells

    def change(time: float, state: NDArray[np.float64]) -> NDArray[np.float64]:
        temperature, uncured = state[:cells], state[cells:-1]
        oven = min(first, 20 + RAMP * time)
        oven += max(0.0, min(second - first, RAMP * (time - hold)))
        # The mid-plane is a mirror, and the face has the oven's temperature.
        padded = np.concatenate([temperature[:1], temperature, [2 * oven - temperature[-1]]])
        conduction = DIFFUSIVITY * (padded[2:] - 2 * temperature + padded[:-2]) / width**2
        curing = RATE * np.exp(ACTIVATION * (1 / 400 - 1 / (temperature + 273))) * uncured
        return np.concatenate([conduction + HEAT * curing, -curing, [uncured.sum() / cells]])

    state, peak = np.concatenate([np.full(cells, 20.0), np.ones(cells), [0.0]]), 20.0
    for step in range(STEPS):
        span = MINUTES * step / STEPS, MINUTES * (step + 1) / STEPS
        states = solve_ivp(change, span, state, method="RK23", rtol=1e-5).y
        state, peak = states[:, -1], max(peak, states[:cells].max())
        yield state[-1], peak


if __name__ == "__main__":
    first, hold, second, cells = map(float, sys.argv[1:5])
    for step, (minutes, peak) in enumerate(cure(first, hold, second, int(cells)), 1):
        print(f"step {step}: {minutes:.4f} min, {peak:.3f} C", flush=True)
    print(f"minutes = {minutes:.4f}\npeak = {peak:.3f}")
