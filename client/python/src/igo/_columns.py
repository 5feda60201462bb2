"""Which column of a frame holds what, by the rules of `igo import`."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise, takewhile

from igo._errors import InvalidArgumentError
from igo._records import is_among
from igo._states import fold
from igo._transport import log
from igo.v1 import space_pb2

_FACTS = {"id", "value", "failure", "worker", "started_at", "finished_at", "offers", "origin"}
# What only some sessions say of a run. A server works them out afresh.
_RUN_FACTS = (
    *("scenario", "partial", "confirms", "level", "cost"),
    *("stopped", "stopped_at", "learned_from", "progress"),
)
# Columns of pandas, Optuna and Dakota that say nothing of a result.
_REDUNDANT = {"", "unnamed:_0", "number", "duration", "eval_id"}
_RAYS_OWN = {
    *("checkpoint_dir_name", "date", "done", "experiment_id", "experiment_tag", "hostname"),
    *("iterations_since_restore", "logdir", "node_ip", "pid", "should_checkpoint"),
    *("time_since_restore", "time_this_iter_s", "time_total_s", "timestamp"),
}


class Columns:
    """The heading of each thing that a session takes from a frame, or None where it has none."""

    def __init__(
        self,
        headings: Sequence[str],
        parameters: Sequence[space_pb2.Parameter],
        settings: Sequence[space_pb2.Parameter],
        needed: Sequence[str],
        objectives: int,
    ) -> None:
        if repeated := [name for name, times in Counter(headings).items() if times > 1]:
            raise InvalidArgumentError(f"the frame has two columns named {repeated[0]!r}")
        self._open = dict.fromkeys(headings)
        self._folded: dict[str, list[str]] = {}
        for heading in headings:
            self._folded.setdefault(fold(heading), []).append(heading)
        has = self._folded.__contains__
        self.is_own = has("origin") and has("failure")
        """Whether the frame is igo's: from `to_frame`, or an export that pandas has read."""
        self.is_export = self.is_own and ("state", "failure") in pairwise(headings)
        self._is_dakotas = has("eval_id") or has("%eval_id")

        self.parameters = self._claim_parameters([*parameters, *settings])
        """The headings of each parameter, and of any seed and settings."""
        self.outputs = self._claim_outputs(needed, objectives)
        self.value = self._claim_value(needed[0])
        # igo writes the outputs before the facts, even under a heading such as `status`.
        end = "state" if self.is_export else "value"
        placed = headings[: headings.index(end)] if self.is_own and end in headings else ()
        for name in [name for name in placed if name in self._open and name not in _FACTS]:
            self.outputs[name] = name
            del self._open[name]
        self.states = [*filter(None, map(self._claim, ("state", "status", "trial_status")))]
        self.discarded, self.outside = self._claim("discarded"), self._claim("outside")
        self._claim("infeasible")
        # An export moves them aside for a parameter or an output of the same name.
        self.run_facts = {
            fact: self._claim(f"origin_{fact}", fact) if self.is_own else None
            for fact in _RUN_FACTS
        }
        self.interface = self._claim("interface") if self._is_dakotas else None
        is_rays = has("trial_id") and has("training_iteration") and not self.is_own
        trial = is_rays and (self._claim("trial_id"), self._claim("training_iteration"))
        self.trial = (trial[0], trial[1]) if trial and trial[0] and trial[1] else None
        """Ray Tune's trial, and the iteration of its report."""
        self.id, self.failure, self.worker, self.offers = map(
            self._claim, ("id", "failure", "worker", "offers")
        )
        self.failure_kind = self._claim("failure_kind")
        self.started_at = self._claim("started_at", "datetime_start")
        self.finished_at = self._claim("finished_at", "datetime_complete")

        unwanted = _FACTS | _REDUNDANT | {"%eval_id"} | (_RAYS_OWN if is_rays else set())
        rest = [name for name in self._open if fold(name) not in unwanted]
        rest = [name for name in rest if not name.startswith(("config/", "params_"))]
        self.outputs = {name: name for name in rest} | self.outputs
        """The heading of each output, by its name."""
        present = {
            *(name.removesuffix("[]") for name in self.outputs),
            *((needed[0], "value") if self.value else ()),
        }
        self.lacking = [name for name in needed if not is_among(name, present)]
        """The needed outputs that have no column, which only failures can do without."""

    def headings_of(self, parameter: str) -> list[str]:
        found = self.parameters.get(parameter, [])
        return found if isinstance(found, list) else [found]

    def _claim(self, *names: str, exactly: bool = False) -> str | None:
        """Takes the column for the first name that has one, in another letter case if need be."""
        found = [name for name in names if name in self._open]
        for name in () if found or exactly else names:
            found = [own for own in self._folded.get(fold(name), ()) if own in self._open]
            if len(found) > 1:
                raise InvalidArgumentError(f"the columns {found} are both named {name!r}")
            if found:
                break
        if found:
            del self._open[found[0]]
        return found[0] if found else None

    def _claim_parameters(
        self, parameters: Sequence[space_pb2.Parameter]
    ) -> dict[str, str | list[str]]:
        """A list has one column, or one for each entry."""
        prefixes = ["params_"] if self.is_export else ["config/", "values.", "params_"]
        names = {parameter.name for parameter in parameters}

        def claim(label: str, exactly: bool) -> str | None:
            prefixed = [prefix + label for prefix in prefixes if prefix + label not in names]
            is_fact = self.is_own and (label if exactly else fold(label)) in _FACTS
            return self._claim(*prefixed, *([] if is_fact else [label]), exactly=exactly)

        found: dict[str, str | list[str]] = {}
        # All exact matches come first: `x` must not take the column of a parameter `X`.
        for exactly in (True, False):
            for own in [each for each in parameters if each.name not in found]:
                if heading := claim(own.name, exactly):
                    found[own.name] = heading
                elif own.size:
                    # One more than it has, so that a list that is counted from 1 is noticed.
                    entries = [claim(f"{own.name}[{k}]", exactly) for k in range(own.size + 1)]
                    if entries.pop():
                        problem = f"is beyond the list's {own.size} entries, counted from 0"
                        raise InvalidArgumentError(f"the column '{own.name}[{own.size}]' {problem}")
                    if any(entries):
                        found[own.name] = [*filter(None, entries)]
        return found

    def _claim_outputs(self, needed: Sequence[str], objectives: int) -> dict[str, str]:
        """Those with a prefix, and those that the session needs."""
        found = {}
        own_prefix = "outputs_" if self.is_export else "outputs."
        prefixes = own_prefix if self.is_own else ("outputs.", "outputs_")
        for heading in [name for name in self._open if name.startswith(prefixes)]:
            del self._open[heading]
            found[heading[len("outputs.") :]] = heading
        for name in needed:
            if name not in found and fold(name) not in _FACTS:
                own = self._claim(name, f"user_attrs_{name}", f"values_{name}")
                found |= {name: own} if own else {}
        return found | self._claim_numbered(needed[:objectives], found)

    def _claim_numbered(self, objectives: Sequence[str], named: dict[str, str]) -> dict[str, str]:
        """Optuna and Dakota number the objectives that have no name. They are taken in order."""
        prefix, first = ("obj_fn_", 1) if self._is_dakotas else ("values_", 0)
        headings = [*takewhile(self._open.__contains__, (f"{prefix}{k}" for k in count(first)))]
        if len(objectives) < 2 or not headings or set(objectives) <= set(named):
            return {}
        if len(headings) != len(objectives):
            raise InvalidArgumentError(
                f"the frame has {len(headings)} numbered objectives, and the session has "
                f"{len(objectives)}: head each column that it needs with the objective's name"
            )
        found = {
            name: own for name, own in zip(objectives, headings, strict=True) if name not in named
        }
        for name, heading in found.items():
            del self._open[heading]
            log.warning("%s is taken for the objective %r", heading, name)
        return found

    def _claim_value(self, objective: str) -> str | None:
        names = ["value"]
        if objective not in self.outputs:
            # Optuna calls it `value_NAME` in a study that names its metric.
            if "number" in self._folded and "state" in self._folded:
                names += [name for name in self._open if name.startswith("value_")]
            if self._is_dakotas and "response_fn_2" not in self._folded:
                names += ["obj_fn", "response_fn_1"]
        return self._claim(*names)
