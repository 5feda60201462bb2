"""The best known fronts, and hypervolumes beside them."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .problem import Front, Model, Vector

KEPT = Path(__file__).parent / "kept" / "fronts" / "best.json"
GENERATIONS, OFFSPRING = 100, 1000


def volume(values: Iterable[Vector], best: Front) -> float:
    """The hypervolume of rows of `values`, in units of the best front's ranges."""
    import moocore

    ideal, nadir = np.array(best.ideal), np.array(best.nadir)
    inside = [
        row for own in values if ((row := (own - ideal) / (nadir - ideal)) < best.corner).all()
    ]
    return float(moocore.hypervolume(inside, ref=best.corner)) if inside else 0.0


def feasible(outputs: Vector, model: Model) -> NDArray[np.intp]:
    """The indices of the rows that have values and meet the constraints."""
    holds = (outputs[:, model.objectives :] <= 0).all(axis=1)
    return np.flatnonzero(holds & ~np.isnan(outputs[:, 0]))


def search(model: Model) -> Front:
    """A long differential evolution that keeps its whole front, and breeds where that is thin."""
    import moocore

    rng, size, count = np.random.default_rng(0), model.dimension, model.objectives
    points, values = np.empty((0, size)), np.empty((0, count))
    brood = rng.random((10 * OFFSPRING, size))
    for _ in range(GENERATIONS):
        with np.errstate(all="ignore"):
            outputs = np.array([model.outputs(model.point_at(position)) for position in brood])
        kept = feasible(outputs, model)
        points, values = (
            np.vstack([points, brood[kept]]),
            np.vstack([values, outputs[kept, :count]]),
        )
        on_front = moocore.is_nondominated(values)
        points, values = points[on_front], values[on_front]
        scaled = (values - values.min(axis=0)) / (np.ptp(values, axis=0) + 1e-300)
        weights = np.sqrt(moocore.hv_contributions(scaled, ref=1.1)) + 1e-300
        parents = rng.choice(len(points), OFFSPRING, p=weights / weights.sum())
        parents[: OFFSPRING // 5] = rng.choice(values.argmin(axis=0), OFFSPRING // 5)
        first, second = points[rng.integers(len(points), size=(2, OFFSPRING))]
        reach = 10 ** rng.uniform(-3.5, 0, (2, OFFSPRING, 1))
        is_mutated = rng.random((OFFSPRING, size)) < rng.random((OFFSPRING, 1)) ** 2
        mutations = reach[1] * rng.normal(size=(OFFSPRING, size)) * is_mutated
        brood = np.clip(points[parents] + reach[0] * (first - second) + mutations, 0, 1)
    ranges = Front(values.min(axis=0).tolist(), values.max(axis=0).tolist(), 0.0)
    return Front(ranges.ideal, ranges.nadir, volume(values, ranges))


def best_known(name: str, model: Model) -> Front:
    """From a search that is made once, and kept."""
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    if name not in kept:
        kept[name] = asdict(search(model))
        lines = [f"{json.dumps(key)}: {json.dumps(kept[key])}" for key in sorted(kept)]
        KEPT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return Front(**kept[name])
