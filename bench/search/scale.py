"""From a value to a score between 0 and 1, by the logarithm of its gap to the best known value."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """The values that a problem's scores are measured from."""

    best: float
    # The typical best of five random points, where the scale needs it.
    baseline: float = math.inf
    # For a sum of squares, its residuals less its parameters.
    freedom: float = math.inf


@dataclass(frozen=True)
class Scale:
    # The gap that scores 0.
    first_gap: Callable[[Reference], float]
    # The gap that scores 1.
    last_gap: Callable[[Reference], float]
    # If given, the score is the share of so many evenly spaced targets that are reached.
    targets: int = 0

    def score(self, value: float | None, reference: Reference) -> float:
        """No value, as when no point was feasible, scores 0."""
        if value is None:
            return 0.0
        share = (value - reference.best) / self.first_gap(reference)
        if not share <= 1:
            return 0.0
        least = self.last_gap(reference) / self.first_gap(reference)
        score = abs(math.log10(max(share, least)) / math.log10(least))
        if self.targets:
            return (math.floor(score * (self.targets - 1) + 1e-9) + 1) / self.targets
        return score


class ShareFound:
    """For several optima, where a run's value is the share of them that it has missed."""

    def score(self, value: float | None, _: Reference) -> float:
        return 0.0 if value is None else 1 - value


def over_decades(first_gap: Callable[[Reference], float], decades: int, targets: int = 0) -> Scale:
    return Scale(first_gap, lambda reference: first_gap(reference) / 10**decades, targets)


FROM_RANDOM_POINTS = over_decades(lambda reference: reference.baseline - reference.best, 3)
TO_A_TENTH_OF_A_VARIANCE = Scale(
    FROM_RANDOM_POINTS.first_gap, lambda reference: 0.1 * reference.best / reference.freedom
)


def relative(decades: int) -> Scale:
    return over_decades(lambda reference: abs(reference.best), decades)


def absolute(first_gap: float, decades: int, targets: int = 0) -> Scale:
    return over_decades(lambda _: first_gap, decades, targets)
