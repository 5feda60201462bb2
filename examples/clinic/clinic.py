"""A clinic's day in SimPy. Run this file to find how to book it: `pip install simpy` first.

Booked patients come roughly on time, or not at all, and others walk in. Short gaps between
appointments make them wait, and long ones leave the doctor idle.
"""

import random
from collections.abc import Generator

import simpy

import igo

BOOKED = 15
NO_SHOWS = 0.1
# All times are in minutes. Patients walk in for so long after opening, and so far apart on average.
WALK_IN_TIME = 120.0
WALK_IN_GAP = 60.0
# An idle minute of the doctor's costs as much as so many of a patient's waiting.
IDLE_COST = 3.0

SPACE: dict[str, igo.Parameter] = {
    # The gaps between appointments at the day's start, in its middle and at its end.
    "early": igo.Real(2, 30),
    "middle": igo.Real(2, 30),
    "late": igo.Real(2, 30),
}


def patients(plan: igo.Values) -> list[tuple[float, float]]:
    """When each comes, and for how long.

    The draws do not depend on the gaps, so two plans on one seed meet the same patients.
    """
    chance = random.Random(plan["seed"])
    found, booked_at = [], 0.0
    for place in range(BOOKED):
        lateness, length = chance.gauss(0, 4), chance.gammavariate(4, 3)
        if chance.random() > NO_SHOWS:
            found.append((max(0.0, booked_at + lateness), length))
        booked_at += plan[("early", "middle", "late")[3 * place // BOOKED]]
    walks_in_at = 0.0
    while (walks_in_at := walks_in_at + chance.expovariate(1 / WALK_IN_GAP)) < WALK_IN_TIME:
        found.append((walks_in_at, chance.gammavariate(4, 2)))
    return found


def simulate(plan: igo.Values) -> float:
    """One day's cost, in minutes of waiting for each appointment."""
    day = simpy.Environment()
    doctor = simpy.Resource(day)
    waits: list[float] = []

    def visit(arrival: float, length: float) -> Generator[simpy.Event, None, None]:
        yield day.timeout(arrival)
        with doctor.request() as turn:
            yield turn
            waits.append(day.now - arrival)
            yield day.timeout(length)

    visits = patients(plan)
    for arrival, length in visits:
        day.process(visit(arrival, length))
    day.run()
    idle: float = day.now - sum(length for _, length in visits)
    return (sum(waits) + IDLE_COST * idle) / BOOKED


def main() -> igo.Result:
    return igo.minimize(simulate, SPACE, seeded=True, max_evaluations=200, seed=1)


if __name__ == "__main__":
    print(main())
