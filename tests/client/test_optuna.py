"""The sampler for Optuna in whole studies. These tests also run on the oldest Optuna."""

import math
import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution

import igo.optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)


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


@pytest.mark.parametrize("count", [1, 250])
def test_constraints_are_met(count):
    def excesses(trial):
        return np.linspace(2, -5, count) - trial.params["x"]

    study = study_of(igo.optuna.Sampler(seed=1, constraints_func=excesses))
    study.optimize(bowl, n_trials=40)
    assert study.best_value == pytest.approx(1, abs=1e-3)


def test_a_trial_whose_constraint_is_nan_is_infeasible():
    def excesses(trial):
        return [math.nan if trial.params["x"] < 2 else -1]

    study = study_of(igo.optuna.Sampler(seed=1, constraints_func=excesses))
    study.enqueue_trial({"x": 1, "y": -2})
    with pytest.warns(UserWarning, match="NaN counts as infeasible"):
        study.optimize(bowl, n_trials=50)
    assert 1 <= study.best_value < 2


def test_a_trial_whose_constraints_raised_is_not_the_best(tmp_path):
    sampler = igo.optuna.Sampler(constraints_func=lambda trial: [-1 / (trial.params["x"] - 1)])
    study = study_of(sampler, storage=f"sqlite:///{tmp_path}/study.db")
    for x in 2, 1:
        study.enqueue_trial({"x": x, "y": -2})
    with pytest.raises(ZeroDivisionError):
        study.optimize(bowl, n_trials=2)
    assert study.best_params["x"] == 2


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


def bowl_within(low, high):
    return lambda trial: sum((trial.suggest_float(f"x{k}", low, high) - k) ** 2 for k in range(3))


def test_each_new_range_is_searched_as_in_a_new_study():
    study = study_of()
    for low, high, least in (-100, 100, 0), (6, 12, 77), (-100, 100, 0), (-9, -1, 14):
        study.optimize(bowl_within(low, high), n_trials=25)
        assert min(trial.value for trial in study.trials[-25:]) == pytest.approx(least, abs=0.1)


def test_a_parameter_that_becomes_fixed_leaves_its_other_results_behind():
    def objective(low, high):
        return lambda t: (
            (t.suggest_float("y", -5, 5) - (x := t.suggest_float("x", low, high))) ** 2 + x**2
        )

    study = study_of()
    study.optimize(objective(-5, 5), n_trials=25)
    study.optimize(objective(4, 4), n_trials=12)
    assert min(trial.value for trial in study.trials[25:]) == pytest.approx(16, abs=1e-4)


def test_a_range_may_depend_on_a_number_or_on_a_choice():
    def objective(trial):
        x = trial.suggest_float("x", 0, 5)
        low = {"low": 0, "high": 10}[trial.suggest_categorical("band", ["low", "high"])]
        y, z = trial.suggest_float("y", 0, x), trial.suggest_float("z", low, low + 8)
        return (x - 3) ** 2 + (y - 1) ** 2 + (z - 12) ** 2 / 10

    study = study_of()
    study.optimize(objective, n_trials=80)
    assert study.best_value < 1e-2


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_sampler_starts_afresh_on_a_new_study_of_the_same_name(is_stored, tmp_path):
    sampler = igo.optuna.Sampler(seed=1)
    options = {"study_name": "same", "storage": f"sqlite:///{tmp_path}/s.db" if is_stored else None}
    for centre in 0, 7:
        study = study_of(sampler, **options)
        study.optimize(lambda t, at=centre: (t.suggest_float("x", -9, 9) - at) ** 2, n_trials=15)
        assert study.best_value < 1e-4
        if is_stored:
            optuna.delete_study(**options)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pruned_trial_is_given_the_end_that_complete_ones_foretell(sign):
    study = study_of(direction="minimize" if sign > 0 else "maximize")
    space = {"x": optuna.distributions.FloatDistribution(0, 9)}
    # Each complete trial ends at a tenth of its early value. The last two say nothing.
    ends = [(1, 10, 1), (2, 20, 2), (3, 30, 3), (4, 70, None), (5, -5, None)]
    for x, early, final in [*ends, (6, math.nan, None), (7, None, None)]:
        study.add_trial(
            optuna.trial.create_trial(
                params={"x": x},
                distributions=space,
                intermediate_values={} if early is None else {0: sign * early},
                value=final and sign * final,
                state=optuna.trial.TrialState["COMPLETE" if final else "PRUNED"],
            )
        )
    study.ask(space)
    told = [own.value and sign * own.value for own in study.sampler._search.session.evaluations()]
    assert told == [1, 2, 3, 7, 2, None, None]


def test_a_study_with_a_median_pruner_converges():
    def objective(trial):
        value = bowl(trial)
        for step in range(1, 6):
            trial.report(value + 5 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = study_of(pruner=optuna.pruners.MedianPruner())
    study.optimize(objective, n_trials=30)
    assert any(trial.state.name == "PRUNED" for trial in study.trials)
    assert study.best_value < 1e-3


def test_hyperbands_brackets_share_one_search():
    study = study_of(pruner=optuna.pruners.HyperbandPruner(1, 27))
    study.optimize(lambda trial: trial.report(0, 1) or trial.should_prune() + bowl(trial), 25)
    assert study.best_value < 1e-3


@pytest.mark.parametrize("seed", [1, None])
def test_samplers_that_share_a_study_avoid_each_others_running_trials(seed):
    storage = optuna.storages.InMemoryStorage()
    options = {"study_name": "shared", "storage": storage, "load_if_exists": True}
    studies = [study_of(igo.optuna.Sampler(seed=seed), **options) for _ in range(4)]
    for _ in range(8):
        trials = [study.ask() for study in studies]
        # Each has its point before any has suggested all of it.
        for trial in trials:
            trial.suggest_float("x", -5, 5)
        values = [bowl(trial) for trial in trials]
        for study, trial, value in zip(studies, trials, values, strict=True):
            study.tell(trial, value)
    assert len({tuple(trial.params.values()) for trial in studies[0].trials}) == 32
    assert studies[0].best_value < 1e-2


@pytest.mark.parametrize("noisy", [False, True])
def test_more_trials_may_run_than_there_are_points(noisy):
    study = study_of(igo.optuna.Sampler(seed=1, noisy=noisy))
    for _ in range(3):
        for trial in [study.ask({"n": IntDistribution(0, 1)}) for _ in range(5)]:
            study.tell(trial, trial.params["n"])
    assert {trial.value for trial in study.trials} == {0, 1}


def test_a_noisy_study_closes_in_on_the_optimum():
    chance, study = np.random.default_rng(1), study_of(igo.optuna.Sampler(seed=1, noisy=True))
    study.optimize(lambda t: (t.suggest_float("x", -5, 5) - 1) ** 2 + chance.normal(0, 0.1), 40)
    assert np.median([abs(trial.params["x"] - 1) for trial in study.trials[20:]]) < 1


WORKER = """
import sys
import igo.optuna, optuna

def objective(trial):
    return (trial.suggest_float("x", -5, 5) - 1) ** 2 + abs(trial.suggest_float("y", 0, 20) - 7)

optuna.logging.set_verbosity(optuna.logging.ERROR)
sampler = igo.optuna.Sampler(seed=1)
study = optuna.load_study(study_name="shared", storage=sys.argv[1], sampler=sampler)
print(flush=True)
sys.stdin.read()
study.optimize(objective, n_trials=10)
"""


def test_six_processes_on_one_study_repeat_no_point(spawn, tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db?timeout=90"
    study = study_of(study_name="shared", storage=storage)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    workers = [spawn([sys.executable, "-c", WORKER, storage], **pipes) for _ in range(6)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.close()
    assert [worker.wait() for worker in workers] == [0] * 6
    assert len({(trial.params["x"], trial.params["y"]) for trial in study.trials}) == 60


def test_a_numpy_seed_is_the_same_as_its_number():
    def values(seed):
        study = study_of(igo.optuna.Sampler(seed=seed))
        study.optimize(bowl, n_trials=4)
        return [trial.value for trial in study.trials]

    assert values(np.int64(3)) == values(np.uint8(3)) == values(3) != values(4)


@pytest.mark.parametrize(
    ("distribution", "best"),
    [
        (IntDistribution(0, 2**62), 2**60),
        (IntDistribution(-(2**63), 2**63 - 1), 2**63),
        (IntDistribution(0, 2**62, step=2**20), 2**60),
        (IntDistribution(1, 2**62, log=True), 2**40),
        (FloatDistribution(-1e200, 1e200), 3e199),
        (FloatDistribution(1e-300, 1e300, log=True), 1e200),
    ],
)
def test_ranges_beyond_the_servers_limits_are_searched(distribution, best):
    study = study_of()
    for _ in range(25):
        trial = study.ask({"x": distribution})
        x = trial.params["x"]
        assert distribution.low <= x <= distribution.high
        gap = math.log(x) - math.log(best) if distribution.log else x / best - 1
        study.tell(trial, gap**2)
    assert study.best_value < 1e-4


def test_an_optuna_that_is_too_old_is_refused_at_the_import():
    script = "import optuna; optuna.__version__ = '3.6.1'; import igo.optuna"
    refusal = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "ImportError: igo.optuna needs Optuna 4 or later, not 3.6.1" in refusal
