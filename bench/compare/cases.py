"""What is compared, and with whom."""

from collections.abc import Callable
from dataclasses import dataclass

from . import problems
from .problems import Problem
from .trial import HORIZON, Farm

SEQUENTIAL = ("SLSQP", "IPOP-CMA-ES", "lq-CMA-ES")


@dataclass(frozen=True)
class Case:
    """A suite of problems, a budget and the workers that spend it."""

    name: str
    suite: Callable[[int, int, int], Problem]
    dimension: int
    budget: int
    peers: tuple[str, ...]
    farm: Farm | None = None
    functions: int = 24

    @property
    def end(self) -> float:
        """When the score is taken: in evaluations, or on a farm in mean evaluation times."""
        return HORIZON if self.farm else self.budget

    @property
    def family(self) -> str:
        """Shared by cases that differ only in budget. Peers ignore it, so one run serves all."""
        return self.name.split("/")[0]


def alone(dimension: int) -> list[Case]:
    return [
        Case(f"{dimension}d/{each}", problems.bbob, dimension, each * dimension, SEQUENTIAL)
        for each in (10, 20, 50, 200, 1000)
    ]


def on_farm(name: str, farm: Farm, *peers: str) -> Case:
    return Case(name, problems.bbob, 10, farm.budget, peers, farm)


CASES = [
    *alone(10),
    on_farm("farm32-uneven", Farm(32, 1.0), "pycma", "Optuna"),
    on_farm("farm32-even", Farm(32, 0.1), "pycma"),
    Case("mixed", problems.mixed, 10, 2000, ("CatCMAwM",)),
    Case("pbo", problems.pbo, 100, 5000, ("fast GA",), functions=25),
    Case("noisy", problems.noisy, 10, 2000, ("pycma", "LRA-CMA-ES")),
    Case("other-units", problems.other_units, 10, 2000, ()),
    on_farm("farm32-dying", Farm(32, 1.0, dying=0.1), "pycma"),
    on_farm("farm4", Farm(4, 1.0), "pycma"),
    on_farm("farm256", Farm(256, 1.0), "pycma"),
    *alone(2),
    *alone(5),
    *alone(20),
    *alone(40),
]
