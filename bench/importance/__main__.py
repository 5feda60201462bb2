"""Prints the table: `python -m bench.importance [PROGRAM]`."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import optuna
import uqtestfuns
from bench.piped import PROGRAM, Domain, Number, Piped, Point
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Function: TypeAlias = Callable[[Array], Array]
Results: TypeAlias = list[tuple[Point, float]]

NAMES = [
    "Borehole",
    "DampedOscillator",
    "Flood",
    "Friedman6D",
    "OTLCircuit",
    "OTLCircuit20D",
    "Piston",
    "Piston20D",
    "RobotArm",
    "Sulfur",
    "Welch20D",
    "WingWeight",
]
BUDGETS = [30, 100, 500]
SEEDS = range(1, 4)


@dataclass(frozen=True)
class Run:
    """What igo said, and how much of all importance it, fANOVA and equal shares put wrongly."""

    verdict: str
    errors: tuple[float, float, float]
    share_in_interval: float


def on_cube(name: str) -> tuple[Function, int]:
    """Each input runs through the middle 98% of its distribution."""
    model = getattr(uqtestfuns, name)()
    marginals = model.prob_input.marginals

    def function(shares: Array) -> Array:
        inputs = [each.icdf(0.01 + 0.98 * shares[:, j]) for j, each in enumerate(marginals)]
        return np.asarray(model(np.column_stack(inputs)))

    return function, len(marginals)


def true_shares(function: Function, size: int) -> Array:
    first, second = np.random.default_rng(0).random((2, 20_000, size))
    crossed = (np.where(np.arange(size) == j, second, first) for j in range(size))
    values = function(first)
    totals = np.array([np.mean((function(each) - values) ** 2) for each in crossed])
    return np.asarray(totals / totals.sum())


def fanova_shares(results: Results, size: int) -> Array:
    ranges = {str(j): optuna.distributions.FloatDistribution(0, 1) for j in range(size)}
    study = optuna.create_study()
    for point, value in results:
        params = dict(zip(ranges, point.numbers, strict=True))
        study.add_trial(optuna.create_trial(params=params, distributions=ranges, value=value))
    evaluator = optuna.importance.FanovaImportanceEvaluator(seed=0)
    shares = optuna.importance.get_param_importances(study, evaluator=evaluator)
    return np.array([shares[name] for name in ranges])


def search(optimizer: Piped, function: Function, budget: int) -> Results:
    results: Results = []
    while len(results) < budget and (asked := optimizer.ask()):
        ticket, point = asked
        results.append((point, float(function(np.array([point.numbers]))[0])))
        optimizer.tell(ticket, results[-1][1])
    return results


def share_in_interval(effect: dict[str, Any], function: Function, best: Point) -> float:
    at, low, _, high = np.array(effect["curve"]).T
    points = np.tile(best.numbers, (len(at), 1))
    points[:, effect["axis"]["Number"]] = at
    values = function(points)
    return float(np.mean((low <= values) & (values <= high)))


def runs(program: str, budget: int) -> Iterator[Run]:
    for function, size in map(on_cube, NAMES):
        truth = true_shares(function, size)
        for seed in SEEDS:
            with Piped(
                Domain([Number(0, 1)] * size), seed=seed, budget=budget, program=program
            ) as own:
                results = search(own, function, budget)
                effects = own.effects(results) or []
            ours = np.full(size, np.nan)
            for effect in effects:
                ours[effect["axis"]["Number"]] = effect["importance"]
            best = min(results, key=lambda result: result[1])[0]
            held = [share_in_interval(effect, function, best) for effect in effects]
            guesses = ours, fanova_shares(results, size), np.full(size, 1 / size)
            first, second, third = (float(np.abs(each - truth).sum() / 2) for each in guesses)
            verdict = "none" if not effects else "rough" if effects[0]["is_rough"] else "an answer"
            yield Run(verdict, (first, second, third), float(np.mean(held or [np.nan])))


def main(program: str = PROGRAM) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print("| Evaluations | igo gives | Runs | igo | fANOVA | Equal shares | In the interval |")
    for budget in BUDGETS:
        done = list(runs(program, budget))
        for verdict in sorted({run.verdict for run in done}):
            own = [(*run.errors, run.share_in_interval) for run in done if run.verdict == verdict]
            means = ("" if np.isnan(mean) else f"{mean:.0%}" for mean in np.mean(own, axis=0))
            print("|", " | ".join([str(budget), verdict, str(len(own)), *means]), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
