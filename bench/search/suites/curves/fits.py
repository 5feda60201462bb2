"""The fits. Models and data are their packages'. Ranges, added noise and rounding are ours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from bench.piped import Domain, Number, Point

from ...problem import REPORTING, TUNING, Model, Problem, Vector, fixed
from ..real.problem import log, real
from . import simulated

DIGITS = 5
Residuals = Callable[[Vector], Vector]


@dataclass(frozen=True)
class Fit:
    name: str
    half: str
    load: Callable[[], Residuals]
    numbers: Sequence[Number]
    # For a curve that is printed with five digits, the usual size of its entries.
    printed_size: float | None = None
    # The deviation of the noise that is added to data which the model fits exactly.
    noise: float = 0.0

    def posed(self) -> Problem:
        return Problem(self.name, self.half, fixed(cache(self.model)))

    def model(self) -> Model:
        residuals = self.load()
        count = len(residuals(np.array([(own.min + own.max) / 2 for own in self.numbers])))
        noise = self.noise * np.random.default_rng(0).standard_normal(count)

        def outputs(point: Point) -> Vector:
            try:
                return with_sum(residuals(np.array(point.numbers)) + noise)
            except (ArithmeticError, RuntimeError, ValueError):
                return np.full(1 + count, math.nan)

        def shown(exact: Vector, _: np.random.Generator) -> Vector:
            if (size := self.printed_size) is None:
                return exact
            return with_sum(np.array([float(f"{r + size:.{DIGITS}g}") - size for r in exact[1:]]))

        return Model(Domain(list(self.numbers)), outputs, shown=shown, residuals=count)


def with_sum(residuals: Vector) -> Vector:
    outputs = np.append(residuals @ residuals, residuals)
    return outputs if outputs[0] < 1e300 else np.full_like(outputs, math.nan)


def more_wild(name: str) -> Residuals:
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    function = MORE_WILD_PROBLEMS[name]["fun"]
    return lambda x: np.asarray(function(x), float)


def cutest(name: str) -> Residuals:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(name)
    return lambda x: np.asarray(problem.ceq(x), float)


def collected(name: str) -> Callable[[], Residuals]:
    """CUTEst's names are in capitals, and NIST's problems are among them."""
    return partial(cutest if name.isupper() else more_wild, name)


FITS = [
    Fit("bard", TUNING, collected("bard_good_start"), [real(0, 1), *[real(0.2, 4)] * 2]),
    Fit("kowalik", TUNING, collected("kowalik_osborne"), [real(0, 1)] * 4, printed_size=0.1),
    Fit("meyer", TUNING, collected("meyer"), [log(1e-3, 0.1), real(2e3, 8e3), real(200, 600)]),
    Fit(
        "osborne-1",
        TUNING,
        collected("osborne_one"),
        [real(0, 1), real(0.5, 2.5), real(-2, -0.2), log(2e-3, 0.03), log(0.01, 0.2)],
        printed_size=0.6,
    ),
    Fit("watson-6", TUNING, collected("watson_6_good_start"), [real(-2, 3)] * 6),
    Fit("bdqrtic-12", TUNING, collected("bdqrtic_12"), [real(-0.5, 2)] * 12),
    Fit(
        "rat43",
        TUNING,
        collected("RAT43"),
        [real(100, 1000), real(1, 15), real(0.1, 2), log(0.1, 5)],
    ),
    Fit(
        "thurber",
        TUNING,
        collected("THURBER"),
        [
            *(real(800, 1500), real(800, 2000), real(200, 800), real(20, 100)),
            *(real(0.5, 1.2), real(0.25, 0.6), real(0.01, 0.07)),
        ],
        printed_size=800,
    ),
    Fit(
        "devgla-1",
        TUNING,
        collected("DEVGLA1NE"),
        [real(1, 100), real(0.5, 3), real(0.5, 12), real(0, 6.3)],
        noise=1.0,
    ),
    Fit("daniwood", TUNING, collected("DANIWOOD"), [log(0.1, 10), real(1, 8)]),
    Fit(
        "hydrogen",
        TUNING,
        partial(simulated.ignition, 16),
        [log(0.1, 2) if reaction % 2 else log(0.4, 10) for reaction in range(16)],
        printed_size=5,
        noise=0.02,
    ),
    Fit(
        "three-peaks",
        TUNING,
        simulated.three_peaks,
        [*[real(0, 8), real(0, 10), log(0.1, 2)] * 3, real(-1, 2)],
        noise=0.05,
    ),
    Fit(
        "ringing",
        TUNING,
        simulated.ringing,
        [real(0.2, 4), real(1, 15), real(0, 6.3), log(0.5, 30), real(-1, 1)],
        noise=0.05,
    ),
    Fit(
        "osborne-2",
        REPORTING,
        collected("osborne_two_good_start"),
        [
            *(real(0.5, 2), *[real(0.1, 1.5)] * 3, real(0.1, 2), *[log(0.3, 10)] * 3),
            *(real(1, 3), real(3, 5), real(5, 7)),
        ],
        printed_size=0.6,
    ),
    Fit(
        "brown-dennis",
        REPORTING,
        collected("brown_dennis_good_start"),
        [real(-25, 25), real(-5, 20), real(-5, 3), real(-2, 5)],
    ),
    Fit(
        "box-3d",
        REPORTING,
        collected("box_3d"),
        [real(0, 5), real(3, 25), real(0.3, 20)],
        noise=0.003,
    ),
    Fit("watson-9", REPORTING, collected("watson_9_good_start"), [real(-4, 5)] * 9, noise=0.01),
    Fit(
        "chwirut2",
        REPORTING,
        collected("CHWIRUT2"),
        [real(0, 1), log(1e-3, 0.1), log(1e-3, 0.3)],
        printed_size=30,
    ),
    Fit("eckerle4", REPORTING, collected("ECKERLE4"), [real(0.2, 5), real(1, 20), real(420, 500)]),
    Fit("rat42", REPORTING, collected("RAT42"), [real(20, 200), real(0, 8), log(0.005, 0.3)]),
    Fit(
        "lanczos3",
        REPORTING,
        collected("LANCZOS3"),
        [real(0, 1.5), real(0.2, 2), real(0, 4), real(2, 4.5), real(0, 6), real(4, 9)],
        noise=1e-3,
    ),
    Fit(
        "devgla-2",
        REPORTING,
        collected("DEVGLA2NE"),
        [real(10, 80), real(1, 2.5), real(1, 5), real(0.5, 4), real(0, 1.2)],
        printed_size=40,
        noise=0.5,
    ),
    Fit(
        "diode",
        REPORTING,
        simulated.diode,
        [real(3, 8), log(1e-12, 1e-5), log(0.01, 5), log(30, 1e4), real(1.5, 5)],
        printed_size=4,
        noise=0.01,
    ),
    Fit(
        "amplifier",
        REPORTING,
        simulated.amplifier,
        [
            *(log(3e4, 3e5), log(5e3, 5e4), log(1e3, 1e4), log(10, 500), log(200, 3e3)),
            *(log(1e-8, 1e-5), log(1e-6, 1e-3), log(1e-11, 1e-8)),
        ],
        printed_size=20,
        noise=0.1,
    ),
    Fit(
        "two-voigts",
        REPORTING,
        simulated.two_voigts,
        [*[real(0, 10), real(0, 10), log(0.1, 2), log(0.05, 2)] * 2, real(-0.2, 0.3), real(-1, 2)],
        noise=0.03,
    ),
    Fit(
        "mirror",
        REPORTING,
        simulated.mirror,
        [real(20, 300)] * 4,
        printed_size=0.3,
        noise=0.003,
    ),
]
