"""Tuning scikit-learn's models on its bundled data, with one small split."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, integer, log, real

Outputs = TypeVar("Outputs")


def split(name: str, training: int, testing: int) -> tuple[Any, Any, Any, Any]:
    """Standardized training features, their targets, and the same for testing."""
    from sklearn import datasets

    features, targets = getattr(datasets, f"load_{name}")(return_X_y=True)
    features = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-9)
    order = np.random.default_rng(0).permutation(len(targets))
    train, test = order[:training], order[training : training + testing]
    return features[train], targets[train], features[test], targets[test]


def unchecked(model: Callable[[Point], Outputs]) -> Callable[[Point], Outputs]:
    """On data this small, scikit-learn's checks take longer than its fits."""
    from sklearn import config_context

    checks_off: Callable[..., Any] = config_context

    def quick(point: Point) -> Outputs:
        with checks_off(assume_finite=True, skip_parameter_validation=True):
            return model(point)

    return quick


def svr() -> Objective:
    from sklearn.svm import SVR

    x, y, test_x, test_y = split("diabetes", 80, 120)
    y, test_y = (y - y.mean()) / y.std(), (test_y - y.mean()) / y.std()

    def model(point: Point) -> float:
        c, gamma, epsilon, coef0, degree = point.numbers
        kernel = ("linear", "poly", "rbf", "sigmoid")[point.choices[0]]
        machine = SVR(
            kernel=kernel,
            C=c,
            gamma=gamma,
            epsilon=epsilon,
            coef0=coef0,
            degree=int(degree),
            shrinking=bool(point.choices[1]),
            max_iter=1500,
        ).fit(x, y)
        # A fit that runs out of iterations stands for a job that timed out.
        return np.nan if machine.fit_status_ else np.mean((machine.predict(test_x) - test_y) ** 2)

    return unchecked(model)


def tree() -> Objective:
    from sklearn.tree import DecisionTreeClassifier

    x, y, test_x, test_y = split("breast_cancer", 200, 300)

    def model(point: Point) -> float:
        depth, to_split, leaf, features, pruning, weight = point.numbers
        classifier = DecisionTreeClassifier(
            criterion=("gini", "entropy")[point.choices[0]],
            splitter=("best", "random")[point.choices[1]],
            max_depth=int(depth),
            min_samples_split=int(to_split),
            min_samples_leaf=int(leaf),
            max_features=features,
            ccp_alpha=pruning,
            random_state=0,
        ).fit(x, y, sample_weight=np.where(y, weight, 1.0))
        return float(np.mean((classifier.predict_proba(test_x)[:, 1] - test_y) ** 2))

    return unchecked(model)


def neighbours() -> Objective:
    from sklearn.neighbors import KNeighborsRegressor

    x, y, test_x, test_y = split("diabetes", 120, 100)

    def model(point: Point) -> float:
        count, leaf_size, *scales = point.numbers
        regressor = KNeighborsRegressor(
            n_neighbors=int(count),
            leaf_size=int(leaf_size),
            weights=("uniform", "distance")[point.choices[0]],
            metric=("euclidean", "manhattan", "chebyshev")[point.choices[1]],
            algorithm="kd_tree",
        ).fit(x * scales, y)
        return float(np.mean((regressor.predict(test_x * scales) - test_y) ** 2))

    return unchecked(model)


def kernel_ridge() -> Objective:
    from sklearn.kernel_ridge import KernelRidge

    x, y, test_x, test_y = split("breast_cancer", 80, 150)

    def model(point: Point) -> float:
        alpha, *scales = point.numbers
        kernel = ("rbf", "laplacian", "poly")[point.choices[0]]
        ridge = KernelRidge(alpha=alpha, kernel=kernel).fit(x * scales, y - 0.5)
        return float(np.mean((ridge.predict(test_x * scales) + 0.5 - test_y) ** 2))

    return unchecked(model)


PROBLEMS = [
    RealProblem(
        "svr",
        TUNING,
        "scikit-learn",
        "Support vector regression on the diabetes data",
        svr,
        [log(1e-2, 1e3), log(1e-4, 10), log(1e-3, 2), real(-1, 3), integer(2, 5)],
        [4, 2],
        digits=5,
        traits=["failures", "idle parameters"],
    ),
    RealProblem(
        "tree",
        TUNING,
        "scikit-learn",
        "A decision tree on the breast cancer data",
        tree,
        [
            *(integer(1, 12), integer(2, 64, log=True), integer(1, 40, log=True)),
            *(real(0.05, 1), log(1e-5, 0.2), log(0.1, 5)),
        ],
        [2, 2],
        digits=4,
        traits=["plateaus", "rugged"],
    ),
    RealProblem(
        "neighbours",
        REPORTING,
        "scikit-learn",
        "Nearest neighbours with scaled features on the diabetes data",
        neighbours,
        [integer(1, 60, log=True), integer(10, 60), *[log(0.03, 3)] * 10],
        [2, 3],
        digits=4,
        traits=["plateaus", "rugged", "idle parameters"],
    ),
    RealProblem(
        "kernel-ridge",
        REPORTING,
        "scikit-learn",
        "Kernel ridge with scaled features on the breast cancer data",
        kernel_ridge,
        [log(1e-5, 10), *[log(0.03, 10)] * 30],
        [3],
    ),
]
