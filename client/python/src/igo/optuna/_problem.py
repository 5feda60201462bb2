"""What a study's trials show of its problem, in igo's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from igo._limits import MOST_CONSTRAINTS, worst_of_groups
from igo._records import Failure, Outcome
from igo._space import Parameter, Values
from igo.optuna._axis import param_of, parameter_of, value_of
from igo.optuna._constraints import excesses_of
from igo.optuna._pruned import final_value
from igo.optuna._ranges import ranges_of


@dataclass(frozen=True)
class Problem:
    """Parameters are p0, p1 and so on, objectives y0 and constraints c0, so that no names clash."""

    distributions: dict[str, BaseDistribution]
    # The parameters whose range is one value.
    fixed: dict[str, BaseDistribution]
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
            distributions,
            {name: own for name, own in ranges_of(trials).items() if own.single()},
            [direction.name.lower() for direction in study.directions],
            sorted({name for trial in complete for name in excesses_of(trial)}),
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
                        value_of(self.distributions[choice], t.params[choice])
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
        space = {names[name]: parameter_of(own) for name, own in self.distributions.items()}
        for name, (choice, off) in self.switches.items():
            indices = map(str, range(len(self.distributions[choice].choices)))
            on = [index for index in indices if index not in off]
            space[names[name]] = replace(space[names[name]], when={names[choice]: on})
        return space

    def limits(self) -> list[str]:
        return [f"c{k} <= 0" for k in range(min(len(self.constraints), MOST_CONSTRAINTS))]

    def params(self, values: Values) -> dict[str, Any]:
        """A candidate as Optuna's parameters."""
        pairs = zip(self.distributions.items(), values.values(), strict=True)
        return {name: param_of(own, value) for (name, own), value in pairs}

    def is_whole(self, params: Mapping[str, Any]) -> bool:
        """Whether only parameters that are off are missing."""
        return all(name in params or self._is_off(name, params) for name in self.distributions)

    def _is_off(self, name: str, params: Mapping[str, Any]) -> bool:
        choice, off = self.switches.get(name, (name, frozenset()))
        return choice in params and value_of(self.distributions[choice], params[choice]) in off

    def values(self, params: Mapping[str, Any]) -> Values | None:
        """A trial's parameters as a point, or None if they lie outside the ranges.

        A parameter that it lacks is taken to be at its lowest.
        """
        for name, own in (self.distributions | self.fixed).items():
            if name in params and not _allows(own, params[name]):
                return None
        return {
            f"p{k}": value_of(own, params.get(name, own.to_external_repr(getattr(own, "low", 0))))
            for k, (name, own) in enumerate(self.distributions.items())
        }

    def outcome(self, trial: FrozenTrial, trials: Sequence[FrozenTrial]) -> Outcome:
        """A pruned trial's own value is from part of the way. The other `trials` tell its end."""
        given = excesses_of(trial)
        values = trial.values if trial.state == TrialState.COMPLETE else None
        if trial.state == TrialState.PRUNED and set(self.constraints) <= set(given):
            guess = final_value(trial, trials, self.directions[0] == "maximize")
            values = None if guess is None else [guess]
        if values is None:
            return Failure(trial.state.name.lower())
        excesses = [given.get(name, 0.0) for name in self.constraints]
        if len(excesses) > MOST_CONSTRAINTS:
            excesses = list(worst_of_groups(excesses, MOST_CONSTRAINTS))
        outputs = {f"y{k}": value for k, value in enumerate(values)}
        return outputs | {f"c{k}": excess for k, excess in enumerate(excesses)}


def _allows(distribution: BaseDistribution, param: Any) -> bool:
    try:
        return bool(distribution._contains(distribution.to_internal_repr(param)))
    except ValueError:
        return False
