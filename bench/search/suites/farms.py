"""What a farm's width buys: the score within a time in which one worker would do far less.

Eight workers have a sixth of the time of 100 evaluations, 32 a twelfth, and 256 a twenty-fifth.
"""

from dataclasses import replace
from functools import partial

from ..peers import single
from ..peers.samplers import sampler
from ..suite import Peer, Suite
from ..trial import Farm
from . import constrained, fronts, large, real

# By the workers, in mean evaluation times.
TIMES = {8: 16, 32: 8, 256: 4}
# The deviation of the logarithm of uneven run times.
UNEVEN = 0.7
# The peers that ask and tell, as uneven run times need.
TIMED_PEERS = ("pycma", "Optuna-TPE")


def on_farms(suite: Suite, name: str, peers: dict[str, Peer]) -> list[Suite]:
    def on(farm: Farm, suffix: str, budget: int) -> Suite:
        own = f"farms-{name}-{farm.workers}{suffix}"
        return replace(suite, name=own, farm=farm, budgets=[budget], peers=peers, check_seeds=0)

    even = [on(Farm(workers), "", workers * time) for workers, time in TIMES.items()]
    timed = {own: peer for own, peer in peers.items() if own in TIMED_PEERS}
    uneven = [on(Farm(own, UNEVEN), "-uneven", TIMES[own]) for own in (8, 32)]
    return even + [replace(own, peers=timed) for own in uneven]


def of_widths(suite: Suite, budget: int, widths: tuple[int, ...]) -> list[Suite]:
    """One budget, shared among ever more workers."""
    alone = replace(suite, budgets=[budget], peers={}, check_seeds=0)
    return [replace(alone, name=f"width-{suite.name}-{own}", farm=Farm(own)) for own in widths]


SUITES = [
    *of_widths(real.REAL, 256, (1, 8, 16, 32, 64, 128)),
    *of_widths(large.LARGE, 1000, (32, 128)),
    *on_farms(
        real.REAL,
        "real",
        {
            "pycma": Peer(single.generations),
            "Optuna-TPE": Peer(partial(sampler, "TPESampler", None)),
        },
    ),
    *on_farms(
        constrained.DESIGNS,
        "constrained",
        {name: Peer(solve) for name, solve in constrained.FARM_PEERS.items()},
    ),
    *on_farms(
        fronts.DESIGNS,
        "fronts",
        {name: fronts.DESIGNS.peers[name] for name in ("Optuna-TPE", "NSGA-II")},
    ),
]
