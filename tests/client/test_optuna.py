"""The sampler for Optuna, under the checks that Optuna ships and in whole studies."""

import pickle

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


def study_of(sampler=None, **options):
    return optuna.create_study(sampler=sampler or igo.optuna.Sampler(seed=1), **options)


def bowl(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2


@pytest.mark.parametrize("n_jobs", [1, 4])
def test_every_kind_of_suggestion_is_optimized(n_jobs):
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-6, 1, log=True)
        share = trial.suggest_float("share", 0, 1, step=0.1)
        width = trial.suggest_int("width", 8, 64, step=8)
        norm = trial.suggest_categorical("norm", [None, "batch", 2.5])
        return -(bowl(trial) + rate + (share - 0.3) ** 2 + abs(width - 24) / 8 + (norm is not None))

    study = study_of(direction="maximize")
    study.optimize(objective, n_trials=100, n_jobs=n_jobs)
    assert study.best_value > -0.5
    assert (study.best_params["width"], study.best_params["norm"]) == (24, None)


def test_a_space_that_appears_trial_by_trial_with_failed_and_pruned_trials():
    def objective(trial):
        if trial.suggest_categorical("model", ["flat", "bowl"]) == "flat":
            return 40 + trial.suggest_int("depth", 1, 30)
        value = bowl(trial)
        if trial.params["x"] > 3:
            raise ValueError
        if trial.params["y"] > 3:
            raise optuna.TrialPruned
        return value

    study = study_of()
    study.enqueue_trial({"model": "bowl", "x": 4, "y": 0})
    study.enqueue_trial({"model": "bowl", "x": 0, "y": 4})
    study.optimize(objective, n_trials=70, catch=ValueError)
    assert [trial.state.name for trial in study.trials[:2]] == ["FAIL", "PRUNED"]
    assert study.best_value < 1e-3


@pytest.mark.parametrize("is_set_by_trial", [False, True])
def test_constraints_are_met(is_set_by_trial):
    def objective(trial):
        value = bowl(trial)
        if is_set_by_trial:
            trial.set_constraint("right", 2 - trial.params["x"])
        return value

    excesses = None if is_set_by_trial else lambda trial: [2 - trial.params["x"]]
    study = study_of(igo.optuna.Sampler(seed=1, constraints_func=excesses))
    study.optimize(objective, n_trials=40)
    assert study.best_value == pytest.approx(1, abs=1e-3)


def test_several_objectives_give_a_front():
    study = study_of(directions=["minimize", "maximize"])
    study.optimize(lambda trial: (bowl(trial), trial.params["x"]), n_trials=50)
    assert sum(abs(trial.params["y"] + 2) < 0.1 for trial in study.best_trials) >= 20


def test_a_study_that_is_loaded_again_goes_on_from_its_trials(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    first = study_of(study_name="bowl", storage=storage)
    first.optimize(bowl, n_trials=12)
    sampler = pickle.loads(pickle.dumps(first.sampler))
    again = optuna.load_study(study_name="bowl", storage=storage, sampler=sampler)
    again.optimize(bowl, n_trials=12)
    assert len({tuple(trial.params.values()) for trial in again.trials}) == 24
    assert again.best_value < 1e-3


def test_a_seed_repeats_a_study_and_a_finite_space_may_run_out():
    def values():
        study = study_of()
        study.optimize(lambda trial: trial.suggest_int("n", 0, 5), n_trials=9)
        return [trial.value for trial in study.trials]

    assert values() == values()
    assert sorted(values()[:6]) == [0, 1, 2, 3, 4, 5]
