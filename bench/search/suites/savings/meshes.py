"""Heat conduction and elasticity, by scikit-fem's elements and forms on meshes of several sizes."""

import importlib
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from ..curves.fits import with_sum
from ..real.problem import log, real
from .simulation import Run, Simulation

CONDUCTIVITIES = (2.5, 0.6, 1.1, 0.3, 4.0, 0.8, 1.7, 0.45, 3.0)
SIXTEEN = (*CONDUCTIVITIES, 0.25, 1.4, 5.0, 0.5, 2.1, 0.35, 0.9)


def package(module: str = "") -> Any:
    return importlib.import_module(f"skfem{module}")


def square(columns: int, rows: int) -> Any:
    return package().MeshQuad.init_tensor(*(np.linspace(0, 1, n + 1) for n in (columns, rows)))


def iterates(matrix: Any, load: Vector, count: int, preconditioner: Any = None) -> list[Vector]:
    """Of SciPy's conjugate gradients."""
    from scipy.sparse.linalg import cg

    found: list[Vector] = []
    if count:
        options = {"rtol": 1e-14, "maxiter": count, "M": preconditioner}
        cg(matrix, load, callback=lambda x: found.append(x.copy()), **options)
    return found + found[-1:] * (count - len(found))


def board(cells: int = 32, steps: int = 1, powers: Sequence[float] = (1, 0.7, 1.4, 0.5)) -> Run:
    """The peak temperature of four chips on a board that is cooled at one edge and by the air, plus
    a price for their wires. Each step but the last, which is exact, is two of an iterative solver.
    """
    from scipy.sparse.linalg import splu

    fem, forms = package(), package(".models.poisson")
    basis = fem.Basis(square(cells, cells), fem.ElementQuad1())
    mass, free = forms.mass.assemble(basis), basis.doflocs[0] > 0
    matrix = (forms.laplace.assemble(basis) + 4 * mass)[free][:, free].tocsc()
    factors, plugs = splu(matrix), np.array([[0.9, 0.3], [0.8, 0.8], [0.6, 0.5], [1, 0.6]])

    def run(point: Point) -> Vector:
        chips = np.reshape(point.numbers, (-1, 2))
        distances = ((basis.doflocs.T[:, None] - chips) ** 2).sum(axis=2)
        load = (mass @ (np.exp(-distances / 0.01) @ powers))[free] * 3000
        fields = [*iterates(matrix, load, 2 * (steps - 1))[1::2], factors.solve(load)]
        return np.asarray(np.max(fields, axis=1)[:, None] + 12 * ((chips - plugs) ** 2).sum())

    return run


def conductivities(cells: int = 24, truth: Sequence[float] = CONDUCTIVITIES) -> Run:
    """Those of a plate's zones, from the temperatures at its sensors when it is heated evenly."""
    side = math.isqrt(len(truth))
    sensors = side + 1

    def readings_on(cells: int) -> Any:
        fem, forms, mesh = package(), package(".models.poisson"), square(cells, cells)
        basis = fem.Basis(mesh, fem.ElementQuad1())
        zones = [side, 1] @ (side * mesh.p[:, mesh.t].mean(axis=1)).astype(int)
        parts = [
            forms.laplace.assemble(basis.with_elements(np.flatnonzero(zones == zone)))
            for zone in range(side**2)
        ]
        along = np.linspace(0.14, 0.86, sensors)
        probes = basis.probes(np.reshape(np.meshgrid(along, along), (2, -1))).tocsr()
        load, edge = forms.unit_load.assemble(basis), basis.get_dofs().all()

        def readings(values: Sequence[float]) -> Vector:
            matrix = sum(value * part for value, part in zip(values, parts, strict=True))
            return np.asarray(np.log(probes @ fem.solve(*fem.condense(matrix, load, D=edge))))

        return readings

    data = readings_on(24)(truth) + 0.02 * np.random.default_rng(0).standard_normal(sensors**2)
    readings = readings_on(cells)
    return lambda point: with_sum(readings(point.numbers) - data)


def cantilever(cells: tuple[int, int] = (28, 4), steps: int = 1, spread: float = 0.3) -> Run:
    """The area of a tapered plate, and the work of a load, of which a share is `spread` and the
    rest is at its tip. The iterative solver's preconditioner is the plate of even depth."""
    from scipy.sparse.linalg import LinearOperator, splu

    fem, forms, grid = package(), package(".models.elasticity"), square(*cells)
    form = forms.linear_elasticity(*forms.plane_stress(1e3, 0.3))
    element, (along, across) = fem.ElementVector(fem.ElementQuad1()), grid.p
    free, tip = np.repeat(along > 0, 2), along == 1
    downward = spread / len(along) + (1 - spread) * tip / tip.sum()
    load = np.column_stack([0 * downward, downward]).ravel()[free]

    def stiffness(depths: Sequence[float]) -> Any:
        depth = np.interp(along, np.linspace(0, 1, len(depths)), depths)
        mesh = fem.MeshQuad(np.array([along, (across - 0.5) * depth]), grid.t)
        return form.assemble(fem.Basis(mesh, element, intorder=2))[free][:, free].tocsc()

    even = LinearOperator((len(load), len(load)), splu(stiffness([0.2, 0.2])).solve)

    def run(point: Point) -> Vector:
        matrix = stiffness(point.numbers)
        fields = [*iterates(matrix, load, steps - 1, even), splu(matrix).solve(load)]
        area = np.trapezoid(point.numbers, dx=1 / (len(point.numbers) - 1))
        return np.array([[area, load @ field] for field in fields])

    return run


SIMULATIONS = [
    Simulation(
        "board",
        TUNING,
        board,
        [real(0.1, 0.9)] * 8,
        levels={0.06: {"cells": 8}},
        steps=20,
        watched={"steps": 20},
        earlier={"powers": (1.2, 0.6, 1.0, 0.6)},
    ),
    Simulation(
        "conductivities",
        REPORTING,
        conductivities,
        [log(0.1, 10)] * 9,
        residuals=16,
        levels={0.04: {"cells": 6}, 0.25: {"cells": 12}},
        earlier={"truth": (2.0, 0.7, 1.1, 0.4, 3.0, 0.6, 2.1, 0.45, 3.6)},
    ),
    Simulation(
        "conductivities-16",
        REPORTING,
        partial(conductivities, truth=SIXTEEN),
        [log(0.1, 10)] * 16,
        residuals=25,
        levels={0.08: {"cells": 8}},
        earlier={"truth": np.multiply(SIXTEEN, np.resize([0.8, 1.2, 1.0], 16))},
    ),
    Simulation(
        "cantilever",
        REPORTING,
        cantilever,
        [log(0.05, 0.5)] * 8,
        limits=[0.5],
        levels={0.06: {"cells": (7, 1)}},
        steps=20,
        watched={"steps": 20},
        earlier={"spread": 0.6},
    ),
]
