"""Checks igo's list of distinct optima against the known optima of the suite `optima`.

See docs/benchmarks.md. It needs what bench.search needs.
"""

import argparse
from statistics import fmean

from bench.piped import PROGRAM
from bench.search import runs
from bench.search.measures import optima_found, optimum_near
from bench.search.ours import Driver, Ours
from bench.search.problem import HALVES, REPORTING
from bench.search.report import table
from bench.search.suites.optima import OPTIMA
from bench.search.trial import Trial

HEADS = ["Function", "Wanted", "Found", "Of those, listed", "Entries", "Duplicates", "Elsewhere"]


def counts(ours: Ours, trial: Trial) -> list[int]:
    """An entry is a duplicate if a better one is near the same global optimum. One that is near
    none is elsewhere, as a local optimum would be."""
    with ours.started(trial) as piped:
        trial.play(Driver(piped))
        results = [(own.point, float(own.exact[0])) for own in trial.results]
        listed = piped.optima(results)
    near = [own for point, _ in listed if (own := optimum_near(trial, point)) is not None]
    return [
        trial.model.alternatives,
        len(optima_found(trial, results)),
        len(optima_found(trial, listed)),
        len(listed),
        len(near) - len(set(near)),
        len(listed) - len(near),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.optima", description=__doc__)
    parser.add_argument("--half", choices=HALVES, default=REPORTING)
    parser.add_argument("--budget", type=int, default=150)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--program", default=PROGRAM)
    args = parser.parse_args()
    ours, references = Ours(args.program), runs.references(OPTIMA)
    found = {
        own.name: [
            counts(ours, Trial(own.load(seed), references[own.name], args.budget, seed))
            for seed in range(args.seeds)
        ]
        for own in OPTIMA.problems
        if own.half == args.half
    }
    found["all"] = [row for rows in found.values() for row in rows]
    means = {name: map(fmean, zip(*rows, strict=True)) for name, rows in found.items()}
    print(table(HEADS, ([name, *(f"{x:.2f}" for x in own)] for name, own in means.items())))


if __name__ == "__main__":
    main()
