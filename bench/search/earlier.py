"""The earlier session on a problem's related one. It is run once for each seed, and then read."""

import json
import math
import os
from pathlib import Path

import numpy as np
from bench.piped import Point

from .problem import Vector
from .scale import Reference
from .trial import Solver, Trial

EVALUATIONS = 100
FOLDER = Path(__file__).parent.parent / "results" / "earlier-sessions"
# So that the two sessions do not begin with the same points.
SEED_OFFSET = 1000


def session(trial: Trial, solve: Solver) -> list[tuple[Point, Vector]]:
    """Its points and their outputs, without failures."""
    if not (earlier := trial.model.earlier):
        return []
    path = FOLDER / f"{earlier.name}-{trial.seed}.json"
    if not path.exists():
        past = Trial(earlier.model, Reference(math.inf), EVALUATIONS, trial.seed + SEED_OFFSET)
        solve(past)
        rows = [(own.point.numbers, own.exact.tolist()) for own in past.results]
        FOLDER.mkdir(parents=True, exist_ok=True)
        # Another process may want the same session meanwhile.
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps([row for row in rows if np.isfinite(row[1]).all()]))
        draft.replace(path)
    return [
        (earlier.moved(Point(numbers, [], [])), np.array(outputs))
        for numbers, outputs in json.loads(path.read_text())
    ]
