"""Feedback gains for Gymnasium's systems, whose costs add up over an episode."""

from itertools import islice

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from ..real import control
from ..real.problem import real
from .simulation import Run, Simulation

STEPS = 24
NUMBERS = {problem.name: problem.numbers for problem in control.PROBLEMS}


def running_sums(episode: control.Episode, ticks: int, strongest: float) -> Vector:
    """Of the cost and of the squared force, as shares of the episode. After its end each is 1."""
    found = np.ones((ticks, 2))
    for tick, (cost, force) in enumerate(islice(episode, ticks)):
        found[tick] = cost, min(abs(force) / strongest, 1) ** 2
    return np.cumsum(found, axis=0)[ticks // STEPS - 1 :: ticks // STEPS] / ticks


def pendulum(ticks: int = 5 * STEPS, mass: float = 1.0) -> Run:
    from gymnasium.envs.classic_control import PendulumEnv

    system = PendulumEnv()
    system.dt, system.m = 3.6 / ticks, mass
    return lambda point: running_sums(control.pendulum_episode(system, point, 2.6), ticks, 2)


def cart_pole(ticks: int = 10 * STEPS, length: float = 0.5) -> Run:
    from gymnasium.envs.classic_control import CartPoleEnv

    system, start = CartPoleEnv(), [0.8, 0.0, 0.08, 0.0]
    system.tau, system.length, system.polemass_length = (
        2.4 / ticks,
        length,
        length * system.masspole,
    )
    return lambda point: running_sums(control.cart_pole_episode(system, point, start), ticks, 10)


def acrobot() -> Run:
    """The mean so far, which may rise or fall."""
    from gymnasium.envs.classic_control import AcrobotEnv

    system = AcrobotEnv()

    def run(point: Point) -> Vector:
        sums = running_sums(control.acrobot_episode(system, point), 2 * STEPS, 2)[:, :1]
        return sums * STEPS / np.arange(1, STEPS + 1)[:, None]

    return run


SIMULATIONS = [
    Simulation(
        "pendulum",
        TUNING,
        pendulum,
        NUMBERS["pendulum"],
        limits=[0.6],
        levels={0.2: {"ticks": STEPS}},
        steps=STEPS,
        only_worsens=["value", "y0"],
        earlier={"mass": 0.85},
        earlier_numbers=[
            real(0, 1),
            real(0, 20),
            real(0, 5),
            real(-5, 2),
            real(-1, 3),
            real(-3, 2),
        ],
    ),
    Simulation(
        "cart-pole",
        REPORTING,
        cart_pole,
        NUMBERS["cart-pole"],
        limits=[0.05],
        levels={0.2: {"ticks": 2 * STEPS}},
        steps=STEPS,
        only_worsens=["value", "y0"],
        earlier={"length": 0.7},
        earlier_numbers=[real(-5, 30), real(-5, 30), real(0, 150), real(0, 40), real(-3, 5)],
    ),
    Simulation("acrobot", REPORTING, acrobot, NUMBERS["acrobot"], steps=STEPS),
]
