"""Choices that are not strings. On the wire each is its Python literal."""

import ast
from typing import Any

import numpy as np

from igo.v1 import space_pb2 as wire

_NON_FINITE = ("inf", "-inf", "nan")


def _plain(choice: Any) -> Any:
    if isinstance(choice, np.generic):
        return choice.item()
    return tuple(map(_plain, choice)) if isinstance(choice, tuple) else choice


def _parse(text: str) -> Any:
    return float(text) if text in _NON_FINITE else ast.literal_eval(text)


def text_of(choice: Any) -> str:
    if isinstance(choice, str):
        return str(choice)
    choice = _plain(choice)
    try:
        comes_back = repr(_parse(repr(choice))) == repr(choice)
    except (SyntaxError, ValueError):
        comes_back = False
    if comes_back and isinstance(choice, int | float | tuple | None):
        return repr(choice)
    raise TypeError(f"a choice is a string, None, a bool, a number or a tuple, not {choice!r}")


def choices_of(kind: wire.Categorical) -> dict[str, Any]:
    """Each choice as it was given, by its text."""
    choices: dict[str, Any] = {text: text for text in kind.choices}
    for text in (kind.choices[position] for position in kind.literals):
        choices[text] = _parse(text)
    return choices


def text_among(choice: Any, kind: wire.Categorical) -> str:
    """Also takes what pandas makes of a choice: 16.0 for 16, and NaN for None."""
    text = text_of(choice)
    if text in kind.choices or isinstance(choice, str):
        return text
    choice = None if text == "nan" else _plain(choice)
    return next((known for known, own in choices_of(kind).items() if own == choice), text)
