"""Runs what is missing from the results folder, then writes the tables and curves there."""

import argparse
import contextlib
import warnings
from fnmatch import fnmatch
from pathlib import Path

from . import in_process, service
from .cases import CASES, Case
from .peers import PEERS
from .report import AUTO, report
from .results import Results, Run
from .trial import Over, Trial


def complete(results: Results, case: Case, name: str, instance: int, program: str | None) -> None:
    """Runs the solver on each function of the instance that has no result yet."""
    done = results.runs(case, name)
    missing = [f for f in range(1, case.functions + 1) if (f, instance) not in done]
    problems = {f: case.suite(f, case.dimension, instance) for f in missing}
    trials = {f: Trial(problems[f], case.budget, 1000 * instance + f, case.farm) for f in missing}
    if name == AUTO and trials and not program:
        service.play(list(trials.values()))
    for function, trial in trials.items():
        if name != AUTO:
            with contextlib.suppress(Over), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                PEERS[name](trial)
        elif program:
            in_process.play(trial, program)
        run = Run(function, instance, case.budget, trial.evaluations, trial.busy, trial.trace)
        results.add(case, name, run)
    print(f"{case.name}, instance {instance}: {name} done", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.compare", description=__doc__)
    parser.add_argument("--cases", nargs="+", default=["*"], help="names or patterns")
    parser.add_argument("--solvers", nargs="*", default=["*"], help="the same; none to only report")
    parser.add_argument("--instances", nargs=2, type=int, default=[6, 15], metavar="N")
    parser.add_argument("--results", type=Path, default=Path("bench/results"))
    parser.add_argument("--program", help="a build of the example `piped`, in place of a server")
    args = parser.parse_args()
    args.results.mkdir(parents=True, exist_ok=True)
    results = Results(args.results)
    cases = [case for case in CASES if any(fnmatch(case.name, p) for p in args.cases)]
    if not cases:
        parser.error(f"no such case; the cases are {', '.join(case.name for case in CASES)}")
    for instance in range(args.instances[0], args.instances[1] + 1):
        # A peer's longest run also answers for its shorter ones.
        for case in sorted(cases, key=lambda case: -case.budget):
            for name in (AUTO, *case.peers):
                if any(fnmatch(name, pattern) for pattern in args.solvers):
                    complete(results, case, name, instance, args.program)
    print(report(results, cases))


main()
