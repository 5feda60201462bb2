"""The sampler. The study holds all that matters, and a session is rebuilt from it when needed."""

import contextlib
import os
import threading
import weakref
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from igo._client import Client
from igo._errors import naming
from igo._local import local_server
from igo._space import whole
from igo.optuna._constraints import record
from igo.optuna._problem import Problem
from igo.optuna._ranges import ranges_of
from igo.optuna._search import Search, trials_of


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
        with naming("seed"):
            self._seed = None if seed is None else whole(seed)
        self._noisy = noisy
        self._constraints_func = constraints_func
        self._disconnect()

    def _disconnect(self) -> None:
        self._lock, self._process = threading.Lock(), os.getpid()
        self._client: Client | None = None
        self._search: Search | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_lock", "_client", "_search")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._disconnect()

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {name: own for name, own in ranges_of(trials_of(study)).items() if not own.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        if self._process != os.getpid():
            self._disconnect()
        with self._lock:
            trials = trials_of(study)
            problem = Problem.of(study, search_space, trials)
            if self._search is None or not self._search.follows(problem, trials):
                if self._search is not None:
                    self._search.session.delete()
                # Processes that share a study and a seed must not all ask for the same points.
                seed = None if self._seed is None else (self._seed + trial.number) % 2**64
                self._search = None
                self._search = Search(self._connected(), problem, seed, self._noisy)
            self._search.catch_up(trials)
            params = self._search.ask(study, trial)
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
        # A stream of its own would be the same in every process that shares the seed.
        key = repr((self._seed, trial.number, param_name)).encode()
        random = RandomSampler(None if self._seed is None else zlib.crc32(key))
        return random.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is not None and state in (TrialState.COMPLETE, TrialState.PRUNED):
            record(study, trial, self._constraints_func)

    def _connected(self) -> Client:
        if self._client is None:
            stack = contextlib.ExitStack()
            self._client = stack.enter_context(local_server())
            weakref.finalize(self, _close, stack, self._process)
        return self._client


def _close(server: contextlib.ExitStack, owner: int) -> None:
    if os.getpid() == owner:
        server.close()
