"""Models of 60 to 1,000 variables. They are their packages'. Ranges and stand-in data are ours."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from bench.piped import Point

from ...problem import Model, Vector, box
from ..curves.fits import with_sum
from ..savings.meshes import package, square


def on_box(low: Vector, high: Vector, function: Callable[[Vector], Any]) -> Model:
    return Model(box(low, high), lambda at: np.atleast_1d(function(np.array(at.numbers))))


def cube_of(size: int, low: float, high: float, function: Callable[[Vector], Any]) -> Model:
    return on_box(np.full(size, low), np.full(size, high), function)


def as_value(fit: Model) -> Model:
    """A fit whose residuals no solver is told."""
    return replace(fit, outputs=lambda point: fit.outputs(point)[:1], residuals=0)


def cartis_roberts(name: str) -> Model:
    """In a box around its usual start. Many have a solution whose entries are all alike, which
    would flatter a search that moves neighbours together. So the order and the box are random."""
    from optimagic.benchmarking.cartis_roberts import CARTIS_ROBERTS_PROBLEMS

    own, rng = CARTIS_ROBERTS_PROBLEMS[name], np.random.default_rng(0)
    start = np.asarray(own["start_x"], float)
    reach = 2 * max(1.0, float(np.median(np.abs(start))))
    centre = start + 0.25 * reach * rng.uniform(-1, 1, len(start))
    order, signs = rng.permutation(len(start)), rng.choice([-1, 1], len(start))

    def outputs(x: Vector) -> Vector:
        return with_sum(np.asarray(own["fun"](centre + reach * (signs * x)[order]), float))

    return replace(cube_of(len(start), -1, 1, outputs), residuals=len(outputs(0 * start)) - 1)


def cutest(name: str, reach: float = 2.0) -> Model:
    """With its own gradient. An open side is so far from the start. Fixed variables are gone."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    problem = s2mpj_load(name)
    start, free = np.clip(problem.x0, problem.xl, problem.xu), problem.xl < problem.xu
    low = np.where(problem.xl > -1e3, problem.xl, start - reach)
    high = np.where(problem.xu < 1e3, problem.xu, start + reach)

    def whole(x: Any) -> Vector:
        there = start.copy()
        there[free] = x
        return np.asarray(there)

    model = on_box(low[free], high[free], lambda x: problem.fun(whole(x)))
    return replace(model, gradients=lambda at: problem.grad(whole(at.numbers))[None, free])


def hidden(model: Model, size: int) -> Model:
    """Among variables that have no effect."""
    places = np.random.default_rng(0).permutation(size)[: model.dimension]
    return cube_of(size, 0, 1, lambda x: model.outputs(model.point_at(x[places])))


def bragg_mirror() -> Model:
    """Nevergrad's: the permittivities and thicknesses of 40 layers."""
    bragg = importlib.import_module("nevergrad.functions.photonics.photonics").bragg
    return on_box(np.repeat([2.0, 30.0], 40), np.repeat([3.0, 180.0], 40), bragg)


def pendulum() -> Model:
    """Gymnasium's, swung up by a torque for each of 100 steps."""
    import gymnasium

    world = gymnasium.make("Pendulum-v1").unwrapped

    def cost(torques: Vector) -> float:
        world.state = np.array([2.5, 0.0])
        return -float(sum(world.step(torque)[1] for torque in torques[:, None]))

    return cube_of(100, -2, 2, cost)


def cheetah() -> Model:
    """MuJoCo's half cheetah, for 40 steps under a linear policy."""
    import gymnasium

    world = gymnasium.make("HalfCheetah-v5").unwrapped

    def cost(weights: Vector) -> float:
        seen, total = world.reset(seed=0)[0], 0.0
        for _ in range(40):
            seen, reward, *_ = world.step(np.clip(weights.reshape(6, 17) @ seen, -1, 1))
            total -= reward
        return total

    return cube_of(102, -0.3, 0.3, cost)


def digits(hidden_units: int = 0) -> Model:
    """The log loss on scikit-learn's digits, of a classifier with or without a hidden layer."""
    from scipy.special import log_softmax
    from sklearn.datasets import load_digits

    pixels, labels = (own[:400] for own in load_digits(return_X_y=True))
    pixels, first = (pixels - pixels.mean(axis=0)) / 16, 64 * hidden_units
    size = first + 10 * (hidden_units or 64)
    # At zero, a hidden layer has no slope at all.
    start = np.random.default_rng(0).normal(0, 0.3, size) * bool(hidden_units)

    def loss(weights: Vector) -> float:
        inputs = np.tanh(pixels @ weights[:first].reshape(64, -1)) if first else pixels
        logs = log_softmax(inputs @ weights[first:].reshape(-1, 10), axis=1)
        return float(1e-3 * weights @ weights - logs[np.arange(len(labels)), labels].mean())

    return on_box(start - 2, start + 2, loss)


def feature_weights() -> Model:
    """Those of a kernel regression on scikit-learn's diabetes data, with 190 features of noise."""
    from scipy.spatial.distance import cdist
    from sklearn.datasets import load_diabetes

    features, target = (own[:240] for own in load_diabetes(return_X_y=True))
    noise = np.random.default_rng(0).standard_normal((len(target), 190))
    features = np.hstack([features / features.std(axis=0), noise])
    features, target = np.random.default_rng(1).permutation(features, axis=1), target - 150

    def error(logs: Vector) -> float:
        scaled = features * np.exp(logs)
        kernel = np.exp(-cdist(scaled, scaled[:120], "sqeuclidean"))
        weights = np.linalg.solve(kernel[:120] + 0.3 * np.eye(120), target[:120])
        return float(np.std(kernel[120:] @ weights - target[120:]))

    return cube_of(200, -6, -1, error)


def airfoil() -> Model:
    """NeuralFoil's drag over lift, with the heights of 50 points on each side, at a fixed area."""
    import neuralfoil
    from scipy.stats import binom

    chord = (1 - np.cos(np.linspace(0, np.pi, 52)[1:-1])) / 2
    weights_of = np.linalg.pinv(binom.pmf(np.arange(8), 7, chord[:, None]))

    def drag(heights: Vector) -> float:
        upper, lower = heights.reshape(2, -1) @ weights_of.T
        lack = 0.15 - (upper - lower).mean() / 2
        shape = {"upper_weights": upper + lack, "lower_weights": lower - lack}
        shape |= {"leading_edge_weight": 0.0, "TE_thickness": 0.0}
        aero = neuralfoil.get_aero_from_kulfan_parameters(shape, 4, 5e5, model_size="small")
        return -float(aero["CL"].item() / aero["CD"].item())

    return on_box(np.repeat([0.05, -0.3], 50), np.repeat([0.4, 0.05], 50), drag)


def conductivities(side: int, is_layered: bool) -> Model:
    """Those of a plate's zones, by scikit-fem, from its temperatures under four sources of heat."""
    from scipy.linalg import solveh_banded
    from scipy.ndimage import gaussian_filter

    fem, mesh, rng = package(), square(side, side), np.random.default_rng(side)
    basis = fem.Basis(mesh, fem.ElementQuad1())
    elements, nodes = package(".models.poisson").laplace.elemental(basis), basis.N
    rows, columns = np.reshape(elements.indices, (2, -1))
    is_lower, width = rows >= columns, side + 3
    places = ((rows - columns) * nodes + columns)[is_lower]
    loads = np.exp(-((mesh.p.T[:, None] - rng.uniform(0.2, 0.8, (4, 2))) ** 2).sum(axis=2) / 0.1)

    def readings(logs: Vector) -> Vector:
        entries = (elements.data.reshape(16, -1) * np.exp(logs)).ravel()[is_lower]
        bands = np.bincount(places, entries, width * nodes).reshape(width, nodes)
        bands[0, mesh.boundary_nodes()] += 1e6
        return np.ravel(np.log(solveh_banded(bands, loads, lower=True)[mesh.interior_nodes()]))

    truth = gaussian_filter(rng.standard_normal((side, side)), 1.5).ravel()
    truth = 0.7 * (np.sign(truth) if is_layered else truth / truth.std())
    data = readings(truth) + 0.003 * rng.standard_normal(4 * (side - 1) ** 2)
    model = cube_of(side**2, -2.3, 2.3, lambda logs: with_sum(readings(logs) - data))
    return replace(model, residuals=len(data))


def by_differences(model: Model) -> Model:
    """With gradients that are worked out for free, as an adjoint would give them."""

    def gradients(point: Point) -> Vector:
        def slope(j: int) -> Vector:
            number, ends = model.domain.numbers[j], []
            if number.integer:
                return np.full(len(model.outputs(point)), np.nan)
            step = 1e-6 * (point.numbers[j] if number.log else number.max - number.min)
            places = [max(point.numbers[j] - step, number.min)]
            places.append(min(point.numbers[j] + step, number.max))
            for place in places:
                numbers = [*point.numbers[:j], place, *point.numbers[j + 1 :]]
                ends.append(model.outputs(replace(point, numbers=numbers)))
            return (ends[1] - ends[0]) / (places[1] - places[0])

        return np.array([slope(j) for j in range(len(point.numbers))]).T

    return replace(model, gradients=gradients)
