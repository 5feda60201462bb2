"""The table of problems."""

from collections.abc import Iterable

from ...report import table
from .problem import RealProblem


def parameters(problem: RealProblem) -> str:
    integers = sum(number.integer for number in problem.numbers)
    counts = {
        "real": len(problem.numbers) - integers,
        "integer": integers,
        "choice": len(problem.choices),
    }
    return ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)


def traits(problem: RealProblem) -> str:
    found = list(problem.traits)
    if any(number.log for number in problem.numbers):
        found.append("log scales")
    if problem.digits:
        found.append(f"{problem.digits} digits")
    if problem.noise:
        found.append(f"{problem.noise:.1%} noise")
    return ", ".join(found)


def table_of(problems: Iterable[RealProblem]) -> str:
    rows = ([p.name, p.about, p.package, parameters(p), traits(p), p.half] for p in problems)
    return table(["Problem", "What", "Package", "Parameters", "Traits", "Half"], rows)
