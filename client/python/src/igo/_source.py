"""How far a cheap level or an earlier study has helped."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Source:
    """A level, named by its settings, or an earlier study. `summary` has the rest in words.

    It has so many `runs`, each of which has this `cost`, in full runs. `agreement` is how well it
    ranks the `compared` points as full runs do, from -1 to 1. That is None until there are three,
    and for the last level. The search no longer goes by one that is `dropped`.
    """

    name: str
    runs: int
    cost: float
    agreement: float | None
    compared: int
    dropped: bool
    summary: str
