"""Peers for one objective and no constraints."""

import itertools
from typing import Any

import numpy as np
from bench.piped import Number, Point

from ..problem import Vector, number_at
from ..trial import Trial
from .cube import SPREAD, starts, value_on_cube, without_failure


def cobyqa(trial: Trial) -> None:
    """SciPy's COBYQA, restarted when it stops."""
    from scipy.optimize import minimize

    value, bounds = value_on_cube(trial), [(0.0, 1.0)] * trial.model.dimension
    for start in starts(trial):
        minimize(value, start, method="COBYQA", bounds=bounds, options={"initial_tr_radius": 0.25})


def slsqp(trial: Trial) -> None:
    """SciPy's SLSQP with finite differences, restarted. Its steps depend on the units, so it has
    the problem's own."""
    from scipy.optimize import minimize

    bounds = [(number.min, number.max) for number in trial.model.domain.numbers]
    for start in starts(trial, reach=0.4):
        minimize(
            lambda x: trial.evaluate(Point(x.tolist(), [], []))[0],
            trial.model.point_at(start).numbers,
            method="SLSQP",
            bounds=bounds,
            options={"ftol": 1e-15, "maxiter": trial.budget},
        )


def bads(trial: Trial) -> None:
    """PyBADS, restarted when it stops. It finds out by itself whether there is noise."""
    from pybads import BADS

    value, ones = value_on_cube(trial), np.ones(trial.model.dimension)
    for seed, start in zip(itertools.count(1000 * trial.seed + 1), starts(trial, reach=0.45)):
        options = {"display": "off", "random_seed": seed, "max_fun_evals": trial.budget}
        BADS(value, start, 0 * ones, ones, 0.05 * ones, 0.95 * ones, options=options).optimize()


def restarted_cma(function: str, trial: Trial, reach: float = 0.5) -> None:
    """One of pycma's functions that restart with growing populations."""
    import cma

    value, points = value_on_cube(trial), starts(trial, reach)
    # pycma takes a seed of 0 to mean the clock.
    for seed in itertools.count(1000 * trial.seed + 1, 100):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
        getattr(cma, function)(value, lambda: next(points), SPREAD, options, restarts=20)


class Generations:
    """pycma with restarts and a point for each worker, at least ten. It awaits each generation."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.starts = trial, starts(trial, reach=0.4)
        self.seeds = itertools.count(1000 * trial.seed + 1)
        self.restart()

    def restart(self) -> None:
        import cma

        options = {"bounds": [0, 1], "seed": next(self.seeds), "verbose": -9}
        options["popsize"] = max(self.trial.farm.workers, 10)
        self.search = cma.CMAEvolutionStrategy(next(self.starts), SPREAD, options)
        self.draw()

    def draw(self) -> None:
        self.positions = self.search.ask()
        self.waiting = list(enumerate(map(self.trial.model.point_at, self.positions)))
        self.values: dict[int, float] = {}

    def ask(self) -> tuple[int, Point] | None:
        return self.waiting.pop() if self.waiting else None

    def tell(self, ticket: int, _: Point, outputs: Vector) -> None:
        self.values[ticket] = outputs[0]
        if len(self.values) == len(self.positions):
            self.search.tell(self.positions, [value for _, value in sorted(self.values.items())])
            if self.search.stop():
                self.restart()
            else:
                self.draw()


def generations(trial: Trial) -> None:
    """Under noise its answer is its mean."""
    player = Generations(trial)
    trial.play(player)
    if trial.model.is_noisy:
        trial.recommend(trial.model.point_at(player.search.result.xfavorite))


def lra(trial: Trial) -> None:
    """cmaes' CMA-ES with learning-rate adaptation, for noise. Its answer is its mean."""
    from cmaes import CMA

    value, size = value_on_cube(trial), trial.model.dimension
    search = CMA(
        np.full(size, 0.5), SPREAD, np.array([[0, 1]] * size), seed=trial.seed, lr_adapt=True
    )
    for _ in range(trial.budget // search.population_size):
        positions = [search.ask() for _ in range(search.population_size)]
        search.tell([(position, value(position)) for position in positions])
    trial.recommend(trial.model.point_at(search.mean))


def catcmawm(trial: Trial) -> None:
    """cmaes' CatCMA with Margin, restarted when it stops."""
    from cmaes import CatCMAwM

    domain, finite = trial.model.domain, without_failure(trial)
    integers = [number for number in domain.numbers if number.integer]

    def levels(number: Number) -> list[float]:
        """On the unit interval, like the reals, since they share one step size."""
        values = np.arange(number.min, number.max + 1)
        scaled = np.log(values) if number.log else values
        return list((scaled - scaled[0]) / (scaled[-1] - scaled[0]))

    z_space = [levels(number) for number in integers]

    def point(solution: Any) -> Point:
        reals = iter(() if solution.x is None else solution.x)
        wholes = (
            number.min + float(np.abs(np.array(z_space[j]) - solution.z[j]).argmin())
            for j, number in enumerate(integers)
        )
        numbers = [
            next(wholes) if number.integer else number_at(number, next(reals))
            for number in domain.numbers
        ]
        return Point(numbers, solution.c.argmax(axis=1).tolist() if domain.choices else [], [])

    for seed in itertools.count(1000 * trial.seed):
        search = CatCMAwM(
            x_space=[[0.0, 1.0]] * (len(domain.numbers) - len(integers)) or None,
            z_space=z_space or None,
            c_space=list(domain.choices) or None,
            seed=seed,
        )
        while True:
            drawn = [search.ask() for _ in range(search.population_size)]
            search.tell([(own, finite(trial.evaluate(point(own)))[0]) for own in drawn])
            if search.should_stop():
                break


def fast_ga(trial: Trial) -> None:
    """The (1+1) fast GA (Doerr et al. 2017), exponent 1.5, never flipping no bit."""
    rng, size, value = (
        np.random.default_rng(trial.seed),
        trial.model.dimension,
        value_on_cube(trial),
    )
    strengths = np.arange(1, size // 2 + 1)
    chances = strengths**-1.5 / np.sum(strengths**-1.5)
    parent = rng.integers(0, 2, size).astype(float)
    best = value(parent)
    for strength in rng.choice(strengths, trial.budget, p=chances):
        while not (flips := rng.random(size) < strength / size).any():
            pass
        child = np.abs(parent - flips)
        if (found := value(child)) <= best:
            parent, best = child, found
