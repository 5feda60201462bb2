"""The rate of `cma` in process beside pycma's and cmaes', and `auto`'s cost for each evaluation.

Times are CPU times, so that other work on the machine counts for little.
"""

import resource
import subprocess
import sys
import time
from collections.abc import Callable

import cma
import cmaes
import numpy as np

from .problems import Vector

EVALUATIONS = {10: 1000, 100: 5000, 1000: 2400}
"""For each dimension: too few to converge, and enough for several decompositions."""
REPEATS = {10: 20, 100: 2, 1000: 1}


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


def own_seconds(program: str, name: str, objective: str, dimension: int, *counts: int) -> float:
    """The time for each evaluation, where `counts` are the evaluations in a run and the runs."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began = spent()
    done = subprocess.check_output([program, name, objective, *map(str, (dimension, *counts))])
    return (spent() - began) / int(done)


def main(program: str) -> None:
    print("| dimensions | cma | pycma | cmaes | ratio |\n|---|---|---|---|---|")
    for dimension, evaluations in EVALUATIONS.items():
        ours = own_seconds(program, "cma", "sphere", dimension, evaluations, 5 * REPEATS[dimension])
        peers = [peer_seconds(run, dimension) for run in (run_pycma, run_cmaes)]
        rates = " | ".join(f"{1 / seconds:,.0f}" for seconds in (ours, *peers))
        print(f"| {dimension} | {rates} | {min(peers) / ours:.1f} |", flush=True)
    for dimension in (10, 40):
        for objective in ("sphere", "ridge", "rastrigin"):
            seconds = own_seconds(program, "auto", objective, dimension, 200 * dimension, 1)
            print(f"auto, {dimension} dimensions, {objective}: {1e3 * seconds:.3f} ms", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "target/release/examples/rate")
