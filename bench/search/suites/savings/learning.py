"""scikit-learn's models on its bundled data: on part of it, on other rows, or epoch by epoch."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from ..real.learning import split, unchecked
from ..real.problem import integer, log, real
from .simulation import Run, Simulation

EPOCHS = 15


def scaled_features(name: str, make: Callable[..., Any], features: slice, rows: slice) -> Run:
    """The test error of a kernel machine. The last numbers scale the features."""
    x, y, test_x, test_y = split(name, 300, 140)
    y, test_y = (y - y.mean()) / y.std(), (test_y - y.mean()) / y.std()
    x, y, test_x = x[rows, features], y[rows], test_x[:, features]

    def run(point: Point) -> Vector:
        settings, scales = np.split(np.array(point.numbers), [-x.shape[1]])
        predicted = make(*settings).fit(x * scales, y).predict(test_x * scales)
        return np.array([np.mean((predicted - test_y) ** 2)])

    return unchecked(run)


def svr(rows: slice = slice(200)) -> Run:
    from sklearn.svm import SVR

    def make(c: float, epsilon: float) -> Any:
        return SVR(C=c, epsilon=epsilon, gamma=0.1)

    return scaled_features("diabetes", make, slice(1, 9), rows)


def kernel_ridge(rows: slice = slice(200)) -> Run:
    from sklearn.kernel_ridge import KernelRidge

    def make(alpha: float) -> Any:
        return KernelRidge(alpha=alpha, kernel="rbf", gamma=0.1)

    return scaled_features("breast_cancer", make, slice(20, 28), rows)


def network() -> Run:
    """The share of the variance that it leaves on a validation set, as a logarithm."""
    from sklearn.neural_network import MLPRegressor

    x, y, *_ = split("breast_cancer", 240, 0)

    def run(point: Point) -> Vector:
        rate, alpha, forgetting, width, scale = point.numbers
        trained = MLPRegressor(
            hidden_layer_sizes=(int(width),),
            learning_rate_init=rate,
            alpha=alpha,
            beta_1=1 - forgetting,
            batch_size=40,
            max_iter=EPOCHS,
            early_stopping=True,
            validation_fraction=0.5,
            n_iter_no_change=EPOCHS,
            random_state=0,
        ).fit(scale * x, y)
        return np.asarray(np.log(1 - np.array(trained.validation_scores_))[:, None])

    return unchecked(run)


def descent() -> Run:
    """The test error of a linear classifier of digits, odd or even, after each epoch."""
    from sklearn.linear_model import SGDRegressor

    x, digits, test_x, test_digits = split("digits", 300, 300)
    y, test_y = digits % 2 - 0.5, test_digits % 2 - 0.5

    def run(point: Point) -> Vector:
        names = ("eta0", "power_t", "alpha", "l1_ratio", "epsilon")
        settings = dict(zip(names, point.numbers, strict=True))
        model = SGDRegressor(loss="huber", penalty="elasticnet", random_state=0, **settings)
        misses = [model.partial_fit(x, y).predict(test_x) - test_y for _ in range(EPOCHS)]
        return np.asarray(np.log(np.mean(np.square(misses), axis=1))[:, None])

    return unchecked(run)


def boosting() -> Run:
    """The test error after each tree."""
    from sklearn.ensemble import GradientBoostingRegressor

    x, y, test_x, test_y = split("diabetes", 150, 250)

    def run(point: Point) -> Vector:
        rate, subsample, features, depth, leaf = point.numbers
        model = GradientBoostingRegressor(
            n_estimators=EPOCHS,
            learning_rate=rate,
            subsample=subsample,
            max_features=features,
            max_depth=int(depth),
            min_samples_leaf=int(leaf),
            random_state=0,
        ).fit(x, y)
        return np.array([[np.mean((own - test_y) ** 2)] for own in model.staged_predict(test_x)])

    return unchecked(run)


SIMULATIONS = [
    Simulation(
        "svr",
        TUNING,
        svr,
        [log(0.03, 30), log(0.01, 1), *[log(0.05, 5)] * 8],
        levels={0.05: {"rows": slice(40)}, 0.25: {"rows": slice(100)}},
        earlier={"rows": slice(120, 300)},
    ),
    Simulation(
        "kernel-ridge",
        REPORTING,
        kernel_ridge,
        [log(1e-4, 10), *[log(0.05, 5)] * 8],
        levels={0.02: {"rows": slice(40)}, 0.15: {"rows": slice(100)}},
        earlier={"rows": slice(120, 300)},
    ),
    Simulation(
        "network",
        TUNING,
        network,
        [log(1e-4, 0.3), log(1e-4, 10), log(0.01, 0.9), integer(4, 48, log=True), log(0.03, 3)],
        steps=EPOCHS,
    ),
    Simulation(
        "descent",
        TUNING,
        descent,
        [log(1e-4, 1), real(0, 0.7), log(1e-5, 1), real(0, 1), log(0.01, 2)],
        steps=EPOCHS,
    ),
    Simulation(
        "boosting",
        REPORTING,
        boosting,
        [log(0.02, 1), real(0.2, 1), real(0.1, 1), integer(1, 6), integer(1, 40, log=True)],
        steps=EPOCHS,
    ),
]
