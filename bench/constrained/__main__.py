"""Runs our optimizer or its peers on the problems, and prints the comparison as Markdown."""

import argparse
import multiprocessing
from fnmatch import fnmatch

from bench.piped import PROGRAM

from . import runs
from .problems import PROBLEMS, Problem
from .report import report
from .runs import Task, perform
from .solvers import FOR_FARMS, PEERS, Ours
from .trial import Solver


def complete(solvers: dict[str, Solver], problems: list[Problem], args: argparse.Namespace) -> None:
    """Runs what has no result yet. bbob has many problems, and so one seed each."""
    done = {(label, r.problem, r.seed, r.workers) for label in solvers for r in runs.read(label)}
    tasks = [
        Task(label, solve, problem.name, seed, args.workers, args.budget, args.show)
        for seed in range(args.seeds)
        for label, solve in solvers.items()
        for problem in problems
        if seed == 0 or problem.suite == "designs"
        if args.show or (label, problem.name, seed, args.workers) not in done
    ]
    with multiprocessing.Pool(args.jobs) as pool:
        for label, run in pool.imap_unordered(perform, tasks):
            if not args.show:
                runs.add(label, run)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.constrained", description=__doc__)
    add = parser.add_argument
    add("action", choices=["run", "peers", "report"])
    add("--half", choices=["tuning", "reporting"], default="reporting")
    add("--problems", nargs="+", default=["*"], metavar="PATTERN")
    add("--labels", nargs="*", default=["auto"], help="name our runs; `run` takes the first")
    add("--solvers", nargs="+", choices=PEERS, help="the peers; all unless given")
    add("--program", default=PROGRAM)
    add("--algorithm", default="auto")
    add("--seeds", type=int, default=5)
    add("--budget", type=int, default=max(runs.BUDGETS))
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
        names = args.solvers or (FOR_FARMS if args.workers > 1 else list(PEERS))
        complete({name: PEERS[name] for name in names}, problems, args)
    elif args.labels[0] in PEERS:
        raise SystemExit(f"{args.labels[0]} is a peer's name")
    else:
        complete({args.labels[0]: Ours(args.program, args.algorithm)}, problems, args)


if __name__ == "__main__":
    main()
