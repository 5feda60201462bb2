"""The same problems with help that is harmful. It comes from the model at an unrelated point."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from bench.piped import Point

from ...problem import Level, Model, Progress, Vector, share_at

# The share of a run in which its outputs say nothing of its result.
TRANSIENT = 0.7


def scrambler(model: Model) -> Callable[[Point], Point]:
    """Gives each number the place of another in its range, and mirrors every second one."""

    def scrambled(point: Point) -> Point:
        shares = np.roll(list(map(share_at, model.domain.numbers, point.numbers)), 3)
        shares[::2] = 1 - shares[::2]
        return model.point_at(shares)

    return scrambled


def useless_levels(model: Model) -> Model:
    scrambled = scrambler(model)

    def useless(level: Level) -> Level:
        return Level(level.cost, lambda point: level.outputs(scrambled(point)))

    return replace(model, cheaper=list(map(useless, model.cheaper)))


def misleading_progress(model: Model) -> Model:
    assert model.progress
    true_rows, steps, scrambled = model.progress.rows, model.progress.last_step, scrambler(model)
    settled = np.interp(np.arange(1, steps + 1) / steps, [TRANSIENT, 1], [0, 1])[:-1, None]

    def rows(point: Point) -> Vector:
        true, other = true_rows(point), true_rows(scrambled(point))
        return np.vstack([settled * true[:-1] + (1 - settled) * other[:-1], true[-1]])

    return replace(model, progress=Progress(steps, rows))


def unrelated_earlier(model: Model) -> Model:
    assert model.earlier
    return replace(model, earlier=replace(model.earlier, moved=scrambler(model.earlier.model)))
