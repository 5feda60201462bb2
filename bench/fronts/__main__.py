"""Runs our optimizer or its peers on the problems, and prints the comparison as Markdown."""

import argparse
import multiprocessing
from fnmatch import fnmatch

from bench.piped import PROGRAM

from . import runs
from .best import best_known
from .problems import PROBLEMS, Problem
from .report import report
from .runs import Task, perform
from .solvers import PEERS, Ours
from .trial import Solver


def complete(solvers: dict[str, Solver], problems: list[Problem], args: argparse.Namespace) -> None:
    """Runs what has no result yet. The bbob that is reported is large, and so has one seed."""
    done = {
        (label, run.problem, run.seed)
        for label in solvers
        for run in runs.read(label)
        if run.workers == args.workers and len(run.volumes) >= args.stages
    }
    tasks = [
        Task(label, solve, problem.name, seed, args.workers, args.stages, args.show)
        for seed in range(args.seeds)
        for label, solve in solvers.items()
        for problem in problems
        if seed == 0 or problem.suite != "bbob" or problem.is_tuning
        if args.show or (label, problem.name, seed) not in done
    ]
    # Before the processes part, since they would all write one file.
    for problem in problems:
        best_known(problem.name)
    with multiprocessing.Pool(args.jobs) as pool:
        for label, run in pool.imap_unordered(perform, tasks):
            if not args.show:
                runs.add(label, run)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.fronts", description=__doc__)
    add = parser.add_argument
    add("action", choices=["run", "peers", "report"])
    add("--half", choices=["tuning", "reporting"], default="reporting")
    add("--problems", nargs="+", default=["*"], metavar="PATTERN")
    add("--labels", nargs="*", default=["auto"], help="name our runs; `run` takes the first")
    add("--solvers", nargs="+", choices=PEERS, default=list(PEERS), help="the peers")
    add("--program", default=PROGRAM)
    add("--algorithm", default="auto")
    add("--seeds", type=int, default=3)
    add("--stages", type=int, choices=[1, 2], default=2, help="1 stops at the smaller budget")
    add("--workers", type=int, default=1, help="points out at once")
    add("--jobs", type=int, default=1, help="processes")
    add("--show", action="store_true", help="print each point, and keep nothing")
    add("--brief", action="store_true", help="leave out the rows by problem")
    args = parser.parse_args()
    problems = [
        problem
        for problem in PROBLEMS.values()
        if problem.is_tuning == (args.half == "tuning")
        and any(fnmatch(problem.name, pattern) for pattern in args.problems)
    ]
    if args.action == "report":
        print(report(problems, args.labels, args.workers, args.brief))
    elif args.action == "peers":
        complete({name: PEERS[name] for name in args.solvers}, problems, args)
    elif args.labels[0] in PEERS:
        raise SystemExit(f"{args.labels[0]} is a peer's name")
    else:
        complete({args.labels[0]: Ours(args.program, args.algorithm)}, problems, args)


if __name__ == "__main__":
    main()
