"""A result or a status as it is printed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from igo import _digits
from igo._evidence import estimate_lines, scenario_lines
from igo._fit import Fit
from igo._records import Evaluation, Optimum, Status
from igo._settings import SEED
from igo._space import Values
from igo.v1 import session_pb2, space_pb2

# The most entries of a list, outputs and differences that are spelled out.
_ENTRIES = 60
_OUTPUTS = 12
_DIFFERENCES = 4


def status_printer(spec: session_pb2.SessionSpec) -> Callable[[Status], str] | None:
    """None where `best` is the whole answer, and a status prints as its fields."""
    saves = spec.levels or spec.HasField("stop_early") or spec.learn_from
    needs_words = _is_random(spec) or spec.scenarios or saves
    return partial(_status_text, spec=spec) if needs_words else None


def _status_text(status: Status, spec: session_pb2.SessionSpec) -> str:
    state = [] if status.finish_reason else [f"state: {status.state}"]
    return "\n".join([*answer_lines(status, spec), *state, *outlook_lines([], status, [])])


def answer_lines(
    status: Status, spec: session_pb2.SessionSpec, fit: Fit | None = None
) -> list[str]:
    """The recommendation, or else the best or the closest result, and then any fit."""
    leader = status.best or status.closest
    scenarios = scenario_lines(status, spec)
    if status.recommendation is not None:
        lines = [f"recommended after {status.evaluations} evaluations"]
        lines += _parameter_lines(status.recommendation, spec)
        lines += estimate_lines(status, spec) + scenarios
        lines += [_lucky_line(leader, status, spec)] if leader else []
        lines.append("digits: rounded; `recommendation` and `estimates` have them all")
    elif leader is None:
        lines = [f"no answer after {status.evaluations} evaluations"]
    elif fit and fit.estimates:
        return [_misfit(leader, status, spec, fit), str(fit), *scenarios]
    else:
        risk = ", which may break a constraint" if status.margins else ""
        lines = _point_lines(leader, status, spec) + scenarios
        lines.append(f"digits: rounded{risk}; `value` and `values` have them all")
    return lines + ([str(fit)] if fit else [])


def _is_random(spec: session_pb2.SessionSpec) -> bool:
    return spec.noisy or spec.seeded or any(own.scatter for own in spec.parameters)


def _title(leader: Evaluation, status: Status, spec: session_pb2.SessionSpec) -> str:
    if leader.infeasible or status.front_size:
        return "closest" if leader.infeasible else "most balanced"
    if spec.noisy or spec.seeded:
        return "luckiest"
    return "best single" if _is_random(spec) else "best"


def _point_lines(leader: Evaluation, status: Status, spec: session_pb2.SessionSpec) -> list[str]:
    value = _digits.value(leader.value or 0.0, status)
    lines = [
        f"{_title(leader, status, spec)} value {value!r} after {status.evaluations} evaluations"
    ]
    lines += _parameter_lines(leader.values, spec)
    if outputs := [f"{name} = {_digits.output(own)!r}" for name, own in leader.outputs.items()]:
        where = "" if leader.scenario is None else f" in scenario {leader.scenario}"
        if spec.scenario_weights or (spec.scenarios and status.front_size):
            where += ", but each objective over all"
        lines.append(f"outputs{where}: {_listed(outputs, _OUTPUTS)}")
    return lines


def _parameter_lines(point: Values, spec: session_pb2.SessionSpec) -> list[str]:
    return [f"  {own.name} = {_whole(point, own)}" for own in spec.parameters]


def _lucky_line(leader: Evaluation, status: Status, spec: session_pb2.SessionSpec) -> str:
    parts = [f"{own.name} = {_whole(leader.values, own)}" for own in spec.parameters]
    seed = f", on seed {leader.values[SEED]}" if spec.seeded and SEED in leader.values else ""
    value = _digits.value(leader.value or 0.0, status)
    return f"{_title(leader, status, spec)} run: {value!r} at {_listed(parts, _DIFFERENCES)}{seed}"


def _misfit(best: Evaluation, status: Status, spec: session_pb2.SessionSpec, fit: Fit) -> str:
    """What stands above the table of estimates."""
    summary = f"misfit {best.value:.6g} after {status.evaluations} evaluations"
    fitted = {name.partition("[")[0] for name in fit.estimates} | set(fit.estimates)
    names = [own.name for own in spec.parameters if own.name not in fitted]
    held = [f"{name} = {best.values[name]!r}" for name in names]
    return f"{summary}, with {', '.join(held)}" if held else summary


def outlook_lines(
    optima: Sequence[Optimum], status: Status, space: Sequence[space_pb2.Parameter]
) -> list[str]:
    """What it has cost, whether to go on, and what else was found."""
    lines = _cost_lines(status)
    lines += [f"finished: {status.finish_reason}"] if status.finish_reason else []
    lines += [f"advice: {status.advice}"] if status.advice else []
    if len(optima) < 2:
        return lines
    values = [repr(_digits.value(own.value or 0.0, status)) for own in optima]
    ways = ["the best", *(_differences(own, optima[0].values, space) for own in optima[1:])]
    width = max(map(len, values))
    rows = [f"  {value:{width}}  {way}" for value, way in zip(values, ways, strict=True)]
    return [*lines, f"{len(optima)} distinct optima:", *rows]


def _cost_lines(status: Status) -> list[str]:
    lines = []
    if status.max_cost or status.levels or status.stopped:
        budget = f" of {status.max_cost:g}" if status.max_cost else ""
        lines.append(f"cost: {round(status.cost, 2):g}{budget} full runs")
    if status.stopped:
        lines.append(f"stopped early: {status.stopped}, which saved {status.saved:.1f} full runs")
    lines += [f"level {own.name}: {own.summary}" for own in status.levels]
    return lines + [f"study {own.name}: {own.summary}" for own in status.studies]


def _differences(optimum: Optimum, best: Values, space: Sequence[space_pb2.Parameter]) -> str:
    texts = {}
    for own in space:
        if own.distinct:
            texts[own.name] = _whole(optimum.values, own)
            continue
        for entry in range(own.size or 1):
            name = f"{own.name}[{entry}]" if own.size else own.name
            if name in optimum.differences:
                here, there = (_entry(point, own, entry) for point in (optimum.values, best))
                texts[name] = f"{here} (best {there})"
    parts = [f"{name} = {texts[name]}" for name in optimum.differences if name in texts]
    return _listed(parts, _DIFFERENCES) or "a little in many parameters"


def _whole(point: Values, parameter: space_pb2.Parameter) -> str:
    entries = [_entry(point, parameter, entry) for entry in range(parameter.size or 1)]
    return f"[{_listed(entries, _ENTRIES)}]" if parameter.size else entries[0]


def _entry(point: Values, parameter: space_pb2.Parameter, entry: int) -> str:
    own: Any = point[parameter.name].item(entry) if parameter.size else point[parameter.name]
    return repr(_digits.real(own, parameter, entry) if parameter.HasField("real") else own)


def _listed(parts: list[str], most: int) -> str:
    rest = [f"and {len(parts) - most} more"] if len(parts) > most else []
    return ", ".join(parts[:most] + rest)
