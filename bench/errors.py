"""Checks a fit's errors: how often its intervals cover the truth, and NIST's certified problems.

See docs/benchmarks.md. It needs what bench.search needs.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from bench.piped import PROGRAM, Piped, Point
from bench.search.problem import HALVES, REPORTING, Model, Vector
from bench.search.report import table
from bench.search.suites.curves import least_of
from bench.search.suites.curves.fits import FITS, Fit, with_sum

NIST = {
    *("kowalik", "meyer", "osborne-1", "rat43", "thurber", "daniwood"),
    *("chwirut2", "eckerle4", "rat42", "lanczos3"),
}

# Their peaks can swap places, so that no one point is the truth.
SYMMETRIC = {"three-peaks", "two-voigts"}


def fitted(
    model: Model, errors: list[float], seed: int, args: argparse.Namespace
) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    with Piped(
        model.domain, seed=seed, budget=args.budget, program=args.program, errors=errors
    ) as piped:
        for _ in range(args.budget):
            if asked := piped.ask():
                piped.tell_curve(*asked, model.shown(model.outputs(asked[1]), rng)[1:].tolist())
        return piped.fit()


def synthetic(model: Model, truth: Point, noise: Vector) -> Model:
    """With the model's own curve at the `truth`, plus `noise`, in the place of its data."""
    offset = model.outputs(truth)[1:] + noise
    return replace(model, outputs=lambda point: with_sum(model.outputs(point)[1:] - offset))


def coverage(fit: Fit, args: argparse.Namespace) -> Iterator[tuple[bool, list[bool]]]:
    """For each data set: whether it is in doubt, and if each determined interval has the truth."""
    model = fit.model()
    truth = least_of(model)[0]
    deviation = float(np.sqrt(model.outputs(truth)[0] / (model.residuals - model.dimension)))
    for seed in range(args.sets):
        noise = deviation * np.random.default_rng([seed, 3]).standard_normal(model.residuals)
        # Every second set states its errors.
        found = fitted(synthetic(model, truth, noise), [deviation] * (seed % 2), seed, args)
        rows = zip(found["estimates"], truth.numbers, strict=False)
        covers = [low <= true <= high for (*_, low, high, is_fixed), true in rows if is_fixed]
        yield bool(found["doubts"]), covers


def linearized_errors(residuals: Callable[[Vector], Vector], at: Vector) -> Vector:
    """What NIST certifies: the errors by the Jacobian at the least sum of squares."""
    steps = np.diag(1e-6 * at)
    slopes = np.array([residuals(at + step) - residuals(at - step) for step in steps]).T / 2e-6
    variance = residuals(at) @ residuals(at) / (len(slopes) - len(at))
    return np.asarray(np.abs(at) * np.sqrt(variance * (np.linalg.pinv(slopes) ** 2).sum(axis=1)))


def certified(fit: Fit, args: argparse.Namespace) -> list[str]:
    model = replace(fit, noise=0.0).model()
    known = linearized_errors(fit.load(), np.array(least_of(model)[0].numbers))
    runs = [fitted(model, [], seed, args) for seed in range(5)]
    errors = [[row[1] for row in run["estimates"]] or np.inf * known for run in runs]
    misses = np.abs(np.array(errors) / known - 1).max(axis=1)
    doubted = sum(bool(run["doubts"]) for run in runs)
    return [fit.name, f"{np.median(misses):.1%}", f"{misses.max():.1%}", f"{doubted} of 5"]


def covered_row(name: str, sets: list[tuple[bool, list[bool]]]) -> list[str]:
    def share(covers: list[bool]) -> str:
        return f"{np.mean(covers):.1%} of {len(covers)}" if covers else ""

    sure = [covers for is_doubted, covers in sets if not is_doubted]
    everything = [own for _, covers in sets for own in covers]
    without_doubt = [own for covers in sure for own in covers]
    return [name, str(len(sets)), share(everything), str(len(sure)), share(without_doubt)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.errors", description=__doc__)
    parser.add_argument("--half", choices=HALVES, default=REPORTING)
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--sets", type=int, default=17, help="of data, for each fit")
    parser.add_argument("--program", default=PROGRAM)
    args = parser.parse_args()
    fits = [fit for fit in FITS if fit.half == args.half]
    heads = ["NIST's problem", "Worst error is off by, median", "At most", "Runs in doubt"]
    print(table(heads, [certified(fit, args) for fit in fits if fit.name in NIST]), end="\n\n")
    sets = {fit.name: list(coverage(fit, args)) for fit in fits if fit.name not in SYMMETRIC}
    sets["all"] = [own for of_fit in sets.values() for own in of_fit]
    heads = ["Fit", "Data sets", "Intervals that cover", "Sets without doubt", "Of those, cover"]
    print(table(heads, [covered_row(name, own) for name, own in sets.items()]))


if __name__ == "__main__":
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        main()
