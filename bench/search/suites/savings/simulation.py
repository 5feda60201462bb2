"""A package's model with settings, from which its levels, its progress and its past are made."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from bench.piped import Domain, Number, Point

from ...problem import Earlier, Level, Model, Progress, Vector

# A row of outputs for each step, or only the last row.
Run = Callable[[Point], Vector]
Settings = Mapping[str, object]


@dataclass(frozen=True)
class Simulation:
    name: str
    half: str
    # Takes settings by name. Its defaults are the full simulation of today.
    load: Callable[..., Run]
    numbers: Sequence[Number]
    limits: Sequence[float] = ()
    residuals: int = 0
    # By their stated costs, cheapest first.
    levels: Mapping[float, Settings] = field(default_factory=dict)
    steps: int = 0
    only_worsens: Sequence[str] = ()
    # For one whose steps take extra time, and change nothing in its result.
    watched: Settings = field(default_factory=dict)
    earlier: Settings = field(default_factory=dict)
    # Where the earlier session had other ranges.
    earlier_numbers: Sequence[Number] = ()

    def with_levels(self) -> Model:
        cheaper = [Level(cost, self._model(own).outputs) for cost, own in self.levels.items()]
        return replace(self._model({}), cheaper=cheaper)

    def with_progress(self) -> Model:
        progress = Progress(self.steps, self._rows(self.watched, self.steps), self.only_worsens)
        return replace(self._model({}), progress=progress)

    def with_earlier(self) -> Model:
        domain = Domain(list(self.earlier_numbers or self.numbers))
        earlier = Earlier(self.name, replace(self._model(self.earlier), domain=domain))
        return replace(self._model({}), earlier=earlier)

    def _model(self, settings: Settings) -> Model:
        rows = self._rows(settings, 1)
        return Model(
            Domain(list(self.numbers)),
            lambda point: rows(point)[0],
            limits=self.limits,
            residuals=self.residuals,
        )

    def _rows(self, settings: Settings, count: int) -> Run:
        run, width = self.load(**settings), 1 + len(self.limits) + self.residuals

        def rows(point: Point) -> Vector:
            try:
                found = np.atleast_2d(run(point))[-count:]
            except (ArithmeticError, RuntimeError, ValueError):
                return np.full((count, width), math.nan)
            assert found.shape == (count, width)
            return np.where(np.isfinite(found).all(axis=1, keepdims=True), found, math.nan)

        return rows
