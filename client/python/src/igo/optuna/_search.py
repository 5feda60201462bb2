"""A session that follows a study, whichever processes run its trials."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from igo._client import Client
from igo._errors import InvalidArgumentError
from igo._limits import LONG_LEASE
from igo._records import Candidate, Failure
from igo.optuna._problem import Problem

# A trial's attribute that tells other processes its point, before it has suggested any of it.
_CLAIM = "igo:point"


def trials_of(study: Study) -> list[FrozenTrial]:
    """All of them. Under Hyperband, `get_trials` shows a sampler only those of one bracket."""
    return list(study._storage.get_all_trials(study._study_id, deepcopy=False))


class Search:
    """A session for one problem, and which of the study's trials it knows."""

    def __init__(self, client: Client, problem: Problem, seed: int | None, noisy: bool) -> None:
        self._problem, self._noisy = problem, noisy
        self.session = client.create_session(
            problem.space(),
            objectives={f"y{k}": direction for k, direction in enumerate(problem.directions)},
            constraints=problem.limits(),
            seed=seed,
            noisy=noisy,
        )
        # All by trial number. Trials of other processes hold candidates too.
        self._seen: dict[int, FrozenTrial] = {}
        self._out: dict[int, list[Candidate]] = {}
        self._own: set[int] = set()
        self._queued: set[int] = set()
        self._told: set[int] = set()

    def follows(self, problem: Problem, trials: Sequence[FrozenTrial]) -> bool:
        """Whether this is still the same study. Names and ids are reused, so its trials decide."""
        now = {trial.number: trial for trial in trials}
        return problem == self._problem and all(
            number in now and _is_same(before, now[number]) for number, before in self._seen.items()
        )

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in trials:
            number = trial.number
            if trial.state == TrialState.WAITING:
                continue
            self._seen[number] = trial
            if trial.state.is_finished():
                if number not in self._told or number in self._out:
                    self._tell(trial, trials)
                    self._told.add(number)
            elif number not in self._queued and number not in self._out:
                self._queue(trial)

    def ask(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """A point that no other trial has. Empty once a finite space has no new one."""
        while candidates := self.session.ask(wait=False, lease=LONG_LEASE):
            params = self._problem.params(candidates[0].values)
            holder = self._holder(params, self._seen.values(), trial)
            if holder is None:
                # Of two processes that each claim and then look, at least one sees the other.
                self._claim(study, trial, params)
                holder = self._holder(params, trials_of(study), trial)
            self._out.setdefault(trial.number if holder is None else holder, []).extend(candidates)
            if holder is None:
                self._own.add(trial.number)
                return params
        self._claim(study, trial, {})
        return {}

    def _claim(self, study: Study, trial: FrozenTrial, params: dict[str, Any]) -> None:
        own = self._problem.distributions
        claim = {name: own[name].to_internal_repr(param) for name, param in params.items()}
        study._storage.set_trial_system_attr(trial._trial_id, _CLAIM, claim)

    def _point_of(self, trial: FrozenTrial) -> dict[str, Any]:
        """Its parameters, with what it has claimed for those that it has not suggested."""
        own = self._problem.distributions
        claim = trial.system_attrs.get(_CLAIM, {}).items()
        claimed = {name: own[name].to_external_repr(x) for name, x in claim if name in own}
        return claimed | dict(trial.params)

    def _holder(
        self, params: dict[str, Any], trials: Iterable[FrozenTrial], asker: FrozenTrial
    ) -> int | None:
        """Another trial that is at this point, and can answer for its candidate."""
        for trial in trials:
            # Under noise, a point that has its result is worth another.
            if trial.number == asker.number or (self._noisy and trial.number in self._told):
                continue
            point = self._point_of(trial)
            if _agree(params, point) and self._problem.is_whole(point):
                held = (self._problem.params(own.values) for own in self._out.get(trial.number, ()))
                if not any(_agree(own, point) for own in held):
                    return int(trial.number)
        return None

    def _queue(self, trial: FrozenTrial) -> None:
        """The next `ask` leases this point, and the search then looks elsewhere."""
        point = self._point_of(trial)
        if self._problem.is_whole(point) and (values := self._problem.values(point)):
            with contextlib.suppress(InvalidArgumentError):
                self.session.enqueue([values])
            self._queued.add(trial.number)

    def _tell(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> None:
        outcome, is_known = self._problem.outcome(trial, trials), trial.number in self._told
        values = self._problem.values(trial.params)
        for candidate in self._out.pop(trial.number, ()):
            if values and _agree(self._problem.params(candidate.values), trial.params):
                self.session.tell(candidate, outcome)
                is_known = True
            elif trial.number in self._own:
                self.session.tell(candidate, Failure("the trial's ranges did not allow this point"))
            else:
                # The other process gave way as well.
                self.session.release([candidate])
        if values and not is_known:
            # Optuna's tolerance for a value on a step is wider than the server's.
            with contextlib.suppress(InvalidArgumentError):
                self.session.add_evaluations([(values, outcome)])


def _is_same(before: FrozenTrial, now: FrozenTrial) -> bool:
    is_unchanged = not before.state.is_finished() or before.values == now.values
    return bool(before.datetime_start == now.datetime_start and is_unchanged)


def _agree(asked: dict[str, Any], params: dict[str, Any]) -> bool:
    # Lists compare by identity first, so a choice of NaN equals itself.
    return all([params.get(name, own)] == [own] for name, own in asked.items())
