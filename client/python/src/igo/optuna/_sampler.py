"""The sampler. The study holds all that matters, and a session is rebuilt from it when needed."""

import contextlib
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from igo._client import Client
from igo._errors import InvalidArgumentError
from igo._local import local_server
from igo._records import Candidate, Failure
from igo.optuna._problem import Problem, space_of

# Nobody else works on the session, so a lease need never run out.
_LEASE = 365 * 86_400.0


class Sampler(BaseSampler):
    """Samples with igo's `auto`, on a private server that lasts as long as the sampler.

    A trial is feasible if each of its constraints is at most zero, whether it sets them itself or
    `constraints_func` gives them. A parameter is drawn at random the first time that it appears.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        noisy: bool = False,
    ) -> None:
        self._seed, self._noisy = seed, noisy
        self._constraints_func = constraints_func
        self._random = RandomSampler(None if seed is None else seed % 2**32)
        self._disconnect()

    def _disconnect(self) -> None:
        self._lock, self._process = threading.Lock(), os.getpid()
        self._client: Client | None = None
        self._search: _Search | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_lock", "_client", "_search")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._disconnect()

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return space_of(study.get_trials(deepcopy=False))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        if self._process != os.getpid():
            self._disconnect()
        with self._lock:
            trials = study.get_trials(deepcopy=False)
            problem = Problem.of(study, search_space, trials)
            if self._search is None or self._search.problem != problem:
                if self._search is not None:
                    self._search.session.delete()
                # Processes that share a study and a seed must not all ask for the same points.
                seed = None if self._seed is None else (self._seed + trial.number) % 2**64
                self._search = None
                self._search = _Search(self._connected(), problem, seed, self._noisy)
            self._search.catch_up(trials)
            params = self._search.ask(trial.number)
        return params or {
            name: self.sample_independent(study, trial, name, distribution)
            for name, distribution in search_space.items()
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is not None and state in (TrialState.COMPLETE, TrialState.PRUNED):
            # Where Optuna's own samplers keep them, and `best_trial` looks.
            excesses = tuple(map(float, self._constraints_func(trial)))
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", excesses)

    def _connected(self) -> Client:
        if self._client is None:
            stack = contextlib.ExitStack()
            self._client = stack.enter_context(local_server())
            weakref.finalize(self, _close, stack, self._process)
        return self._client


def _close(server: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:
        server.close()


class _Search:
    """A session for one problem, and which of the study's trials it knows."""

    def __init__(self, client: Client, problem: Problem, seed: int | None, noisy: bool) -> None:
        self.problem = problem
        self.session = client.create_session(
            problem.space(),
            objectives={f"y{k}": direction for k, direction in enumerate(problem.directions)},
            constraints=[f"c{k} <= 0" for k in range(len(problem.constraints))],
            seed=seed,
            noisy=noisy,
        )
        self._out: dict[int, Candidate] = {}
        self._told: set[int] = set()

    def ask(self, number: int) -> dict[str, Any]:
        """Empty once a finite space has no new point."""
        for candidate in self.session.ask(wait=False, lease=_LEASE):
            self._out[number] = candidate
            return self.problem.params(candidate.values)
        return {}

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in trials:
            if trial.state.is_finished() and trial.number not in self._told:
                self._tell(trial)
                self._told.add(trial.number)

    def _tell(self, trial: FrozenTrial) -> None:
        outcome = self.problem.outcome(trial)
        if candidate := self._out.pop(trial.number, None):
            asked = self.problem.params(candidate.values).items()
            # Lists compare by identity first, so a choice of NaN equals itself.
            if all([trial.params.get(name, own)] == [own] for name, own in asked):
                self.session.tell(candidate, outcome)
                return
            self.session.tell(candidate, Failure("the trial's ranges did not allow this point"))
        # An enqueued trial may lie outside the space.
        with contextlib.suppress(InvalidArgumentError):
            self.session.add_evaluations([(self.problem.values(trial), outcome)])
