"""Objectives that report their progress, where a process pool can import them."""

import igo

PLANE = {"x": igo.Real(-5, 5), "y": igo.Real(-5, 5)}
STEPS = 20
RISING = {"last_step": STEPS, "only_worsens": ["value"]}


def final(p):
    return 1 + (p["x"] - 1) ** 2 + 3 * (p["y"] + 2) ** 2


def rising(p):
    for step in range(1, STEPS + 1):
        yield final(p) * step / STEPS


def falling(p):
    for step in range(1, STEPS + 1):
        yield final(p) + 10 / step - 10 / STEPS


def calling(p, report):
    for step, value in enumerate(rising(p), 1):
        try:
            report(step, value)
        except Exception:
            return 0
    return value
