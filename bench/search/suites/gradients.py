"""Problems whose runs give their gradients: the model's own, or differences that cost nothing."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..peers import gradients as peers
from ..peers.cube import random_search
from ..problem import Model, Problem, Vector
from ..scale import FROM_RANDOM_POINTS, over_decades
from ..suite import Peer, Suite
from ..trial import Farm
from . import bbob, constrained
from .curves import CURVES
from .large import from_the_centre, posed
from .large.models import as_value, by_differences, cartis_roberts, cube_of, cutest


def exact(model: Model) -> Model:
    """An adjoint's results have all their digits."""
    return by_differences(replace(model, shown=lambda outputs, _: outputs))


def fit(name: str) -> Model:
    return exact(as_value(CURVES.problem(name).load(0)))


def coco(function: int, dimension: int) -> Model:
    return exact(bbob.plain(function, dimension, 1))


def likelihood(data: str) -> Model:
    """That of scikit-learn's Gaussian process, by the logarithms of its lengths and variances."""
    from sklearn import datasets
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    features, target = getattr(datasets, f"load_{data}")(return_X_y=True)
    rows = np.random.default_rng(0).permutation(len(target))[:60]
    features, size = features[rows] / features.std(axis=0), features.shape[1]
    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(size)) + kernels.WhiteKernel()
    process = GaussianProcessRegressor(kernel, optimizer=None, normalize_y=True)
    process.fit(features, target[rows])

    def slopes(logs: Vector) -> Vector:
        return -np.array([process.log_marginal_likelihood(logs, eval_gradient=True)[1]])

    model = cube_of(size + 2, -4, 6, lambda logs: -process.log_marginal_likelihood(logs))
    return replace(model, gradients=lambda point: slopes(np.array(point.numbers)))


def with_gradients(problem: Problem) -> Problem:
    return replace(problem, load=lambda seed: exact(problem.load(seed)))


GRADIENTS = Suite(
    "gradients",
    "gradients",
    posed(
        {
            **{own: partial(cutest, own) for own in ("HART6", "LEVYMONT9", "CHEBYQAD", "HS38")},
            **{own: partial(fit, own) for own in ("osborne-1", "three-peaks", "ringing")},
            "rosenbrock-20": partial(coco, 8, 20),
            "ellipsoid-10": partial(coco, 10, 10),
            "gallagher-5": partial(coco, 21, 5),
            "wine-likelihood": partial(likelihood, "wine"),
            "luksan11-100": lambda: exact(as_value(cartis_roberts("luksan11"))),
        },
        {
            **{own: partial(cutest, own) for own in ("SINEALI", "POWELLBC", "EXPLIN", "S368")},
            **{own: partial(fit, own) for own in ("osborne-2", "two-voigts", "watson-9")},
            "sector-20": partial(coco, 6, 20),
            "powers-40": partial(coco, 14, 40),
            "gallagher-10": partial(coco, 22, 10),
            "diabetes-likelihood": partial(likelihood, "diabetes"),
            "luksan21-100": lambda: exact(as_value(cartis_roberts("luksan21"))),
        },
    ),
    (30, 100),
    over_decades(FROM_RANDOM_POINTS.first_gap, 6),
    from_the_centre,
    {
        "random": Peer(random_search, seeds=3),
        "L-BFGS-B": Peer(partial(peers.scipy_method, "L-BFGS-B")),
        "SLSQP": Peer(partial(peers.scipy_method, "SLSQP")),
    },
    seeds=4,
    check_seeds=2,
    runs_each_budget=True,
)
CONSTRAINED = replace(
    constrained.DESIGNS,
    name="gradients-constrained",
    problems=[
        with_gradients(own)
        for own, (*_, integers) in zip(
            constrained.DESIGNS.problems,
            constrained.TUNING_DESIGNS + constrained.REPORTING_DESIGNS,
            strict=True,
        )
        if not integers
    ],
    budgets=(30, 100),
    peers={"SLSQP-gradients": GRADIENTS.peers["SLSQP"]},
    farm=Farm(variant="gradients"),
    seeds=4,
    check_seeds=2,
    runs_each_budget=True,
)
SUITES = [
    GRADIENTS,
    CONSTRAINED,
    replace(GRADIENTS, name="gradients-farm8", farm=Farm(8), peers={}, check_seeds=0),
]
