"""A simulated oven under PID control. Prints the cost of one choice of gains.

The heater warms an element, which warms the chamber, whose sensor is slow, noisy and
three seconds late. The oven is brought to 150 degrees, and then its door is opened.
This program knows nothing of igo.

    python3 plant.py KP KI KD FILTER_SECONDS none|clamp|back-calculate
"""

import random
import sys
from collections import deque

STEP = 0.05  # seconds
DURATION = 400.0
DOOR_OPENS = 250.0
SENSOR_DELAY = 3.0
ROOM = 20.0  # degrees
SETPOINT = 150.0


def cost(kp: float, ki: float, kd: float, filter_seconds: float, windup: str) -> float:
    """The mean error in degrees, plus charges for overshoot and for wear on the heater."""
    noise = random.Random(1)
    element = chamber = sensor = smoothed = ROOM
    readings = deque([ROOM] * round(SENSOR_DELAY / STEP))
    integral = error_area = overshoot = wear = 0.0
    power = 1.0
    for step in range(round(DURATION / STEP)):
        readings.append(sensor + noise.gauss(0.0, 0.05))
        reading = readings.popleft()
        slope = (reading - smoothed) / max(filter_seconds, STEP)
        smoothed += slope * STEP

        error = SETPOINT - reading
        demand = kp * error + integral - kd * slope
        limited = min(1.0, max(0.0, demand))
        if windup != "clamp" or demand == limited:
            integral += ki * error * STEP
        if windup == "back-calculate":
            integral += (limited - demand) * STEP / 5.0
        wear += abs(limited - power)
        power = limited

        leak = 1.5 if step * STEP >= DOOR_OPENS else 1.0
        element += (ROOM + 330.0 * power - element) / 12.0 * STEP
        chamber += (element - ROOM - leak * (chamber - ROOM)) / 60.0 * STEP
        sensor += (chamber - sensor) / 4.0 * STEP

        error_area += abs(SETPOINT - chamber) * STEP
        overshoot = max(overshoot, chamber - SETPOINT)
    return error_area / DURATION + 0.5 * overshoot + 0.02 * wear


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    kp, ki, kd, filter_seconds = map(float, sys.argv[1:5])
    print(cost(kp, ki, kd, filter_seconds, sys.argv[5]))
