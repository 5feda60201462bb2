"""The table of problems."""

from collections.abc import Iterable, Sequence

from .problem import Problem


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def parameters(problem: Problem) -> str:
    integers = sum(number.integer for number in problem.numbers)
    counts = {
        "real": len(problem.numbers) - integers,
        "integer": integers,
        "choice": len(problem.choices),
    }
    return ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)


def traits(problem: Problem) -> str:
    found = list(problem.traits)
    if any(number.log for number in problem.numbers):
        found.append("log scales")
    if problem.digits:
        found.append(f"{problem.digits} digits")
    if problem.noise:
        found.append(f"{problem.noise:.1%} noise")
    return ", ".join(found)


def listing(problems: Iterable[Problem]) -> str:
    rows = ([p.name, p.about, p.package, parameters(p), traits(p), p.half] for p in problems)
    return table(["Problem", "What", "Package", "Parameters", "Traits", "Half"], rows)
