"""What is known of an answer beyond its best run: its true means, and how it fares by scenario."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A true mean: its estimated `value`, and a 95% interval from `low` to `high`.

    It comes from so many `runs` in each scenario, which played no part in choosing the design.
    """

    value: float
    low: float
    high: float
    runs: int


@dataclass(frozen=True, kw_only=True)
class Confirmation:
    """What else the runs that measure a recommendation say. `summary` has it in words.

    `assurance` is met, unknown or broken: whether the design truly meets its constraints, with 95%
    confidence. It is None without an estimate, or without a constraint on an output. The estimates
    leave out the `failures`. Under scatter, `passing` is the measured yield, and `expected_passing`
    the models' guess. `outstanding` counts the runs that `Session.confirm` still waits for.
    """

    assurance: str | None
    failures: int
    passing: Interval | None
    expected_passing: float | None
    outstanding: int
    summary: str


@dataclass(frozen=True, kw_only=True)
class ScenarioReport:
    """Of the recommendation once it has estimates, and otherwise of the best or closest design.

    `values` has the first objective in each scenario, and `worst` is the place of the worst, from
    zero. `binding` has, for each constraint, the scenario with the least margin.
    """

    values: list[float]
    worst: int
    binding: dict[str, int]
