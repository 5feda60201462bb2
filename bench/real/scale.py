"""The two values between which a problem's score runs, and how they are found."""

import contextlib
import json
import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from . import results
from .cube import point_at
from .peers import PEERS
from .problem import Problem
from .problems import PROBLEMS
from .results import Run
from .trial import Over

FILE = results.KEPT / "scales.json"
DECADES = 3
SAMPLES = 1000


@dataclass(frozen=True)
class Scale:
    baseline: float
    best: float

    def score(self, value: float) -> float:
        """0 at the baseline and 1 at a thousandth of its gap to the best, logarithmic between."""
        share = (value - self.best) / (self.baseline - self.best)
        return max(0.0, -math.log10(max(share, 10.0**-DECADES)) / DECADES)


def read() -> dict[str, Scale]:
    kept = json.loads(FILE.read_text()) if FILE.exists() else {}
    return {name: Scale(**fields) for name, fields in kept.items()}


def lowered(scales: dict[str, Scale], runs: Iterable[Run]) -> dict[str, Scale]:
    scales = dict(scales)
    for run in runs:
        if (old := scales.get(run.problem)) and run.best(run.budget) < old.best:
            scales[run.problem] = replace(old, best=run.best(run.budget))
    return scales


def write(scales: dict[str, Scale]) -> None:
    runs = (run for solver in (*PEERS, *results.labels()) for run in results.read(solver))
    fields = {name: asdict(scale) for name, scale in sorted(lowered(scales, runs).items())}
    FILE.parent.mkdir(exist_ok=True)
    FILE.write_text(json.dumps(fields, indent=1) + "\n")


class LongSearch:
    """CMA-ES from the best random points in turn, and from the best point so far, for a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.deadline = problem, math.inf
        self.best, self.position = math.inf, np.full(problem.dimension, 0.5)

    def evaluate(self, position: NDArray[np.float64]) -> float:
        if time.process_time() > self.deadline:
            raise Over
        value = self.problem.value(point_at(self.problem, position))
        if value < self.best:
            self.best, self.position = value, position.copy()
        return math.inf if math.isnan(value) else value

    def descend(self, start: NDArray[np.float64], spread: float, seed: int) -> None:
        import cma

        options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "tolx": 1e-5, "tolfunrel": 1e-6}
        cma.CMAEvolutionStrategy(start, spread, options).optimize(self.evaluate)

    def run(self, starts: NDArray[np.float64], seconds: float) -> None:
        self.deadline = time.process_time() + 0.75 * seconds
        with contextlib.suppress(Over):
            for seed, start in enumerate(starts, 1):
                self.descend(start, 0.2, seed)
        self.deadline += 0.25 * seconds
        with contextlib.suppress(Over):
            for seed in range(1, SAMPLES):
                self.descend(self.position, 0.02, seed)


def measure(name: str, seconds: float) -> tuple[str, Scale]:
    warnings.simplefilter("ignore")
    search = LongSearch(PROBLEMS[name])
    # A stream that no run of random search shares.
    positions = np.random.default_rng([0, 2]).random((SAMPLES, search.problem.dimension))
    values = np.array([search.evaluate(position) for position in positions])
    # The best of five is above this quantile half of the time. Failures are drawn again.
    baseline = np.quantile(values[np.isfinite(values)], 1 - 0.5 ** (1 / 5))
    search.run(positions[values.argsort()], seconds)
    return name, Scale(float(f"{baseline:.8g}"), float(f"{search.best:.8g}"))
