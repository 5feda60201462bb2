"""The sampler under the checks that Optuna 5 ships, and with what Optuna 4 lacks."""

import optuna
import pytest
from optuna.testing import pytest_samplers as shipped

import igo.optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)


class TestShippedChecks(
    shipped.BasicSamplerTestCase,
    shipped.RelativeSamplerTestCase,
    shipped.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: igo.optuna.Sampler(seed=1)


def test_a_constraint_that_the_trial_sets_is_met():
    def objective(trial):
        x, y = (trial.suggest_float(name, -5, 5) for name in "xy")
        trial.set_constraint("right", 2 - x)
        return (x - 1) ** 2 + (y + 2) ** 2

    study = optuna.create_study(sampler=igo.optuna.Sampler(seed=1))
    study.optimize(objective, n_trials=40)
    assert study.best_value == pytest.approx(1, abs=1e-3)
