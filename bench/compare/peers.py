"""The peers, each with its own defaults and the service's start and first spread."""

import itertools
from typing import Any

import cma
import cmaes
import numpy as np
import optuna
from scipy.optimize import minimize

from .problems import CHOICES, INTEGER_LEVELS, Vector
from .trial import Solver, Trial


class Starts:
    """The centre first, then uniform points away from the bounds."""

    def __init__(self, trial: Trial) -> None:
        self.problem = trial.problem
        self.rng = np.random.default_rng(trial.seed)
        self.first = True

    def __call__(self) -> Vector:
        reach = 0.0 if self.first else 0.4
        self.first = False
        width = self.problem.upper - self.problem.lower
        return self.problem.centre + width * self.rng.uniform(-reach, reach, len(width))


def pycma_options(trial: Trial) -> dict[str, Any]:
    bounds = [trial.problem.lower.tolist(), trial.problem.upper.tolist()]
    return {"bounds": bounds, "seed": trial.seed, "verbose": -9}


def slsqp(trial: Trial) -> None:
    """scipy's SLSQP with finite differences, restarted until the budget is spent."""
    starts = Starts(trial)
    bounds = list(zip(trial.problem.lower, trial.problem.upper, strict=True))
    options = {"ftol": 1e-15, "maxiter": trial.budget}
    while True:
        minimize(trial.evaluate, starts(), method="SLSQP", bounds=bounds, options=options)


def ipop(trial: Trial) -> None:
    """pycma's IPOP-CMA-ES."""
    options = pycma_options(trial)
    cma.fmin2(trial.evaluate, Starts(trial), trial.problem.spread, options, restarts=20)


def lq(trial: Trial) -> None:
    """pycma's lq-CMA-ES with restarts."""
    spread, options = trial.problem.spread, pycma_options(trial)
    cma.fmin_lq_surr2(trial.evaluate, Starts(trial), spread, options, restarts=20)


class Generations:
    """pycma with one point a worker, waiting for each generation, and restarted."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.starts = trial, Starts(trial)
        self.seeds = itertools.count(trial.seed)
        self.restart()

    def restart(self) -> None:
        options = pycma_options(self.trial) | {"seed": next(self.seeds)}
        if self.trial.farm:
            options["popsize"] = max(self.trial.farm.workers, 10)
        self.es = cma.CMAEvolutionStrategy(self.starts(), self.trial.problem.spread, options)
        self.draw()

    def draw(self) -> None:
        self.points = self.es.ask()
        self.waiting = list(enumerate(self.points))
        self.values: dict[int, float] = {}

    def ask(self) -> tuple[int, Vector] | None:
        return self.waiting.pop() if self.waiting else None

    def tell(self, ticket: int, value: float) -> None:
        self.values[ticket] = value
        if len(self.values) == len(self.points):
            self.es.tell(self.points, [value for _, value in sorted(self.values.items())])
            if self.es.stop():
                self.restart()
            else:
                self.draw()


def generations(trial: Trial) -> None:
    """pycma by generations. Under noise its answer is its mean."""
    player = Generations(trial)
    trial.play(player)
    if trial.problem.noisy:
        trial.recommend(player.es.result.xfavorite)


def lra(trial: Trial) -> None:
    """cmaes' CMA-ES with learning-rate adaptation, for noise. Its answer is its mean."""
    problem = trial.problem
    bounds = np.column_stack([problem.lower, problem.upper])
    es = cmaes.CMA(problem.centre, problem.spread, bounds, seed=trial.seed, lr_adapt=True)
    for _ in range(trial.budget // es.population_size):
        points = [es.ask() for _ in range(es.population_size)]
        es.tell([(x, trial.evaluate(x)) for x in points])
    trial.recommend(np.clip(es.mean, problem.lower, problem.upper))


class Optuna:
    """Optuna's CmaEsSampler on a study in memory."""

    def __init__(self, trial: Trial) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.study = optuna.create_study(sampler=optuna.samplers.CmaEsSampler(seed=trial.seed))
        bounds = zip(trial.problem.lower, trial.problem.upper, strict=True)
        real = optuna.distributions.FloatDistribution
        self.space: dict[str, Any] = {f"x{j}": real(*pair) for j, pair in enumerate(bounds)}

    def ask(self) -> tuple[int, Vector]:
        asked = self.study.ask(self.space)
        values = asked.params
        return asked.number, np.array([values[name] for name in self.space])

    def tell(self, ticket: int, value: float) -> None:
        self.study.tell(ticket, value)


def catcmawm(trial: Trial) -> None:
    """cmaes' CatCMA with Margin, restarted when it stops."""
    problem = trial.problem
    for seed in itertools.count(trial.seed):
        es = cmaes.CatCMAwM(
            x_space=np.column_stack([problem.lower, problem.upper]).tolist(),
            z_space=[list(range(INTEGER_LEVELS))] * problem.integers,
            c_space=[CHOICES] * problem.choices,
            seed=seed,
        )
        while True:
            drawn = [es.ask() for _ in range(es.population_size)]
            points = [np.concatenate([s.x, s.z, s.c.argmax(axis=1)]) for s in drawn]
            es.tell([(s, trial.evaluate(x)) for s, x in zip(drawn, points, strict=True)])
            if es.should_stop():
                break


def fast_ga(trial: Trial) -> None:
    """The (1+1) fast GA (Doerr et al. 2017), exponent 1.5, never flipping no bit."""
    rng, n = np.random.default_rng(trial.seed), trial.problem.bits
    strengths = np.arange(1, n // 2 + 1)
    chances = strengths**-1.5 / np.sum(strengths**-1.5)
    parent = rng.integers(0, 2, n).astype(float)
    best = trial.evaluate(parent)
    for strength in rng.choice(strengths, trial.budget, p=chances):
        while not (flips := rng.random(n) < strength / n).any():
            pass
        child = np.abs(parent - flips)
        if (value := trial.evaluate(child)) <= best:
            parent, best = child, value


PEERS: dict[str, Solver] = {
    "SLSQP": slsqp,
    "IPOP-CMA-ES": ipop,
    "lq-CMA-ES": lq,
    "pycma": generations,
    "LRA-CMA-ES": lra,
    "Optuna": lambda trial: trial.play(Optuna(trial)),
    "CatCMAwM": catcmawm,
    "fast GA": fast_ga,
}
