"""Runs our optimizer or its peers on suites of problems, and prints their scores as Markdown."""

import argparse
import math
import os
from dataclasses import replace
from fnmatch import fnmatch

from bench.piped import PROGRAM

from . import runs
from .ablation import PARTS, ablate
from .check import compare, verdicts
from .ours import Ours
from .problem import HALVES, REPORTING, TUNING
from .report import report
from .runner import Task, complete, perform, tasks
from .runs import SAVED
from .suite import Suite
from .suites import SUITES
from .suites.real import listing

CHECKED = "checked"


def matches(name: str, patterns: list[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def chosen(args: argparse.Namespace) -> list[Suite]:
    """The suites, each with only the problems that are asked for."""

    def narrowed(suite: Suite) -> Suite:
        own = [
            it for it in suite.problems if it.half == args.half and matches(it.name, args.problems)
        ]
        budgets = [it for it in suite.budgets if it <= args.up_to] or suite.budgets[:1]
        return replace(suite, problems=own, budgets=budgets)

    def is_wanted(suite: Suite) -> bool:
        return matches(suite.name, args.suites) if args.suites else suite.check_seeds > 0

    suites = [own for own in map(narrowed, filter(is_wanted, SUITES.values())) if own.problems]
    if not suites:
        raise SystemExit(f"no such problem or suite; the suites are {', '.join(SUITES)}")
    return suites


def seeds_of(suite: Suite, args: argparse.Namespace) -> int:
    return int(args.seeds or (suite.seeds if args.half == REPORTING else max(suite.check_seeds, 1)))


def ours_of(args: argparse.Namespace) -> Ours:
    return Ours(args.program, args.algorithm, not args.no_budget, tuple(args.without))


def our_tasks(args: argparse.Namespace, suites: list[Suite], label: str) -> list[Task]:
    ours = ours_of(args)
    return [task for own in suites for task in tasks(own, label, ours, seeds_of(own, args))]


def run(args: argparse.Namespace, suites: list[Suite]) -> None:
    if any(args.label in suite.peers for suite in SUITES.values()):
        raise SystemExit(f"{args.label} is a peer's name")
    for suite in suites if args.fresh else []:
        runs.forget(suite, args.label)
    complete(our_tasks(args, suites, args.label), args.jobs)


def check(args: argparse.Namespace, suites: list[Suite]) -> None:
    run(args, suites)
    comparisons = [own for suite in suites for own in compare(suite, args.label, args.against)]
    print(verdicts(comparisons))
    if any(own.verdict == "LOST" for own in comparisons):
        raise SystemExit(1)


def ablation(args: argparse.Namespace, suites: list[Suite]) -> None:
    for line in ablate(args.parts, suites, ours_of(args), args.seeds, args.jobs):
        print(line, flush=True)


def show(args: argparse.Namespace, suites: list[Suite]) -> None:
    for task in our_tasks(args, suites, "shown"):
        print(f"# {task.problem} of {task.suite}, seed {task.seed}, budget {max(task.budgets)}")
        perform(task, prints_points=True)


def run_peers(args: argparse.Namespace, suites: list[Suite]) -> None:
    wanted = [
        replace(task, program=args.program)
        for suite in suites
        for name, peer in suite.peers.items()
        if matches(name, args.solvers)
        for task in tasks(suite, name, None, args.seeds or peer.seeds or seeds_of(suite, args))
    ]
    complete(wanted, args.jobs)


def print_report(args: argparse.Namespace, suites: list[Suite]) -> None:
    print("\n\n".join(report(suite, args.labels, args.brief) for suite in suites))


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m bench.search", description=__doc__)
    commands = top.add_subparsers(required=True)

    def command(name: str, about: str, half: str, **defaults: object) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about)
        add = sub.add_argument
        add("suites", nargs="*", metavar="SUITE", help="names or patterns; else those of `check`")
        add("--half", choices=HALVES, default=half, help=f"{half} unless given")
        add("--problems", nargs="+", default=["*"], metavar="PATTERN")
        add("--up-to", type=int, default=math.inf, metavar="BUDGET", help="leave out larger ones")
        if name not in ("report", "list"):
            add("--seeds", type=int, help="in the place of each suite's own number")
            add("--jobs", type=int, default=os.cpu_count(), help="processes")
            add("--program", default=PROGRAM, help="a build of the core's example `piped`")
        if name not in ("report", "list", "peers"):
            add("--algorithm", default="auto")
            add("--without", nargs="+", default=[], choices=PARTS, metavar="PART")
            add("--no-budget", action="store_true", help="do not tell it the budget")
        sub.set_defaults(**defaults)
        return sub

    sub = command("check", "say whether a change has lost anywhere", TUNING, act=check)
    sub.add_argument("--label", default=CHECKED, help="names the runs")
    sub.add_argument("--against", default=SAVED, metavar="LABEL")
    sub.add_argument("--resume", dest="fresh", action="store_false", help="keep the label's runs")
    sub = command("ablate", "switch off each part of `auto` in turn", TUNING, act=ablation)
    sub.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS, metavar="PART")
    command(
        "save",
        "replace the runs that `check` compares with",
        TUNING,
        act=run,
        label=SAVED,
        fresh=True,
    )
    sub = command("run", "run our optimizer where it has no result", REPORTING, act=run)
    sub.add_argument("--label", default="auto", help="names the runs")
    sub.add_argument("--fresh", action="store_true", help="forget the label's earlier runs")
    command("show", "print each point that our optimizer asks for", TUNING, act=show, seeds=1)
    sub = command("peers", "run the peers where they have no result", REPORTING, act=run_peers)
    sub.add_argument("--solvers", nargs="+", default=["*"], metavar="PATTERN")
    sub = command("report", "print the scores", REPORTING, act=print_report)
    sub.add_argument("--labels", nargs="*", default=["auto", SAVED], help="of our runs")
    sub.add_argument("--brief", action="store_true", help="leave out the tables by problem")
    command("list", "print the real problems", REPORTING, act=lambda *_: print(listing()))
    return top


if __name__ == "__main__":
    arguments = parser().parse_args()
    arguments.act(arguments, chosen(arguments))
