"""Whether going on is likely to pay."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Advice:
    """`outlook` is likely, uncertain or unlikely. It prints as its `summary`, one sentence.

    `chance` is that of `runs` more evaluations gaining at least `least_gain`: the tolerance, or
    else a default. With several objectives that is None, and a gain is a result that moves the
    front by 1% of its range. `since_gain` counts the results since the last such gain.
    """

    outlook: str
    chance: float
    least_gain: float | None
    runs: int
    since_gain: int
    summary: str

    def __str__(self) -> str:
        return self.summary
