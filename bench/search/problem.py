"""What every problem is: a domain, and outputs at each of its points."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from bench.piped import Domain, Number, Point, Setup
from numpy.typing import NDArray

Vector = NDArray[np.float64]
TUNING, REPORTING = HALVES = ("tuning", "reporting")
MOST_ALTERNATIVES = 8


@dataclass(frozen=True)
class Front:
    """The best known front: its least and greatest values, and its volume between those."""

    ideal: list[float]
    nadir: list[float]
    volume: float
    # The corner of the volume, in the front's ranges from its least values.
    corner: float = 1.1


@dataclass(frozen=True)
class Level:
    """A cheap version of a model."""

    # As a share of a full run.
    cost: float
    outputs: Callable[[Point], Vector]


@dataclass(frozen=True)
class Progress:
    """What a run shows as it goes."""

    last_step: int
    # A row of outputs for each step. The last row is the result.
    rows: Callable[[Point], Vector]
    # The names of the outputs that never fall.
    only_worsens: Sequence[str] = ()


@dataclass(frozen=True)
class Earlier:
    """A related problem, which was optimized before."""

    # Names its sessions on disk.
    name: str
    model: "Model"
    # Where each result of its session is said to have been found.
    moved: Callable[[Point], Point] = lambda point: point


@dataclass(frozen=True)
class Model:
    """A problem that is ready to be evaluated."""

    domain: Domain
    # The objectives to minimize, then each quantity that has a limit. NaN first is a failure.
    outputs: Callable[[Point], Vector]
    objectives: int = 1
    limits: Sequence[float] = ()
    # For a sum of squares: so many residuals follow it, in the place of quantities with limits.
    residuals: int = 0
    # What a solver is told for those outputs, such as fewer digits or noise.
    shown: Callable[[Vector, np.random.Generator], Vector] = lambda outputs, _: outputs
    # Each output's usual size, where it matters.
    sizes: Vector | None = None
    # Solvers are told of the noise, and are scored by the point that they recommend.
    is_noisy: bool = False
    # The outputs of one run, where those above are the mean over seeds or the worst of scenarios.
    run: Callable[[Point, Setup], Vector] | None = None
    # Solvers may choose the seeds. Otherwise each noisy run has a fresh one.
    is_seeded: bool = False
    scenarios: int = 1
    # The least value, where the problem's source gives it.
    optimum: float | None = None
    # A run ends early once it is this low.
    solved_at: float = -math.inf
    front: Front | None = None
    # The place of each global optimum, where a run is to find several.
    optima: Vector | None = None
    # The cheapest is first.
    cheaper: Sequence[Level] = ()
    progress: Progress | None = None
    earlier: Earlier | None = None
    # A row for each output, by the numbers. A run gives them at no further cost.
    gradients: Callable[[Point], Vector] | None = None

    @property
    def levels(self) -> list[Level]:
        """By how far they are below the full simulation, which is therefore first."""
        return [Level(1.0, self.outputs), *reversed(self.cheaper)]

    @property
    def is_metered(self) -> bool:
        """Whether some runs cost less than others."""
        return bool(self.cheaper or self.progress)

    @property
    def plain(self) -> "Model":
        """With no way to pay less."""
        return replace(self, cheaper=(), progress=None, earlier=None)

    @property
    def alternatives(self) -> int:
        """How many optima a run is to find."""
        return 1 if self.optima is None else min(len(self.optima), MOST_ALTERNATIVES)

    @property
    def dimension(self) -> int:
        return len(self.domain.numbers) + len(self.domain.choices) + self.domain.bits

    @property
    def limited(self) -> slice:
        """Which outputs have limits."""
        return slice(self.objectives, self.objectives + len(self.limits))

    def point_at(self, position: Iterable[float]) -> Point:
        """For a position in the unit cube: the numbers first, then the choices, then the bits."""
        shares = (min(max(float(share), 0.0), 1.0) for share in position)
        numbers = [number_at(number, next(shares)) for number in self.domain.numbers]
        choices: list[int] = []
        for axis, count in enumerate(self.domain.choices):
            orderings = (own for own in self.domain.distinct if axis < own.first + own.size)
            taken = {choice for own in orderings for choice in choices[own.first :]}
            free = [choice for choice in range(count) if choice not in taken]
            choices.append(free[min(math.floor(next(shares) * len(free)), len(free) - 1)])
        return Point(numbers, choices, [share > 0.5 for share in shares])


@dataclass(frozen=True)
class Problem:
    """Naming a problem needs none of its packages. Only loading it does."""

    name: str
    half: str
    # Takes the run's seed, for a problem that has an instance for each.
    load: Callable[[int], Model]
    # What the suite's budgets are multiplied by.
    budget_factor: int = 1


def fixed(load: Callable[[], Model]) -> Callable[[int], Model]:
    """For a problem that is the same under every seed."""
    return lambda _: load()


def box(low: Iterable[float], high: Iterable[float]) -> Domain:
    return Domain([Number(float(a), float(b)) for a, b in zip(low, high, strict=True)])


def share_at(number: Number, value: float) -> float:
    """The inverse of `number_at`."""
    margin = 0.5 if number.integer else 0.0
    low, high = number.min - margin, number.max + margin
    if number.log:
        return math.log(value / low) / math.log(high / low)
    return (value - low) / (high - low)


def number_at(number: Number, share: float) -> float:
    # The margin gives the first and last integers as wide a cell as the others.
    margin = 0.5 if number.integer else 0.0
    low, high = number.min - margin, number.max + margin
    value = low * (high / low) ** share if number.log else low + (high - low) * share
    return float(min(max(round(value) if number.integer else value, number.min), number.max))
