"""Earlier studies to learn from: sessions that the server copies, and rows that it is sent."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias

from igo import _parts
from igo._errors import Error, InvalidArgumentError, NotFoundError, naming
from igo._known import Known, is_frame, is_pair, rows_of
from igo._records import Evaluation, is_among, outcome_to_wire, series_to_wire
from igo._reports import knows_costs
from igo._session import Session
from igo._settings import setting_to_wire
from igo._space import values_to_wire
from igo._transport import Transport, log
from igo.v1 import optimizer_pb2, space_pb2
from igo.v1 import session_pb2 as wire

Study: TypeAlias = str | Session | Known
LearnFrom: TypeAlias = Study | Iterable[Study] | Mapping[str, Study] | None


class Studies:
    """`sessions` go into the spec. The others are sent as rows, once the session is there."""

    def __init__(self, learn_from: LearnFrom, transport: Transport) -> None:
        self.sessions: list[str] = []
        self._rows: dict[str, Known] = {}
        elsewhere = []
        with naming("learn_from"):
            for label, study in _labelled(learn_from):
                if isinstance(study, str):
                    self.sessions.append(study)
                elif not isinstance(study, Session):
                    elsewhere.append((label or _name_of(study), study))
                elif study._transport.addresses == transport.addresses:
                    self.sessions.append(_handle_of(study))
                else:
                    elsewhere.append((label or study.name, study.evaluations(series=True)))
        for name, rows in elsewhere:
            self._rows[self._unique(name or "earlier")] = rows
        # An older server would take the rows for this session's own results.
        if self._rows and not knows_costs(transport):
            raise Error("the server is too old for learn_from: upgrade it")

    def send_rows(self, session: Session) -> None:
        """A repeat adds nothing."""
        for name, rows in self._rows.items():
            with naming(f"learn_from, {name!r}"):
                results = _results_of(rows, session)
                for result in results:
                    result.learned_from = name
                needed = session._needed_outputs
                replies = _parts.add_evaluations(session._transport, session.id, results, needed)
            if len(results) == sum(reply.skipped for reply in replies):
                log.warning("the earlier study %r has no result to learn from", name)

    def _unique(self, name: str) -> str:
        names = (name if k == 1 else f"{name} {k}" for k in count(1))
        return next(own for own in names if own not in self._rows and own not in self.sessions)


def _labelled(given: Any) -> list[tuple[str | None, Any]]:
    """A list is one study if it holds rows, and otherwise several."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, str | Session) or is_frame(given) or hasattr(given, "history"):
        return [(None, given)]
    listed = [] if given is None else list(given)
    if listed and (isinstance(listed[0], Evaluation) or is_pair(listed[0])):
        return [(None, listed)]
    return [(None, each) for each in listed]


def _name_of(rows: Any) -> str | None:
    return None if is_frame(rows) else getattr(getattr(rows, "status", None), "name", None)


def _handle_of(session: Session) -> str:
    """Its name reads better in reports, unless that has passed to another session."""
    with contextlib.suppress(NotFoundError):
        request = optimizer_pb2.GetSessionRequest(session=session.name or session.id)
        reply = session._transport.call(request, optimizer_pb2.GetSessionResponse)
        if reply.session.id != session.id:
            return session.id
    return session.name or session.id


def _results_of(known: Known, session: Session) -> list[wire.Evaluation]:
    """Its full runs that have numbers. A design with several scenarios counts by its worst."""
    spec, needed = session._spec, session._needed_outputs
    sign = -1 if spec.maximize or session._maximizes else 1
    results: list[wire.Evaluation] = []
    worst: dict[bytes, wire.Evaluation] = {}
    for row in rows_of(known, spec, needed, Counter(), is_study=True)[0]:
        if (result := _result_of(row, session)) is None:
            continue
        if getattr(row, "scenario", None) is None:
            results.append(result)
        else:
            design = result.candidate.SerializeToString(deterministic=True)
            worst[design] = max(worst.get(design, result), result, key=lambda own: sign * own.value)
    return results + list(worst.values())


def _result_of(row: Any, session: Session) -> wire.Evaluation | None:
    needed = session._needed_outputs
    if is_pair(row):
        point, result = row[0], wire.Evaluation(**outcome_to_wire(row[1], needed))
    elif not isinstance(row, Evaluation):
        raise InvalidArgumentError(
            "a study is a session or its name, a result, a frame, or pairs such as "
            f"({{'x': 1.0}}, 0.5), and this one has {row!r:.200}"
        )
    elif row.partial or row.stopped or row.learned_from or row.discarded or row.failure is not None:
        return None
    else:
        series = {name: own for name, own in row.series.items() if is_among(name, needed)}
        outputs = {name: own for name, own in row.outputs.items() if is_among(name, needed)}
        point = row.values
        result = wire.Evaluation(value=row.value, outputs=outputs, series=series_to_wire(series))
    if not session._is_derived and needed[0] in result.outputs:
        result.value = result.outputs[needed[0]]
    if math.isnan(result.value):
        result.ClearField("value")
    if not (result.HasField("value") or result.outputs or result.series):
        return None
    for name, value in _shared(point, session._parameters).items():
        result.candidate.values[name].CopyFrom(value)
    return result


def _shared(
    point: Mapping[str, Any], space: Sequence[space_pb2.Parameter]
) -> dict[str, space_pb2.Value]:
    """The server leaves out those whose kind or size has changed."""
    values = {}
    for own in (own for own in space if own.name in point):
        with contextlib.suppress(TypeError, ValueError):
            if own.HasField("integer"):
                # It may have been a real.
                values[own.name] = setting_to_wire(point[own.name])
            else:
                values |= values_to_wire({own.name: point[own.name]}, [own])
    if not values:
        raise ValueError(f"it shares none of the parameters {[own.name for own in space]}")
    return values
