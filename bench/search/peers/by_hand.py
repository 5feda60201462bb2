"""What a user could do with our optimizer if it knew of no levels, progress or earlier sessions."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bench.piped import Point

from .. import earlier
from ..ours import Ours
from ..problem import Model, Vector
from ..trial import Over, Trial

# How many of the cheap level's best points are tried in full.
FINALISTS = 3


def _session(trial: Trial, model: Model, evaluations: int) -> Trial:
    inner = Trial(model.plain, trial.reference, evaluations, trial.seed, trial.farm)
    with contextlib.suppress(Over):
        Ours(trial.program)(inner)
    return inner


def _ranked(model: Model, results: Sequence[tuple[Point, Vector]]) -> list[Point]:
    """The feasible ones by their values, and then the others by their excess."""

    def rank(result: tuple[Point, Vector]) -> tuple[float, float]:
        outputs = np.nan_to_num(result[1], nan=math.inf)
        return np.maximum(outputs[model.limited] - model.limits, 0).sum(), outputs[0]

    return [point for point, _ in sorted(results, key=rank)]


def _go_on_from(trial: Trial, start: Point) -> None:
    """With all that is left of the budget. The start is the first point that it runs."""
    numbers = [
        replace(number, start=min(max(x, number.min), number.max))
        for number, x in zip(trial.model.domain.numbers, start.numbers, strict=True)
    ]
    model = replace(trial.model, domain=replace(trial.model.domain, numbers=numbers))
    inner = _session(trial, model, math.floor(trial.budget - trial.spent))
    trial.results += [own._replace(when=trial.spent + own.when) for own in inner.results]


def plain(multiple: float, trial: Trial) -> None:
    """Full runs only, with a multiple of the budget, to show what a saving is worth."""
    inner = _session(trial, trial.model, round(multiple * trial.budget))
    trial.results = [own._replace(when=trial.budget) for own in inner.results]


def cheap_first(share: float, trial: Trial) -> None:
    """A share of the cost at the cheapest level, then a session from the best of its finalists."""
    level = trial.model.cheaper[0]
    runs = math.floor(share * trial.budget / level.cost)
    cheap = _session(trial, replace(trial.model, outputs=level.outputs), runs)
    trial.spent = cheap.spent * level.cost
    best = _ranked(trial.model, [(own.point, own.exact) for own in cheap.results])
    finalists = [(point, trial.evaluate(point)) for point in best[:FINALISTS]]
    _go_on_from(trial, _ranked(trial.model, finalists)[0])


def warm_start(trial: Trial) -> None:
    """From the best point of the earlier session, by today's limits."""
    _go_on_from(trial, _ranked(trial.model, earlier.session(trial, Ours(trial.program)))[0])
