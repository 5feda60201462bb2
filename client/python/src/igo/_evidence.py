"""What stands behind an answer, as it is printed: its estimates, and the scenarios that bind."""

import re

import numpy as np

from igo import _digits
from igo._answer import Interval
from igo._records import Status
from igo._settings import settings_from_wire
from igo.v1 import session_pb2

# A name in an expression, unless it is that of a function.
_NAME = re.compile(r"`([^`]+)`|\b([^\W\d][\w.]*)\b(?!\s*\()")
# The most characters of a scenario's settings that are spelled out.
_SETTINGS = 80
# Runs that agree leave an interval no wider than this share of their value.
_ROUND_OFF = 1e-12


def estimate_lines(status: Status, spec: session_pb2.SessionSpec) -> list[str]:
    estimates, confirmation = dict(status.estimates), status.confirmation
    # A named objective is there under its name too.
    first = spec.objectives[0].name if spec.objectives else "value"
    if first != "value" and estimates.get(first) == estimates.get("value"):
        estimates.pop("value", None)
    lines = [f"  {name} = {_with_interval(own)}" for name, own in estimates.items()]
    if estimates:
        runs = max(own.runs for own in estimates.values())
        each = " in each scenario" if spec.scenarios else ""
        lines.insert(0, f"estimates, from {runs} fresh runs{each}")
    if confirmation and (own := confirmation.passing):
        lines.append(f"yield: {own.value:.1%} (95%: {own.low:.1%} to {own.high:.1%})")
    if confirmation and confirmation.summary:
        lines.append(f"confirmation: {confirmation.summary}")
    return lines


def _with_interval(own: Interval) -> str:
    error = (own.high - own.low) / 2
    error = error if error > _ROUND_OFF * abs(own.value) else 0.0
    value, low, high = (
        _digits.uncertain(x, own.value, error) for x in (own.value, own.low, own.high)
    )
    return f"{value} (95%: {low} to {high})"


def scenario_lines(status: Status, spec: session_pb2.SessionSpec) -> list[str]:
    if (report := status.scenario_report) is None:
        return []
    lines = []
    if len(set(report.values)) > 1:
        value = _digits.output(report.values[report.worst])
        lines.append(f"worst scenario: {_scenario(report.worst, spec)}, with {value!r}")
    parameters = {own.name for own in spec.parameters}
    for text, place in report.binding.items():
        # A constraint on parameters alone is the same in every scenario.
        if not parameters.issuperset(quoted or bare for quoted, bare in _NAME.findall(text)):
            lines.append(f"binding scenario for {text}: {_scenario(place, spec)}")
    return lines


def _scenario(place: int, spec: session_pb2.SessionSpec) -> str:
    # A listing of sessions may leave the settings out.
    if place >= len(spec.scenarios):
        return str(place)
    settings = settings_from_wire(spec.scenarios[place].values)
    text = ", ".join(f"{name} = {np.asarray(own).tolist()!r}" for name, own in settings.items())
    return f"{place} ({text if len(text) <= _SETTINGS else text[:_SETTINGS] + '...'})"
