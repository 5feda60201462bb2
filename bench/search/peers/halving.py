"""Peers that spend less on poor points: Optuna's pruners, and SMAC3's Hyperband."""

import importlib
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from bench.piped import Point, Setup

from .. import metered
from ..problem import Vector
from ..trial import Trial
from .cube import without_failure
from .samplers import Study

# An excess as great as its limit costs so many gaps between the baseline and the best value.
PENALTY = 10.0


class PrunedStudy(Study):
    """Its pruner sees the value alone, since Optuna's take no constraints."""

    def report(self, ticket: Any, step: int, outputs: Vector) -> bool:
        import optuna

        ticket.report(float(outputs[0]), step)
        if not ticket.should_prune():
            return False
        ticket.set_user_attr("excesses", self._excesses(outputs).tolist())
        self.study.tell(ticket, state=optuna.trial.TrialState.PRUNED)
        return True

    def tell(self, ticket: Any, point: Point, outputs: Vector) -> None:
        super().tell(ticket, point, np.append(outputs[0], self._excesses(outputs)))

    def _excesses(self, outputs: Vector) -> Vector:
        return np.asarray(outputs[self.model.limited] - self.model.limits)


def pruned(name: str, trial: Trial) -> None:
    """TPE, with a pruner at its defaults."""
    import optuna

    assert trial.model.progress
    constraints = (lambda done: done.user_attrs["excesses"]) if trial.model.limits else None
    sampler = optuna.samplers.TPESampler(seed=trial.seed, constraints_func=constraints)
    options = {"max_resource": trial.model.progress.last_step} if name == "HyperbandPruner" else {}
    pruner = getattr(optuna.pruners, name)(**options)
    # Hyperband draws each trial's bracket from the study's name.
    study = PrunedStudy(trial, sampler, None, pruner=pruner, study_name=str(trial.seed))
    metered.play(trial, study)


class Smac:
    """The multi-fidelity facade, on the unit cube. Each of its budgets is a level, or a step at
    which a run is stopped. A promoted point starts afresh, and constraints become a penalty."""

    def __init__(self, trial: Trial, folder: Path) -> None:
        smac, spaces = map(importlib.import_module, ("smac", "ConfigSpace"))
        self.trial, self.finite, model = trial, without_failure(trial), trial.model
        self.names = [f"x{j}" for j in range(model.dimension)]
        self.asked: list[Any] = []
        self.setups: dict[int, Setup] = {}
        self.value_of = importlib.import_module("smac.runhistory").TrialValue
        if model.progress:
            # Three rungs, since with more it would finish few runs within these budgets.
            eta, most = 3, model.progress.last_step
            least = most / eta**2
        else:
            # A rung for each level, and the whole factor that is nearest to that of their costs.
            eta = round(model.cheaper[0].cost ** (-1 / len(model.cheaper)))
            least, most = 1, eta ** len(model.cheaper)
        self.eta, self.most = eta, most
        scenario = smac.Scenario(
            spaces.ConfigurationSpace(dict.fromkeys(self.names, (0.0, 1.0)), seed=trial.seed),
            output_directory=folder,
            deterministic=True,
            n_trials=round(trial.budget * most / least),
            # A little less, lest rounding lose a rung.
            min_budget=least * (1 - 1e-6),
            max_budget=most,
            seed=trial.seed,
        )
        facade = smac.MultiFidelityFacade
        self.search = facade(
            scenario,
            lambda config, seed, budget: math.nan,
            intensifier=facade.get_intensifier(scenario, eta=eta),
            # Its default, ten for each parameter, would take all of the smaller budget.
            initial_design=facade.get_initial_design(scenario, n_configs=model.dimension + 1),
            logging_level=False,
            overwrite=True,
        )

    def ask(self) -> tuple[int, Point]:
        ticket, asked = len(self.asked), self.search.ask()
        self.asked.append(asked)
        below = round(math.log(self.most / asked.budget, self.eta))
        self.setups[ticket] = Setup(below=below if self.trial.model.cheaper else 0)
        return ticket, self.trial.model.point_at(asked.config[name] for name in self.names)

    def report(self, ticket: Any, step: int, outputs: Vector) -> bool:
        if is_due := step >= round(self.asked[ticket].budget):
            self._take(ticket, outputs)
        return bool(is_due)

    def tell(self, ticket: Any, _: Point, outputs: Vector) -> None:
        self._take(ticket, outputs)

    def _take(self, ticket: Any, outputs: Vector) -> None:
        model, reference = self.trial.model, self.trial.reference
        excess = np.maximum((outputs[model.limited] - model.limits) / np.abs(model.limits), 0).sum()
        penalized = outputs[:1] + PENALTY * (reference.baseline - reference.best) * excess
        value = self.value_of(float(self.finite(penalized)[0]))
        self.search.tell(self.asked[ticket], value, save=False)


def smac(trial: Trial) -> None:
    with tempfile.TemporaryDirectory() as folder:
        player = Smac(trial, Path(folder))
        metered.play(trial, player, player.setups)
