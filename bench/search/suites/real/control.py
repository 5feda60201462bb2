"""Feedback gains for Gymnasium's classic control systems, over short episodes."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING
from .problem import Objective, RealProblem, real

# The cost of each step of an episode, and the force or torque that was asked for in it.
Episode = Iterator[tuple[float, float]]


def pendulum() -> Objective:
    swing_up = pendulum_from()
    return lambda point: swing_up(point, 2.6)


def pendulum_from() -> Callable[[Point, float], float]:
    from gymnasium.envs.classic_control import PendulumEnv

    system = PendulumEnv()

    def model(point: Point, start: float) -> float:
        return sum(cost for cost, _ in islice(pendulum_episode(system, point, start), 60))

    return model


def pendulum_episode(system: Any, point: Point, start: float) -> Episode:
    """Swinging up from an angle with one set of gains, and balancing with another near the top."""
    catch, stiffness, damping, *swing = point.numbers
    system.state = np.array([start, 0.0])
    while True:
        angle, speed = system.state.tolist()
        cos, sin = math.cos(angle), math.sin(angle)
        if cos > catch:
            torque = -stiffness * sin - damping * speed
        else:
            torque = swing[0] * sin + swing[1] * speed + swing[2] * speed * cos
        yield -system.step(np.array([torque]))[1], torque


def cart_pole() -> Objective:
    balance = cart_pole_from()
    return lambda point: balance(point, [0.8, 0.0, 0.08, 0.0])


def cart_pole_from() -> Callable[[Point, Sequence[float]], float]:
    """A linear policy's mean squared deviation from a state. After a fall each step counts as 1."""
    from gymnasium.envs.classic_control import CartPoleEnv

    system, steps = CartPoleEnv(), 120

    def model(point: Point, start: Sequence[float]) -> float:
        costs = [cost for cost, _ in islice(cart_pole_episode(system, point, start), steps)]
        return (sum(costs) + steps - len(costs) if len(costs) < steps else sum(costs)) / steps

    return model


def cart_pole_episode(system: Any, point: Point, start: Sequence[float]) -> Episode:
    """It ends with a fall."""
    *gains, bias = point.numbers
    system.steps_beyond_terminated = None
    system.state = np.array(start)
    while True:
        force = float(np.dot(gains, system.state)) + bias
        # The environment only pushes left or right, so the strength is set beforehand.
        system.force_mag = min(abs(force), 10.0)
        if system.step(int(force > 0))[2]:
            return
        yield 0.2 * system.state[0] ** 2 + 10 * system.state[2] ** 2, force


def mountain_car() -> Objective:
    """The steps and the fuel that a weak car needs to climb a hill, and any distance left."""
    from gymnasium.envs.classic_control import Continuous_MountainCarEnv

    system = Continuous_MountainCarEnv()

    def model(point: Point) -> float:
        system.state, cost, furthest = np.array([-0.5, 0.0]), 0.0, -0.5
        for _ in range(150):
            place, speed = system.state.tolist()
            x, v = place + 0.5, speed / system.max_speed
            terms = zip(point.numbers, (1, x, v, x * v, x * x, v * abs(v)), strict=True)
            force = min(max(sum(gain * term for gain, term in terms), -1.0), 1.0)
            cost, furthest = cost + 1 + force**2, max(furthest, place)
            if system.step([force])[2]:
                return cost
        return cost + 300 * float(system.goal_position - furthest)

    return model


def acrobot() -> Objective:
    """How far a double pendulum's tip is below its top, on average, with a limited torque."""
    from gymnasium.envs.classic_control import AcrobotEnv

    system, steps = AcrobotEnv(), 40

    def model(point: Point) -> float:
        return sum(cost for cost, _ in islice(acrobot_episode(system, point), steps)) / steps

    return model


def acrobot_episode(system: Any, point: Point) -> Episode:
    system.state = np.array([0.5, 0.0, 0.0, 0.0])
    while True:
        upper, lower, *speeds = system.state.tolist()
        terms = (math.sin(upper), math.sin(lower), *speeds, 1.0)
        torque = float(np.dot(point.numbers, terms))
        # The environment only has three torques, so the one to take is set beforehand.
        system.AVAIL_TORQUE = [min(max(torque, -2.0), 2.0)]
        system.step(0)
        yield 2 + math.cos(upper) + math.cos(upper + lower), torque


PROBLEMS = [
    RealProblem(
        "pendulum",
        TUNING,
        "gymnasium",
        "Swinging up and balancing a pendulum",
        pendulum,
        [real(0, 1), real(0, 30), real(0, 8), real(-4, 3), real(-1, 2), real(-3, 2)],
        noise=0.001,
        traits=["plateaus", "jumps"],
    ),
    RealProblem(
        "cart-pole",
        REPORTING,
        "gymnasium",
        "Balancing and centring a cart and pole",
        cart_pole,
        [real(-10, 20), real(-10, 20), real(-20, 120), real(-10, 30), real(-3, 5)],
        noise=0.005,
        traits=["jumps"],
    ),
    RealProblem(
        "mountain-car",
        TUNING,
        "gymnasium",
        "Rocking a weak car up a hill",
        mountain_car,
        [real(-1, 1), *[real(-4, 6)] * 5],
        traits=["jumps", "rugged"],
    ),
    RealProblem(
        "acrobot",
        REPORTING,
        "gymnasium",
        "Swinging up a double pendulum",
        acrobot,
        [*[real(-4, 5)] * 2, *[real(-2, 3)] * 2, real(-1, 2)],
        traits=["rugged"],
    ),
]
