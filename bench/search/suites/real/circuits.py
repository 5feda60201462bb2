"""Sizing the parts of analogue circuits, which ngspice simulates."""

import math

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import RealProblem, log
from .spice import decibels

AMPLIFIER = """
    vcc vcc 0 12
    vin source 0 dc 0 ac 1
    rs source in 600
    r1 vcc base {}
    r2 base 0 {}
    rc vcc out {}
    re emitter tap {}
    rb tap 0 {}
    ci in base {}
    cb tap 0 {}
    cl out 0 {}
    q1 out base emitter small
    .model small npn is=1e-14 bf=200 vaf=100 cjc=4p cje=10p tf=0.4n
"""

LADDER = """
    vin source 0 dc 0 ac 2
    rs source a 50
    l1 a b {}
    l2 b out {}
    c1 a 0 {}
    c2 b 0 {}
    c3 out 0 {}
    c4 a b {}
    c5 b out {}
    rl out 0 50
"""


def amplifier(point: Point) -> float:
    """The miss, in decibels, of a gain of 26 from 100 Hz to 50 kHz."""
    hertz = np.logspace(1, 6, 16)
    wanted = 26 - 10 * np.log10((1 + (100 / hertz) ** 2) * (1 + (hertz / 5e4) ** 2))
    gains = decibels(AMPLIFIER.format(*point.numbers), "dec 3 10 1.0001meg")
    return math.sqrt(np.mean((gains - wanted) ** 2))


def low_pass(point: Point) -> float:
    """The worst loss up to 1 MHz, weighted, plus what rejection from 1.5 MHz lacks of 60 dB."""
    gains = decibels(LADDER.format(*point.numbers), "lin 40 0.1meg 4meg")
    return float(-5 * gains[:10].min() + max(0.0, gains[14:].max() + 60))


PROBLEMS = [
    RealProblem(
        "amplifier",
        TUNING,
        "ngspice",
        "The response of a transistor amplifier",
        lambda: amplifier,
        [
            *(log(1e4, 1e6), log(2e3, 2e5), log(300, 3e4), log(3, 1e3), log(50, 1e4)),
            *(log(1e-8, 1e-4), log(1e-7, 1e-3), log(1e-11, 1e-7)),
        ],
        digits=4,
        noise=0.01,
        traits=["plateaus"],
    ),
    RealProblem(
        "low-pass",
        REPORTING,
        "ngspice",
        "An elliptic low-pass ladder",
        lambda: low_pass,
        [*[log(1e-6, 3e-5)] * 2, *[log(3e-10, 1e-8)] * 3, *[log(2e-11, 3e-9)] * 2],
        digits=4,
        noise=0.005,
        traits=["kinks"],
    ),
]
