"""Random simulations. A run is one replication, and an answer is scored by its true mean."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from bench.piped import Domain, Number, Point, Setup

from ..calibration import best_of_five
from ..ours import Ours
from ..peers import seeds, single
from ..problem import REPORTING, TUNING, Model, Problem, Vector, fixed
from ..scale import Reference, over_decades
from ..suite import Peer, Suite
from ..trial import Farm
from .real import control
from .real.problem import integer, log, real

Replication = Callable[[Point, int], Vector]
# The seeds that give a true mean lie beyond those that solvers use.
TRUE_SEEDS = 2**31
# The baseline takes so many random points, each on this share of those seeds.
BASELINE_POINTS, BASELINE_SHARE = 60, 0.05


def simopt(
    name: str, factors: dict[str, Any] | None = None, is_shared: bool = False
) -> Replication:
    """One of SimOpt's problems, as a cost and any excesses. `is_shared` makes points sum to one."""
    from simopt.directory import problem_directory

    problem = problem_directory[name](model_fixed_factors=factors or {})
    model, are_whole = problem.model, problem.variable_type.name == "DISCRETE"

    def replication(point: Point, seed: int) -> Vector:
        total = sum(point.numbers) if is_shared else 1
        x = tuple(int(own) if are_whole else own / total for own in point.numbers)
        model.factors.update(problem.vector_to_factor_dict(x))
        model.before_replicate([random.Random(seed * 64 + own) for own in range(model.n_rngs)])
        try:
            result = problem.replicate(x)
        except OverflowError:
            return np.array([np.nan])
        excesses = (own.value() for own in result.stochastic_constraints or [])
        return np.array([-problem.minmax[0] * result.objectives[0].value(), *excesses], float)

    return replication


def pendulum() -> Replication:
    swing_up = control.pendulum_from()
    return lambda point, seed: np.array(
        [swing_up(point, random.Random(seed).uniform(-np.pi, np.pi))]
    )


def cart_pole() -> Replication:
    balance = control.cart_pole_from()

    def replication(point: Point, seed: int) -> Vector:
        rng = random.Random(seed)
        return np.array(
            [balance(point, [rng.uniform(-size, size) for size in (1.2, 0.5, 0.12, 0.4)])]
        )

    return replication


@dataclass(frozen=True)
class Simulation:
    name: str
    half: str
    load: Callable[[], Replication]
    numbers: Sequence[Number]
    # The seeds of its true mean. Costly ones have fewer.
    seeds: int
    limits: int = 0

    def posed(self, is_seeded: bool) -> Problem:
        return Problem(self.name, self.half, fixed(cache(partial(self.model, is_seeded))))

    def model(self, is_seeded: bool) -> Model:
        replication = self.load()

        def mean(point: Point) -> Vector:
            runs = [replication(point, TRUE_SEEDS + seed) for seed in range(self.seeds)]
            return np.asarray(np.mean(runs, axis=0))

        return Model(
            Domain(list(self.numbers)),
            mean,
            limits=[0.0] * self.limits,
            is_noisy=True,
            run=lambda point, setup: replication(point, setup.seed),
            is_seeded=is_seeded,
        )


def of(name: str, **factors: Any) -> Callable[[], Replication]:
    return partial(simopt, name, factors)


PENDULUM_GAINS, CART_POLE_GAINS = (own.numbers for own in control.PROBLEMS[:2])
SIMULATIONS = [
    Simulation("activities", TUNING, of("SAN-1"), [log(0.1, 10)] * 13, 3000),
    Simulation("inventory", TUNING, of("SSCONT-1"), [real(0, 2000), real(0, 2000)], 600),
    Simulation("likelihood", TUNING, of("PARAMESTI-1"), [real(0.1, 10)] * 2, 10_000),
    Simulation("substitutes", TUNING, of("DYNAMNEWS-1"), [real(0, 20)] * 10, 600),
    Simulation(
        "iron-ore", TUNING, of("IRONORECONT-1"), [real(40, 160), real(20, 140), real(60, 200)], 500
    ),
    Simulation("pendulum", TUNING, pendulum, PENDULUM_GAINS, 150),
    Simulation("fixed-activities", REPORTING, of("FIXEDSAN-1"), [real(0.1, 5)] * 13, 6000),
    Simulation("newsvendor", REPORTING, of("CNTNEWS-1"), [real(0, 1)], 20_000),
    Simulation(
        "dual-sourcing",
        REPORTING,
        of("DUALSOURCING-1", n_days=200),
        [integer(20, 120), integer(40, 200)],
        1000,
    ),
    Simulation(
        "network",
        REPORTING,
        partial(simopt, "NETWORK-1", {"n_messages": 200}, True),
        [real(0.01, 1)] * 10,
        800,
    ),
    Simulation(
        "revenue",
        REPORTING,
        of("RMITD-1"),
        [integer(0, 300), integer(0, 150), integer(0, 100)],
        20_000,
    ),
    Simulation("queue", REPORTING, of("MM1-1"), [real(1, 8)], 1000),
    Simulation("cart-pole", REPORTING, cart_pole, CART_POLE_GAINS, 300),
]
# Each limit is on a mean. For the first two that is the chance of an event.
LIMITED = [
    Simulation("contamination", REPORTING, of("CONTAM-2"), [real(0, 1)] * 5, 4000, limits=5),
    Simulation("facilities", REPORTING, of("FACSIZE-1"), [real(100, 400)] * 3, 4000, limits=1),
    Simulation("deadlines", REPORTING, of("SAN-2"), [log(0.1, 10)] * 13, 3000, limits=2),
]


def by_sampling(model: Model) -> Reference:
    """The best value starts at the best random point's, and runs lower it."""
    assert model.run
    positions = np.random.default_rng([0, 2]).random((BASELINE_POINTS, model.dimension))
    points = [model.point_at(position) for position in positions]
    count = next(
        round(own.seeds * BASELINE_SHARE)
        for own in SIMULATIONS
        if list(own.numbers) == model.domain.numbers
    )
    setups = [Setup(seed=TRUE_SEEDS + seed) for seed in range(count)]
    rough = np.array([np.mean([model.run(point, own)[0] for own in setups]) for point in points])
    best = float(model.outputs(points[rough.argmin()])[0])
    # The few seeds are luckier or not for all points alike.
    return Reference(float(f"{best:.8g}"), best_of_five(rough - rough.min() + best))


# By budget. They leave the solver 40 and 50 evaluations.
FIXED_SEEDS = {200: 5, 1000: 20}
PYCMA = Peer(seeds.pycma, plans=True)
SEEDED = Suite(
    "simulations",
    "simulations",
    [own.posed(is_seeded=True) for own in SIMULATIONS],
    (200, 1000),
    over_decades(lambda reference: reference.baseline - reference.best, 2),
    by_sampling,
    {
        "igo-fixed": Peer(partial(seeds.on_fixed_seeds, Ours(), FIXED_SEEDS), plans=True),
        "COBYQA-fixed": Peer(partial(seeds.on_fixed_seeds, single.cobyqa, FIXED_SEEDS), plans=True),
        "pycma-shared": PYCMA,
    },
    seeds=6,
    check_seeds=2,
    runs_each_budget=True,
)
SUITES = [
    SEEDED,
    replace(
        SEEDED, name="simulations-farm16", budgets=(1000,), farm=Farm(16), peers={}, check_seeds=0
    ),
    replace(
        SEEDED,
        name="simulations-plain",
        problems=[own.posed(is_seeded=False) for own in SIMULATIONS],
        farm=Farm(variant="no seeds"),
        peers={"PyBADS": Peer(seeds.bads, seeds=2, plans=True), "pycma": PYCMA},
    ),
]
