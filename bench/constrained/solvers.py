"""Our optimizer, and the peers. Those import their packages only when they run."""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from bench.piped import Domain, Number, Piped, Point

from .problems import Vector
from .trial import Solver, Trial


@dataclass(frozen=True)
class Ours:
    program: str
    algorithm: str

    def __call__(self, trial: Trial) -> None:
        axes = zip(trial.low, trial.high, trial.is_integer, strict=True)
        domain = Domain([Number(low, high, bool(integer)) for low, high, integer in axes])
        out: deque[tuple[int, Point]] = deque()
        with Piped(
            domain,
            seed=trial.seed,
            budget=trial.budget,
            algorithm=self.algorithm,
            program=self.program,
            constraints=[f"y{k} <= {limit}" for k, limit in enumerate(trial.limits)],
        ) as optimizer:
            while left := trial.budget - trial.evaluations:
                while len(out) < min(trial.workers, left) and (asked := optimizer.ask()):
                    out.append(asked)
                if not out:
                    return
                ticket, point = out.popleft()
                cost, *quantities = trial.evaluate(np.array(point.numbers)).tolist()
                optimizer.measure(ticket, point, cost, quantities)


def starts(trial: Trial) -> Iterator[Vector]:
    """The centre first under seed 0, and otherwise uniform points."""
    rng = np.random.default_rng(trial.seed)
    if trial.seed == 0:
        yield np.full(len(trial.low), 0.5)
    while True:
        yield rng.random(len(trial.low))


def random_search(trial: Trial) -> None:
    for position in starts(trial):
        trial.on_cube(position)


def scipy_method(method: str, options: dict[str, float], trial: Trial) -> None:
    """Restarted when it stops."""
    from scipy.optimize import NonlinearConstraint, minimize

    # Differences must be long enough to show in five digits.
    if method == "SLSQP" and trial.problem.is_rounded:
        options = {**options, "eps": 1e-3}
    for start in starts(trial):
        minimize(
            lambda position: trial.on_cube(position)[0],
            start,
            method=method,
            bounds=[(0.0, 1.0)] * len(start),
            constraints=NonlinearConstraint(lambda at: trial.on_cube(at)[1:], -np.inf, 0.0),
            options=options,
        )


def lagrangian(trial: Trial) -> None:
    """pycma with its augmented Lagrangian. On a farm a generation has one point for each worker."""
    import cma

    # pycma takes a seed of 0 to mean the clock.
    for seed, start in zip(itertools.count(1000 * trial.seed + 1), starts(trial)):
        options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
        options |= {"popsize": trial.workers} if trial.workers > 1 else {}
        search = cma.CMAEvolutionStrategy(start, 0.2, options)
        fitness = cma.ConstrainedFitnessAL(
            lambda at: trial.on_cube(at)[0], lambda at: trial.on_cube(at)[1:], logging=0
        )
        while not search.stop():
            generation = search.ask()
            search.tell(generation, [fitness(position) for position in generation])
            fitness.update(search)


def tpe(trial: Trial) -> None:
    """Optuna's TPE, which is told the constraints."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(
        seed=trial.seed, constraints_func=lambda done: done.user_attrs["excesses"]
    )
    study = optuna.create_study(sampler=sampler)
    space = {f"x{j}": optuna.distributions.FloatDistribution(0, 1) for j in range(len(trial.low))}
    out: deque[Any] = deque()
    while True:
        out.extend(study.ask(space) for _ in range(trial.workers - len(out)))
        asked = out.popleft()
        cost, *excesses = trial.on_cube(np.array([asked.params[name] for name in space])).tolist()
        asked.set_user_attr("excesses", excesses)
        study.tell(asked, cost)


PEERS: dict[str, Solver] = {
    "COBYLA": partial(scipy_method, "COBYLA", {"rhobeg": 0.25, "tol": 1e-7}),
    "SLSQP": partial(scipy_method, "SLSQP", {"ftol": 1e-10}),
    "COBYQA": partial(scipy_method, "COBYQA", {"initial_tr_radius": 0.25}),
    "AL-CMA-ES": lagrangian,
    "Optuna-TPE": tpe,
    "random": random_search,
}
FOR_FARMS = ["AL-CMA-ES", "Optuna-TPE", "random"]
