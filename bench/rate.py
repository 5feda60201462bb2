"""The rate of `cma` in process beside pycma's and cmaes', and `auto`'s cost for each evaluation.

Times are CPU times, so that other work on the machine counts for little.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import cma
import cmaes
import numpy as np

from .search.problem import Vector

EVALUATIONS = {10: 1000, 100: 5000, 1000: 2400}
"""For each dimension: too few to converge, and enough for several decompositions."""
REPEATS = {10: 20, 100: 2, 1000: 1}
AUTO_RUNS = [(20, 500, 1), (20, 2000, 64), (60, 500, 1), (10, 10_000, 1), (10, 100_000, 1)]
"""Dimension, evaluations and points in an ask. Each row is the worst of three objectives."""


def sphere(x: Vector) -> float:
    return float(x @ x)


def run_pycma(dimension: int, evaluations: int) -> None:
    es = cma.CMAEvolutionStrategy(np.ones(dimension), 1, {"verbose": -9, "seed": 1})
    for _ in range(evaluations // es.popsize):
        points = es.ask()
        es.tell(points, [sphere(x) for x in points])


def run_cmaes(dimension: int, evaluations: int) -> None:
    es = cmaes.CMA(np.ones(dimension), 1, seed=1)
    for _ in range(evaluations // es.population_size):
        points = [es.ask() for _ in range(es.population_size)]
        es.tell([(x, sphere(x)) for x in points])


def peer_seconds(run: Callable[[int, int], None], dimension: int) -> float:
    began = time.process_time()
    for _ in range(REPEATS[dimension]):
        run(dimension, EVALUATIONS[dimension])
    return (time.process_time() - began) / (REPEATS[dimension] * EVALUATIONS[dimension])


class Cost(NamedTuple):
    """What one of our algorithms took."""

    seconds_each: float
    slowest_ask_seconds: float
    state_bytes: int


def own_cost(program: str, name: str, objective: str, *counts: int) -> Cost:
    """`counts` are the dimension, the evaluations in a run, the runs, and the points in an ask."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began = spent()
    output = subprocess.check_output([program, name, objective, *map(str, counts)])
    evaluated, slowest, state = output.split()
    return Cost((spent() - began) / int(evaluated), float(slowest), int(state))


def print_cma(program: str) -> None:
    print("| dimensions | cma | pycma | cmaes | ratio |\n|---|---|---|---|---|")
    for dimension, evaluations in EVALUATIONS.items():
        runs = 5 * REPEATS[dimension]
        ours = own_cost(program, "cma", "sphere", dimension, evaluations, runs, 1).seconds_each
        peers = [peer_seconds(run, dimension) for run in (run_pycma, run_cmaes)]
        rates = " | ".join(f"{1 / seconds:,.0f}" for seconds in (ours, *peers))
        print(f"| {dimension} | {rates} | {min(peers) / ours:.1f} |", flush=True)


def print_auto(program: str) -> None:
    print("| dimensions | evaluations | in an ask | ms each | slowest ask, ms | state, kB |")
    print("|---|---|---|---|---|---|")
    for dimension, evaluations, batch in AUTO_RUNS:
        costs = [
            own_cost(program, "auto", objective, dimension, evaluations, 1, batch)
            for objective in ("sphere", "ridge", "rastrigin")
        ]
        each, slowest, state = map(max, zip(*costs, strict=True))
        worst = f"{1e3 * each:.2f} | {1e3 * slowest:.0f} | {state / 1e3:.0f}"
        print(f"| {dimension} | {evaluations:,} | {batch} | {worst} |", flush=True)


def main(program: str) -> None:
    print_auto(program)
    print()
    print_cma(program)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "target/release/examples/rate")
