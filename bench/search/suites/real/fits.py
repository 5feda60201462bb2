"""Fitting models to data: least squares and likelihoods."""

import math
from functools import partial

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, log, real


def cutest(name: str) -> Objective:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(name)
    return lambda point: float(problem.fun(np.array(point.numbers)))


def robust(name: str, norm: float) -> Objective:
    """One of Moré and Wild's fits, by another norm of its residuals than the second."""
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    residuals = MORE_WILD_PROBLEMS[name]["fun"]
    return lambda point: float(np.linalg.norm(residuals(np.array(point.numbers)), norm))


def arma() -> Objective:
    """Fails where the process is not stationary."""
    from statsmodels.datasets import sunspots
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    counts = np.sqrt(sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()[-150:])
    process = SARIMAX(counts - counts.mean(), order=(2, 0, 3))

    def model(point: Point) -> float:
        if np.abs(np.roots([-1, *point.numbers[:2]])).max() >= 1:
            return math.nan
        return -float(process.loglike(np.array(point.numbers)))

    return model


def business_cycle() -> Objective:
    from statsmodels.datasets import macrodata
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    product = 100 * np.log(macrodata.load_pandas().data["realgdp"].to_numpy())
    process = UnobservedComponents(
        product, "local linear trend", cycle=True, stochastic_cycle=True, damped_cycle=True
    )
    return lambda point: -float(process.loglike(np.array(point.numbers)))


def party() -> Objective:
    from statsmodels.datasets import anes96
    from statsmodels.discrete.discrete_model import MNLogit

    survey = anes96.load_pandas()
    features = ((survey.exog - survey.exog.mean()) / survey.exog.std()).to_numpy()
    logit = MNLogit(survey.endog.to_numpy(), np.column_stack([np.ones(len(features)), features]))
    return lambda point: -float(logit.loglike(np.array(point.numbers)))


def solar_module() -> Objective:
    """The five parameters of a diode model, from the curve of one in Sandia's other model."""
    from pvlib import pvsystem

    module = pvsystem.retrieve_sam("SandiaMod")["Canadian_Solar_CS5P_220M___2009_"]
    curve = pvsystem.sapm(1000.0, 25.0, module)
    peak, top = curve["v_mp"], curve["v_oc"]
    volts = np.array([0, top / 2, peak, (peak + top) / 2, top])
    amperes = np.array([curve["i_sc"], curve["i_x"], curve["i_mp"], curve["i_xx"], 0])

    def model(point: Point) -> float:
        return math.sqrt(np.mean((pvsystem.i_from_v(volts, *point.numbers) - amperes) ** 2))

    return model


PROBLEMS = [
    RealProblem(
        "rat43",
        TUNING,
        "optiprofiler",
        "NIST's Rat43 growth curve",
        partial(cutest, "RAT43LS"),
        [real(100, 1000), real(1, 15), real(0.1, 2), log(0.1, 5)],
        traits=["smooth"],
    ),
    RealProblem(
        "rat42",
        REPORTING,
        "optiprofiler",
        "NIST's Rat42 growth curve",
        partial(cutest, "RAT42LS"),
        [real(20, 200), real(0, 8), log(0.005, 0.3)],
        traits=["smooth"],
    ),
    RealProblem(
        "watson-minimax",
        TUNING,
        "optimagic",
        "Watson's polynomial, by its worst residual",
        partial(robust, "watson_6_good_start", math.inf),
        [real(-2, 3)] * 6,
        traits=["kinks"],
    ),
    RealProblem(
        "osborne-l1",
        REPORTING,
        "optimagic",
        "Osborne's three peaks on a decay, by absolute residuals",
        partial(robust, "osborne_two_good_start", 1),
        [
            *(real(0.5, 2), *[real(0.1, 1.5)] * 3, real(0.1, 2), *[log(0.3, 10)] * 3),
            *(real(1, 3), real(3, 5), real(5, 7)),
        ],
        traits=["kinks"],
    ),
    RealProblem(
        "arma",
        TUNING,
        "statsmodels",
        "An ARMA(2, 3) likelihood of sunspots",
        arma,
        [
            real(-0.5, 2),
            real(-1.2, 0.6),
            real(-1, 1.5),
            real(-1, 0.6),
            real(-0.6, 1),
            log(0.1, 100),
        ],
        traits=["failures"],
    ),
    RealProblem(
        "business-cycle",
        REPORTING,
        "statsmodels",
        "The likelihood of a trend and a cycle in US output",
        business_cycle,
        [*[log(1e-5, 10)] * 4, real(0.13, 1.05), real(0.3, 0.99)],
        traits=["smooth", "plateaus"],
    ),
    RealProblem(
        "party",
        TUNING,
        "statsmodels",
        "A multinomial logit likelihood of party identification",
        party,
        # Off centre both ways, since most of the fitted coefficients are near zero.
        [real(-7, 3.5) if j % 5 < 2 else real(-2.5, 7) for j in range(36)],
        traits=["smooth"],
    ),
    RealProblem(
        "solar-module",
        REPORTING,
        "pvlib",
        "A diode model of a solar module",
        solar_module,
        [real(3, 8), log(1e-12, 1e-5), log(0.01, 5), log(30, 1e4), real(1.5, 5)],
        digits=4,
    ),
]
