"""SimOpt's simulations of operations. Their random numbers are the same in every evaluation."""

import random
from typing import Any

from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, log, real


def simulated(model: Any, response: str) -> float:
    model.before_replicate([random.Random(seed) for seed in range(model.n_rngs)])
    return float(model.replicate()[0][response])


def iron_ore() -> Objective:
    """A mine's profit, negated, by the prices and the stock at which it starts, stops and sells."""
    from simopt.models.ironore import IronOre

    mine = IronOre()

    def model(point: Point) -> float:
        names = ("price_prod", "inven_stop", "price_stop", "price_sell")
        mine.factors.update(zip(names, point.numbers, strict=True))
        return -simulated(mine, "total_profit")

    return model


def routing() -> Objective:
    """The cost of 300 messages, by the weights with which they go to each of ten queues."""
    from simopt.models.network import Network

    network = Network({"n_messages": 300})

    def model(point: Point) -> float:
        network.factors["process_prob"] = [x / sum(point.numbers) for x in point.numbers]
        return simulated(network, "total_cost")

    return model


PROBLEMS = [
    RealProblem(
        "iron-ore",
        TUNING,
        "simoptlib",
        "The thresholds at which a mine produces and sells",
        iron_ore,
        [real(40, 160), log(100, 1e4), real(20, 140), real(60, 180)],
        traits=["jumps", "plateaus"],
    ),
    RealProblem(
        "routing",
        REPORTING,
        "simoptlib",
        "Sharing messages among ten queues",
        routing,
        [real(0.01, 1)] * 10,
        traits=["jumps", "rugged"],
    ),
]
