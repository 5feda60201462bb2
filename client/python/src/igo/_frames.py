"""The rows of a pandas frame as results, by the rules of `igo import`."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas

from igo._columns import Columns
from igo._errors import InvalidArgumentError, naming
from igo._evaluation import is_list
from igo._history import Array
from igo._records import Evaluation
from igo._space import Values
from igo._states import CHEAP, COMPLETE, FAILED, OUTSIDE, fold, meaning_of, word_of
from igo._transport import log
from igo.v1 import space_pb2

Row = dict[str | None, Any]
"""The cells by their headings. One that is empty is left out, unless it may be a choice."""

_BITS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_GUARD = re.compile(r"^'(?=[-=+@'\0- \uff1d\uff0b\uff0d\uff20])")
_SHORT_TRIALS = (
    "%d trial(s) reported fewer iterations than the longest. If they crashed or were stopped "
    "early, their values are from part of the way"
)


class Frame:
    """A frame, as it is read for one session. A study's may lack parameters and outputs."""

    def __init__(
        self,
        frame: pandas.DataFrame,
        parameters: Sequence[space_pb2.Parameter],
        settings: Sequence[space_pb2.Parameter],
        needed: Sequence[str],
        objectives: int,
        is_study: bool,
    ) -> None:
        self._needed, self._is_study = needed, is_study
        self._required = [] if is_study else [own.name for own in parameters if not own.when]
        self._inputs, self._settings = [*parameters, *settings], {own.name for own in settings}
        frame = frame.dropna(how="all")
        self._labels = list(frame.index)
        wanted = {"id", "trial_id", *(own.name for own in self._inputs)}
        levels = [name for name in frame.index.names if name in wanted - set(frame.columns)]
        frame = (frame.reset_index(levels) if levels else frame).rename(columns=str)
        self.columns = Columns(list(frame.columns), parameters, settings, needed, objectives)
        if missing := [name for name in self._required if name not in self.columns.parameters]:
            raise InvalidArgumentError(f"the frame has no column for {missing}")
        with_choices = [own.name for own in self._inputs if own.categorical.choices]
        kept = {heading for name in with_choices for heading in self.columns.headings_of(name)}
        self._rows: list[Row] = [
            {str(name): cell for name, cell in row.items() if name in kept or not _is_empty(cell)}
            for row in frame.to_dict("records")
        ]

    def results(self, skipped: Counter[str]) -> Iterator[Evaluation]:
        """Counts in `skipped` the rows that are no result, by the reason."""
        superseded = self._superseded()
        for position, (label, row) in enumerate(zip(self._labels, self._rows, strict=True)):
            with naming(f"row {label!r} of the frame"):
                found = "earlier reports of a trial" if position in superseded else self._read(row)
            if isinstance(found, Evaluation):
                yield found
            else:
                skipped[found] += 1

    def _superseded(self) -> set[int]:
        """Ray Tune may have a row for each report of a trial, of which the last is its result."""
        if self.columns.trial is None:
            return set()
        trial, iteration = self.columns.trial
        rows = enumerate(self._rows)
        reports = sorted(
            (row.get(iteration, 0), at, row[trial]) for at, row in rows if trial in row
        )
        last = {name: (length, at) for length, at, name in reports}
        if short := sum(0 < length < reports[-1][0] for length, _ in last.values()):
            log.warning(_SHORT_TRIALS, short)
        return {at for _, at, _ in reports} - {at for _, at in last.values()}

    def _read(self, row: Row) -> Evaluation | str:
        """The row's result, or the reason why it has none."""
        columns = self.columns
        states = {meaning_of(row[name]): row[name] for name in columns.states if name in row}
        if reason := self._why_skipped(row, set(states)):
            return reason
        failure, values = self._failure(row, states.get(FAILED)), self._point(row)
        if failure is None and columns.lacking and not self._is_study:
            raise ValueError(f"the frame needs a column of numbers named {columns.lacking[0]!r}")
        missing = [name for name in self._required if name not in values]
        if missing and failure is None:
            raise ValueError(f"it has no value for {missing}")
        if missing:
            return "ended without a whole point"
        is_strict = failure is None
        series = self._series(row)
        outputs = self._outputs(row, is_strict, series)
        # Beside the objective's own column, `value` is one more output.
        is_objective = self._needed[0] not in outputs
        has_value = is_strict and (is_objective or isinstance(row.get(columns.value), Real))
        value = _number(row, columns.value, True) if has_value else None
        facts = {fact: row[own] for fact, own in columns.run_facts.items() if own in row}
        return Evaluation(
            id=_count(row.get(columns.id), 2**64),
            values=values,
            value=value,
            failure=failure,
            failure_kind=self._text(row, columns.failure_kind) or None,
            outputs=outputs,
            series=series,
            worker=self._text(row, columns.worker),
            started_at=_time(row.get(columns.started_at)),
            finished_at=_time(row.get(columns.finished_at)),
            offers=_count(row.get(columns.offers), 2**32),
            origin="imported",
            # The state of a cheap run does not say whether it lies outside.
            outside=OUTSIDE in states or CHEAP in states or _is_set(row.get(columns.outside)),
            scenario=_count(facts["scenario"], 2**32) if "scenario" in facts else None,
            level=_count(facts["level"], 2**32) if "level" in facts else None,
            partial=CHEAP in states or _is_set(facts.get("partial")),
            stopped=_is_set(facts.get("stopped")),
            learned_from=str(facts.get("learned_from", "")) or None,
        )

    def _why_skipped(self, row: Row, states: set[str]) -> str | None:
        columns = self.columns
        if _is_set(row.get(columns.discarded)):
            return "taken back"
        if str(row.get(columns.interface)).startswith("APPROX_INTERFACE"):
            return "predicted by a surrogate"
        if columns.trial and columns.trial[1] not in row:
            return "unfinished"
        return max(states - {COMPLETE, OUTSIDE, CHEAP, FAILED}, default=None)

    def _failure(self, row: Row, failed_state: Any) -> str | None:
        """The message, if the row is a failure. It may be empty."""
        columns = self.columns
        if message := self._text(row, columns.failure):
            return message
        if failed_state is not None:
            return "" if word_of(failed_state) in ("fail", "failed") else str(failed_state).strip()
        sources = {columns.value, columns.outputs.get(self._needed[0])} - {None}
        return "" if columns.is_own and sources and sources.isdisjoint(row) else None

    def _series(self, row: Row) -> dict[str, Array]:
        """An export has each as JSON, under a heading that ends in `[]`."""
        series = {}
        for name, heading in self.columns.outputs.items():
            cell = row.get(heading)
            if name.endswith("[]") or name in self._needed:
                cell = json.loads(cell) if isinstance(cell, str) and cell[0] == "[" else cell
                if is_list(cell) or isinstance(cell, np.ndarray):
                    series[name.removesuffix("[]")] = np.array(cell, dtype=float).ravel()
        return series

    def _outputs(self, row: Row, is_strict: bool, series: dict[str, Array]) -> dict[str, float]:
        """pandas has NaN also for an output that a row lacks, so only a needed one keeps it."""
        outputs = {}
        for name, heading in self.columns.outputs.items():
            is_needed = is_strict and name in self._needed and name not in ("value", *series)
            number = _number(row, heading, is_needed)
            if is_needed or not math.isnan(number):
                outputs[name] = number
        return outputs

    def _point(self, row: Row) -> Values:
        """A parameter with an empty cell is left out, as one that is off may be."""
        values = {}
        for parameter in self._inputs:
            headings = self.columns.headings_of(parameter.name)
            cells = [self._entry(row.get(heading), parameter) for heading in headings]
            # A setting's list may be shorter in some scenarios than in others.
            while cells and cells[-1] is None and parameter.name in self._settings:
                cells.pop()
            if cells and all(cell is not None for cell in cells):
                is_spread = isinstance(self.columns.parameters[parameter.name], list)
                values[parameter.name] = cells if is_spread else cells[0]
        return values

    def _entry(self, cell: Any, parameter: space_pb2.Parameter) -> Any:
        choices = parameter.categorical.choices
        if _is_empty(cell) and str(cell) not in choices:
            return next((text for text in ("None", "nan", "") if text in choices), None)
        if parameter.HasField("binary") and isinstance(cell, str):
            return _BITS.get(fold(cell), cell)
        if not choices or not isinstance(cell, str | Real | None):
            return cell
        text = self._unguarded(str(cell))
        if text in choices:
            return text
        # Tables turn the choice 16 into 16.0, and true into TRUE.
        alike = [own for own in choices if fold(own) == fold(text) or _float(own) == _float(text)]
        return alike[0] if len(alike) == 1 else cell

    def _text(self, row: Row, heading: str | None) -> str:
        return self._unguarded(str(row.get(heading, "")))

    def _unguarded(self, text: str) -> str:
        """An export has an apostrophe before what a spreadsheet could take for a formula."""
        return _GUARD.sub("", text) if self.columns.is_export else text


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pandas.isna(cell) is True


def _is_set(cell: Any) -> bool:
    return _BITS.get(fold(cell), False) if isinstance(cell, str) else bool(cell == 1)


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _number(row: Row, heading: str | None, is_needed: bool) -> float:
    """Text under an output that is not needed may be someone's note, and is passed over."""
    cell = row.get(heading, math.nan)
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    if not is_needed:
        return math.nan
    try:
        return float(cell)
    except (TypeError, ValueError):
        raise ValueError(f"{cell!r:.200} under {heading!r} is not a number") from None


def _count(cell: Any, limit: int) -> int:
    is_count = isinstance(cell, int | float) and 0 <= cell < limit and cell % 1 == 0
    return int(cell) if is_count else 0


def _time(cell: Any) -> datetime | None:
    """Text in a local form is left out, since its day and month cannot be told apart."""
    if isinstance(cell, str) and re.match(r"\d{4}-\d\d-\d\d", cell):
        cell = pandas.to_datetime(cell, errors="coerce")
    if not isinstance(cell, datetime) or _is_empty(cell):
        return None
    # protobuf cannot read the times of an older pandas.
    return pandas.Timestamp(cell).to_pydatetime(warn=False)
