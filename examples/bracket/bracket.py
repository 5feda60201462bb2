"""A wall bracket of two steel rods that meet at its tip, under one load case. Prints its outputs.

python3 bracket.py HEIGHT TIE STRUT DOWN OUT AMBIENT

The strut is level, and the tie runs up from the tip to HEIGHT above the strut's foot. TIE and STRUT
are their diameters. DOWN and OUT are the forces at the tip, and AMBIENT is in °C.
"""

import math
import sys

REACH = 800.0  # millimetres
DENSITY = 7.85e-6  # kg/mm³
# In N/mm² at 20 °C, and the share of each that a degree more takes away.
MODULUS, STRENGTH = 210e3, 235.0
SOFTENING = 8e-4


def usage(force: float, diameter: float, length: float, ambient: float) -> float:
    """A rod's force over the most that it bears: it yields, or under a push it may buckle."""
    left = 1 - SOFTENING * (ambient - 20)
    most = left * STRENGTH * math.pi * diameter**2 / 4
    if force < 0:
        most = min(most, left * MODULUS * math.pi**3 * diameter**4 / (64 * length**2))
    return abs(force) / most


def simulate(
    height: float, tie: float, strut: float, down: float, out: float, ambient: float
) -> dict[str, float]:
    """The mass in kilograms, and each rod's usage."""
    slant = math.hypot(REACH, height)
    return {
        "mass": DENSITY * math.pi / 4 * (tie**2 * slant + strut**2 * REACH),
        "tie_usage": usage(down * slant / height, tie, slant, ambient),
        "strut_usage": usage(out - down * REACH / height, strut, REACH, ambient),
    }


if __name__ == "__main__":
    for name, value in simulate(*map(float, sys.argv[1:7])).items():
        print(f"{name} = {value}")
