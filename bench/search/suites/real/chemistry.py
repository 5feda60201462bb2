"""Combustion, with Cantera's bundled mechanisms."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from bench.piped import Point

from ...problem import REPORTING, TUNING, Vector
from .problem import Objective, RealProblem, log, real

REACTIONS = 29


def hydrogen_history(
    times: Iterable[float], kelvin: float = 1100, tolerance: float = 1e-5
) -> Callable[[list[float]], Vector]:
    """Four species of an ignition at these seconds, given multipliers of the reactions' rates."""
    import cantera

    gas = cantera.Solution("h2o2.yaml", transport_model=None)
    observed = [gas.species_index(name) for name in ("H2", "OH", "H2O", "HO2")]

    def history(multipliers: list[float]) -> Vector:
        for reaction, multiplier in enumerate(multipliers):
            gas.set_multiplier(multiplier, reaction)
        # Seeded with radicals and dilute, which spares the integrator most of its steps.
        gas.TPX = kelvin, 2 * cantera.one_atm, "H2:2, O2:1, H:0.01, AR:100"
        reactor = cantera.IdealGasReactor(gas, clone=False)
        network = cantera.ReactorNet([reactor])
        network.rtol, network.atol = tolerance, 1e-12
        fractions = []
        for seconds in times:
            network.advance(seconds)
            fractions.append(gas.X[observed])
        return np.array(fractions, dtype=float)

    return history


def kinetics() -> Objective:
    """Recovering the rates of a hydrogen mechanism from an ignition that it simulated."""
    history = hydrogen_history((1e-5, 4e-5, 1e-4, 2e-4))
    measured = history([1.0] * REACTIONS)

    def model(point: Point) -> float:
        return float(np.mean(np.log(history(point.numbers) / measured) ** 2))

    return model


def burner() -> Objective:
    """Exhaust at 1900 K with little NO and CO. Fails where it is too cold to stay alight."""
    import cantera

    gas = cantera.Solution("gri30.yaml", transport_model=None)

    def model(point: Point) -> float:
        ratio, kelvin, bar, hydrogen, steam, recirculated = point.numbers
        fuel = {"CH4": 1 - hydrogen, "H2": hydrogen}
        air = {"O2": 1, "N2": 3.76, "H2O": steam, "CO2": recirculated}
        gas.TP = kelvin, 1e5 * bar
        gas.set_equivalence_ratio(ratio, fuel, air)
        gas.equilibrate("HP")
        if gas.T < 1500:
            return math.nan
        nitric, carbon = 1e6 * gas["NO", "CO"].X
        costs = 300 * steam + 200 * recirculated + 500 * hydrogen**2 + 5 * bar
        return float(nitric + carbon + costs + 0.02 * (gas.T - 1900) ** 2)

    return model


PROBLEMS = [
    RealProblem(
        "kinetics",
        TUNING,
        "cantera",
        "Rate multipliers of a hydrogen mechanism",
        kinetics,
        # Off centre both ways, so that the true rates are not on the box's diagonal.
        [log(0.1, 2) if reaction % 2 else log(0.4, 10) for reaction in range(REACTIONS)],
        digits=4,
        traits=["idle parameters"],
    ),
    RealProblem(
        "burner",
        REPORTING,
        "cantera",
        "Emissions of a methane burner",
        burner,
        [real(0.3, 1.3), real(300, 800), log(1, 40), real(0, 0.8), real(0, 2), real(0, 2)],
        digits=5,
        traits=["failures"],
    ),
]
