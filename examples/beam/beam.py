"""A rectangular tube that is clamped at one end and loaded at the other. Prints its outputs.

python3 beam.py WIDTH HEIGHT WALL steel|aluminium|titanium
"""

import sys

LENGTH = 1500.0  # millimetres
LOAD = 1000.0  # newtons
# Density in kg/mm³, then Young's modulus and yield strength in N/mm².
MATERIALS = {
    "steel": (7.85e-6, 210e3, 355.0),
    "aluminium": (2.70e-6, 69e3, 240.0),
    "titanium": (4.43e-6, 114e3, 880.0),
}


def simulate(width: float, height: float, wall: float, material: str) -> dict[str, float]:
    """The mass in kilograms, the tip's sag in millimetres, and the stress over the strength."""
    density, modulus, strength = MATERIALS[material]
    inner_width, inner_height = width - 2 * wall, height - 2 * wall
    area = width * height - inner_width * inner_height
    second_moment = (width * height**3 - inner_width * inner_height**3) / 12
    return {
        "mass": density * area * LENGTH,
        "sag": LOAD * LENGTH**3 / (3 * modulus * second_moment),
        "stress_ratio": LOAD * LENGTH * height / (2 * second_moment) / strength,
    }


if __name__ == "__main__":
    width, height, wall = map(float, sys.argv[1:4])
    for name, value in simulate(width, height, wall, sys.argv[4]).items():
        print(f"{name} = {value}")
