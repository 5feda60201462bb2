"""Curves from packages' simulators, less those that they give at the true parameters."""

from collections.abc import Callable, Sequence

import numpy as np

from ...problem import Vector
from ..real.chemistry import hydrogen_history
from ..real.circuits import AMPLIFIER
from ..real.spice import decibels

Curve = Callable[[Vector], Vector]


def less_truth(curve: Curve, truth: Sequence[float]) -> Curve:
    data = curve(np.array(truth))
    return lambda x: curve(x) - data


def ignition(reactions: int) -> Curve:
    """The rates of the first so many reactions of Cantera's hydrogen mechanism."""
    history = hydrogen_history(np.geomspace(1e-5, 2e-4, 10))
    return less_truth(lambda x: np.log(history(x.tolist())).ravel(), [1.0] * reactions)


def three_peaks() -> Curve:
    from lmfit.lineshapes import gaussian

    at = np.linspace(0, 10, 101)

    def curve(x: Vector) -> Vector:
        return np.asarray(sum(gaussian(at, *peak) for peak in x[:9].reshape(3, 3)) + x[9])

    return less_truth(curve, [3, 2.2, 0.5, 5, 5.6, 0.9, 1.5, 7.7, 0.35, 0.2])


def two_voigts() -> Curve:
    from lmfit.lineshapes import linear, voigt

    at = np.linspace(0, 10, 201)

    def curve(x: Vector) -> Vector:
        return np.asarray(voigt(at, *x[:4]) + voigt(at, *x[4:8]) + linear(at, *x[8:]))

    return less_truth(curve, [6, 3.7, 0.5, 0.3, 3, 6.1, 0.3, 0.4, -0.04, 0.9])


def ringing() -> Curve:
    from lmfit.lineshapes import expsine

    at = np.linspace(0, 5, 100)

    def curve(x: Vector) -> Vector:
        amplitude, frequency, shift, lifetime, offset = x
        return np.asarray(expsine(at, amplitude, frequency, shift, 1 / lifetime) + offset)

    return less_truth(curve, [1.5, 4.7, 1.1, 2.5, 0.3])


def diode() -> Curve:
    """The current of a solar module over its voltage."""
    from pvlib import pvsystem

    volts = np.linspace(0, 59, 40)
    return less_truth(
        lambda x: np.asarray(pvsystem.i_from_v(volts, *x)), [5.11, 8.2e-10, 1.07, 381, 2.64]
    )


def amplifier() -> Curve:
    """The gain of a transistor stage, which fixes only some combinations of its parts."""
    return less_truth(
        lambda x: decibels(AMPLIFIER.format(*x), "dec 8 10 1.0001meg"),
        [68e3, 12e3, 4.7e3, 150, 820, 2.2e-7, 1e-4, 6.8e-10],
    )


def mirror() -> Curve:
    """The reflectance of four layers on glass, whose fringes give many false minima."""
    import tmm

    indices, wavelengths = [1, 2.35, 1.46, 2.35, 1.46, 1.52], np.linspace(400, 900, 20)

    def curve(x: Vector) -> Vector:
        layers = [np.inf, *x, np.inf]
        return np.array([tmm.coh_tmm("s", indices, layers, 0, own)["R"] for own in wavelengths])

    return less_truth(curve, [85, 210, 120, 95])
