"""The outputs that a session optimizes."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from igo.v1 import session_pb2


@dataclass(frozen=True)
class Objective:
    """A `direction`, minimize or maximize. The search does not seek values beyond `worst`."""

    direction: str
    _: KW_ONLY
    worst: float | None = None


def objectives_to_wire(objectives: Mapping[str, str | Objective]) -> list[session_pb2.Objective]:
    misuse = f'give a dict such as {{"mass": "minimize"}}, not {objectives!r:.200}'
    if not isinstance(objectives, Mapping):
        raise ValueError(misuse)
    found = []
    for name, given in objectives.items():
        objective = given if isinstance(given, Objective) else Objective(given)
        if objective.direction not in ("minimize", "maximize"):
            raise ValueError(misuse)
        maximize = objective.direction == "maximize"
        found.append(session_pb2.Objective(name=name, maximize=maximize, worst=objective.worst))
    return found
