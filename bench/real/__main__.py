"""Runs our optimizer or its peers on the problems, and prints the comparison as Markdown."""

import argparse
from fnmatch import fnmatch
from functools import partial

from bench.piped import PROGRAM

from . import results, scale
from .listing import listing
from .ours import Ours
from .peers import PEERS
from .problem import HALVES, Problem
from .problems import PROBLEMS
from .report import report
from .runner import Task, complete, perform, spread

BUDGETS = [30, 100, 500]


def run_ours(args: argparse.Namespace, problems: list[Problem]) -> None:
    if args.label in PEERS:
        raise SystemExit(f"{args.label} is a peer's name")
    planned = not args.no_budget
    solve = Ours(args.program, args.algorithm, args.workers, planned, args.tell_noise)
    tasks = [
        Task(args.label, solve, problem.name, seed, budget, planned, args.show)
        for problem in problems
        for budget in (args.budgets if planned else [max(args.budgets)])
        for seed in range(args.seeds)
    ]
    if args.show:
        for task in tasks:
            perform(task)
        return
    if args.fresh:
        results.path_of(args.label).unlink(missing_ok=True)
    complete(tasks, args.jobs)


def run_peers(args: argparse.Namespace, problems: list[Problem]) -> None:
    for name in args.solvers:
        peer = PEERS[name]
        # Seed by seed, so that an interrupted run has covered every problem.
        tasks = [
            Task(name, peer.solve, problem.name, seed, args.budget or peer.budget)
            for seed in range(args.seeds or peer.seeds)
            for problem in problems
            if problem.mixed or not peer.mixed_only
        ]
        complete(tasks, args.jobs)


def calibrate(args: argparse.Namespace, problems: list[Problem]) -> None:
    scales = scale.read()
    names = [problem.name for problem in problems if args.again or problem.name not in scales]
    for name, found in spread(partial(scale.measure, seconds=args.seconds), names, args.jobs):
        scales[name] = scale.Scale(found.baseline, min(found.best, scales.get(name, found).best))
    scale.write(scales)


def print_report(args: argparse.Namespace, problems: list[Problem]) -> None:
    labels = results.labels() if args.labels is None else args.labels
    print(report(problems, labels, args.budgets, args.brief))


def parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--half", choices=HALVES, help="both unless given")
    shared.add_argument("--problems", nargs="+", default=["*"], metavar="PATTERN")
    shared.add_argument("--mixed", action="store_true", help="only those with integers or choices")
    working = argparse.ArgumentParser(add_help=False, parents=[shared])
    working.add_argument("--jobs", type=int, default=1, help="processes")
    top = argparse.ArgumentParser(prog="python -m bench.real", description=__doc__)
    add = top.add_subparsers(required=True).add_parser

    sub = add("run", parents=[working], help="run our optimizer where it has no result")
    sub.set_defaults(act=run_ours)
    sub.add_argument("--program", default=PROGRAM)
    sub.add_argument("--algorithm", default="auto")
    sub.add_argument("--label", default="auto", help="names the results")
    sub.add_argument("--seeds", type=int, default=5)
    sub.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    sub.add_argument("--workers", type=int, default=1, help="points out at once")
    sub.add_argument("--no-budget", action="store_true", help="do not tell it the budget")
    sub.add_argument("--tell-noise", action="store_true", help="tell it which problems are noisy")
    sub.add_argument("--fresh", action="store_true", help="forget the label's earlier runs")
    sub.add_argument("--show", action="store_true", help="print each point, and keep nothing")

    sub = add("peers", parents=[working], help="run the peers where they have no result")
    sub.set_defaults(act=run_peers)
    sub.add_argument("--solvers", nargs="+", choices=PEERS, default=list(PEERS))
    sub.add_argument("--seeds", type=int, help="in place of each peer's own")
    sub.add_argument("--budget", type=int, help="in place of each peer's own")

    sub = add("calibrate", parents=[working], help="measure missing scales, lower the best values")
    sub.set_defaults(act=calibrate)
    sub.add_argument("--seconds", type=float, default=10, help="of search for each problem")
    sub.add_argument("--again", action="store_true", help="also search where there is a scale")

    sub = add("report", parents=[shared], help="print the scores")
    sub.set_defaults(act=print_report)
    sub.add_argument("--labels", nargs="*", help="of our runs; all unless given")
    sub.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    sub.add_argument("--brief", action="store_true", help="leave out the tables by problem")

    sub = add("list", parents=[shared], help="print the problems")
    sub.set_defaults(act=lambda _, problems: print(listing(problems)))
    return top


def main() -> None:
    args = parser().parse_args()
    problems = [
        problem
        for problem in PROBLEMS.values()
        if args.half in (None, problem.half)
        and (problem.mixed or not args.mixed)
        and any(fnmatch(problem.name, pattern) for pattern in args.problems)
    ]
    if not problems:
        raise SystemExit(f"no such problem; the problems are {', '.join(PROBLEMS)}")
    args.act(args, problems)


if __name__ == "__main__":
    main()
