"""What a study's trials show of its problem, in igo's terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from igo._records import Failure, Outcome
from igo._space import Categorical, Integer, Parameter, Real, Values


def space_of(trials: Iterable[FrozenTrial]) -> dict[str, BaseDistribution]:
    """Every parameter that a trial has had, over all of the ranges that it has had."""
    space: dict[str, BaseDistribution] = {}
    for trial in trials:
        for name, new in trial.distributions.items():
            old = space.get(name, new)
            space[name] = new if old == new else _hull(old, new)
    return {name: space[name] for name in sorted(space) if not space[name].single()}


def _hull(old: Any, new: Any) -> Any:
    if type(old) is not type(new) or isinstance(new, CategoricalDistribution) or old.log != new.log:
        return new
    low, high = min(old.low, new.low), max(old.high, new.high)
    offset = (new.low - old.low) / (new.step or 1)
    is_aligned = old.step == new.step and abs(offset - round(offset)) < 1e-8
    if isinstance(new, IntDistribution):
        return IntDistribution(low, high, new.log, new.step if is_aligned else 1)
    return FloatDistribution(low, high, new.log, new.step if is_aligned else None)


@dataclass(frozen=True)
class Problem:
    """Parameters are p0, p1 and so on, objectives y0 and constraints c0, so that no names clash."""

    study: str
    distributions: dict[str, BaseDistribution]
    directions: list[str]
    constraints: list[str]
    # For a parameter that some trials lack: the choice that decides, and its values for off.
    switches: dict[str, tuple[str, frozenset[str]]]

    @classmethod
    def of(
        cls, study: Any, distributions: dict[str, BaseDistribution], trials: Sequence[FrozenTrial]
    ) -> "Problem":
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        problem = cls(
            study.study_name,
            distributions,
            [direction.name.lower() for direction in study.directions],
            sorted({name for trial in complete for name in trial.constraints}),
            {},
        )
        return replace(problem, switches=problem._find_switches(complete))

    def _find_switches(self, trials: list[FrozenTrial]) -> dict[str, tuple[str, frozenset[str]]]:
        common = [name for name in self.distributions if all(name in t.params for t in trials)]
        choices = [n for n in common if isinstance(self.distributions[n], CategoricalDistribution)]
        switches = {}
        for name in (name for name in self.distributions if name not in common):
            for choice in choices:
                on, off = (
                    frozenset(
                        self._own(choice, t.params[choice])
                        for t in trials
                        if (name in t.params) == has
                    )
                    for has in (True, False)
                )
                if on and not on & off:
                    switches[name] = choice, off
                    break
        return switches

    def space(self) -> dict[str, Parameter]:
        names = {name: f"p{k}" for k, name in enumerate(self.distributions)}
        space = {names[name]: _parameter(own) for name, own in self.distributions.items()}
        for name, (choice, off) in self.switches.items():
            on = [own for own in _indices(self.distributions[choice]) if own not in off]
            space[names[name]] = replace(space[names[name]], when={names[choice]: on})
        return space

    def params(self, values: Values) -> dict[str, Any]:
        """A candidate as Optuna's parameters."""
        pairs = zip(self.distributions.items(), values.values(), strict=True)
        return {name: own.to_external_repr(float(value)) for (name, own), value in pairs}

    def values(self, trial: FrozenTrial) -> Values:
        """A trial as a point. A parameter that it lacks is taken to be at its lowest."""
        lowest = {
            name: own.to_external_repr(getattr(own, "low", 0))
            for name, own in self.distributions.items()
        }
        params = lowest | trial.params
        return {f"p{k}": self._own(name, params[name]) for k, name in enumerate(lowest)}

    def _own(self, name: str, param: Any) -> Any:
        distribution = self.distributions[name]
        is_choice = isinstance(distribution, CategoricalDistribution)
        return str(int(distribution.to_internal_repr(param))) if is_choice else param

    def outcome(self, trial: FrozenTrial) -> Outcome:
        """A pruned trial's value is from part of the way, so it counts as a failure."""
        if trial.state != TrialState.COMPLETE:
            return Failure(trial.state.name.lower())
        excesses = trial.constraints
        outputs = {f"y{k}": value for k, value in enumerate(trial.values)}
        return outputs | {
            f"c{k}": excesses.get(name, 0.0) for k, name in enumerate(self.constraints)
        }


def _indices(distribution: Any) -> list[str]:
    return [str(index) for index in range(len(distribution.choices))]


def _parameter(distribution: BaseDistribution) -> Parameter:
    if isinstance(distribution, FloatDistribution):
        return Real(
            distribution.low, distribution.high, log=distribution.log, step=distribution.step
        )
    if isinstance(distribution, IntDistribution):
        step = distribution.step if distribution.step > 1 else None
        return Integer(distribution.low, distribution.high, log=distribution.log, step=step)
    return Categorical(_indices(distribution))
