"""Paying less for an answer: by cheap levels, by stopping runs, or from an earlier session.

Budgets count full runs, and only a finished run of the full simulation is a result. A simulation
is the same problem in all of these suites, so they share references and the plain peers' runs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from ...calibration import by_our_search
from ...peers import by_hand, halving, single
from ...peers.cube import random_search
from ...problem import Model, Problem, fixed
from ...scale import FROM_RANDOM_POINTS
from ...suite import Peer, Suite
from ...trial import Farm, Trial
from ..constrained import LOCAL_PEERS
from . import airfoils, coatings, control, ignition, learning, meshes, twins
from .simulation import Simulation

KINDS = (airfoils, meshes, control, coatings, ignition, learning)
SIMULATIONS = [own for kind in KINDS for own in kind.SIMULATIONS]
PEERS_SEEDS = 5


def plain(*multiples: float) -> dict[str, Peer]:
    return {
        "plain" + f"-x{multiple}" * (multiple != 1): Peer(
            partial(by_hand.plain, multiple), PEERS_SEEDS, plans=True, is_plain=True
        )
        for multiple in multiples
    }


def cobyqa(trial: Trial) -> None:
    (LOCAL_PEERS["COBYQA"] if trial.model.limits else single.cobyqa)(trial)


def suites(
    names: tuple[str, str],
    simulations: Sequence[Simulation],
    pose: Callable[[Simulation], Model],
    spoil: Callable[[Model], Model],
    peers: Mapping[str, Peer],
    lone_peers: Mapping[str, Peer],
) -> Iterator[Suite]:
    """A suite and its harmful twin, each with one worker and with eight."""
    for name, load in zip(names, (pose, lambda own: spoil(pose(own))), strict=True):
        alone = Suite(
            name,
            "savings",
            [Problem(own.name, own.half, fixed(cache(partial(load, own)))) for own in simulations],
            (20, 60),
            FROM_RANDOM_POINTS,
            by_our_search,
            {**peers, **lone_peers, "random": Peer(random_search, 20, is_plain=True)},
            seeds=10,
            check_seeds=0,
            farm=Farm(variant=name),
            runs_each_budget=True,
        )
        yield alone
        yield replace(alone, name=f"{name}-farm8", farm=Farm(8, variant=name), peers=peers)


SMAC = {"SMAC3": Peer(halving.smac, seeds=2)}
PRUNERS = {
    f"Optuna-{name}": Peer(partial(halving.pruned, f"{name}Pruner"), PEERS_SEEDS, plans=True)
    for name in ("Hyperband", "Median")
}
SUITES = [
    *suites(
        ("levels", "levels-useless"),
        [own for own in SIMULATIONS if own.levels],
        Simulation.with_levels,
        twins.useless_levels,
        plain(1, 0.8, 2),
        {
            "cheap-first": Peer(partial(by_hand.cheap_first, 1 / 3), PEERS_SEEDS, plans=True),
            "COBYQA": Peer(cobyqa, PEERS_SEEDS, is_plain=True),
            **SMAC,
        },
    ),
    *suites(
        ("progress", "progress-misleading"),
        [own for own in SIMULATIONS if own.steps],
        Simulation.with_progress,
        twins.misleading_progress,
        plain(1, 0.8, 2) | PRUNERS,
        SMAC,
    ),
    *suites(
        ("earlier", "earlier-unrelated"),
        [own for own in SIMULATIONS if own.earlier],
        Simulation.with_earlier,
        twins.unrelated_earlier,
        plain(1, 0.8, 3),
        {"warm-start": Peer(by_hand.warm_start, PEERS_SEEDS, plans=True)},
    ),
]
