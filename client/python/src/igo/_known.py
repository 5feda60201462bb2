"""Earlier results, in the forms in which users have them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any, TypeAlias

from igo._errors import InvalidArgumentError
from igo._records import Evaluation, Failure, Outcome

Pair: TypeAlias = tuple[Mapping[str, Any], Outcome]
Known: TypeAlias = Iterable[Pair | Evaluation] | Any
"""Pairs of a point and its outcome, a history, a `Result`, or a pandas frame."""

_FACTS = {field.name for field in fields(Evaluation)} - {"value"}


def pairs_of(known: Known, names: list[str], needed: list[str]) -> Iterator[Pair]:
    """`names` are the parameters, and `needed` the session's needed outputs.

    Results that their own session had set aside are left out.
    """
    if hasattr(known, "columns") and hasattr(known, "to_dict"):
        for row in known.to_dict("records"):
            if not any(row.get(flag) for flag in {"discarded", "outside"} - set(names)):
                yield _pair_of_row(row, names, needed)
        return
    for each in getattr(known, "history", known):
        if isinstance(each, Evaluation):
            if not (each.discarded or each.outside):
                yield each.values, _outcome(each.value, each.outputs, each.failure, needed)
        elif isinstance(each, tuple | list) and len(each) == 2 and isinstance(each[0], Mapping):
            yield each[0], each[1]
        else:
            raise InvalidArgumentError(
                "earlier results are pairs such as ({'x': 1.0}, 0.5), a result's history or a "
                f"frame, not {each!r:.200}"
            )


def _outcome(value: Any, outputs: dict[str, Any], failure: Any, needed: list[str]) -> Outcome:
    if isinstance(failure, str):
        return Failure(failure)
    return outputs if value is None or needed[0] in outputs else {**outputs, needed[0]: value}


def _pair_of_row(row: dict[Any, Any], names: list[str], needed: list[str]) -> Pair:
    values = {}
    for name in names:
        headings = f"values.{name}", f"params_{name}", name
        if heading := next((heading for heading in headings if heading in row), None):
            values[name] = row.pop(heading)
    outputs = {
        str(heading).removeprefix("outputs."): cell
        for heading, cell in row.items()
        # An output that a result lacks is NaN, which differs from itself.
        if heading not in _FACTS and isinstance(cell, Real) and (cell == cell or heading in needed)
    }
    value = outputs.pop("value", None)
    if value is None and needed[0] not in outputs and not isinstance(row.get("failure"), str):
        raise InvalidArgumentError(f"the frame needs a column of numbers named {needed[0]!r}")
    return values, _outcome(value, outputs, row.get("failure"), needed)
