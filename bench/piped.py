"""The core's optimizer with no server: the other end of crates/core/examples/piped.rs."""

import json
import math
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

PROGRAM = "target/release/examples/piped"


@dataclass(frozen=True)
class Number:
    """A real or an integer, with inclusive bounds."""

    min: float
    max: float
    integer: bool = False
    log: bool = False
    start: float | None = None


@dataclass(frozen=True)
class Ordering:
    """So many choices in a row, which have the same values and never take one twice."""

    first: int
    size: int


@dataclass(frozen=True)
class Domain:
    """Numbers, the count of each choice's values, and how many bits."""

    numbers: list[Number] = field(default_factory=list)
    choices: list[int] = field(default_factory=list)
    bits: int = 0
    distinct: list[Ordering] = field(default_factory=list)


@dataclass(frozen=True)
class Point:
    """A member of a domain."""

    numbers: list[float]
    choices: list[int]
    bits: list[bool]


@dataclass(frozen=True)
class Setup:
    """What a run is given besides its point. A seed of zero is none."""

    scenario: int = 0
    seed: int = 0
    # How many levels below the full simulation it is.
    below: int = 0


PLAIN = Setup()


def _ranked(results: Sequence[tuple[Point, float]]) -> list[tuple[dict[str, Any], float]]:
    return [(asdict(point), value) for point, value in sorted(results, key=lambda own: own[1])]


class Piped:
    """One optimizer, in a process of its own."""

    def __init__(
        self,
        domain: Domain,
        *,
        seed: int,
        budget: int | None,
        algorithm: str = "auto",
        noisy: bool = False,
        program: str = PROGRAM,
        constraints: Sequence[str] = (),
        objectives: int = 1,
        errors: list[float] | None = None,
        without: Sequence[str] = (),
        tolerance: float = 0.0,
        alternatives: int = 1,
        seeded: bool = False,
        scenarios: int = 0,
        weights: Sequence[float] = (),
        scatter: Mapping[int, float] | None = None,
        levels: Sequence[float] = (),
        max_cost: float | None = None,
        last_step: int = 0,
        only_worsens: Sequence[str] = (),
    ) -> None:
        """With `errors` the cost is a curve's chi-squared. They are empty if they are unknown.

        `scatter` has the relative deviation of some numbers, by their position. `levels` has
        their costs, cheapest first, and ends with 1. `max_cost` takes the place of `budget`.
        """
        pipe = subprocess.PIPE
        self.process = subprocess.Popen([program], stdin=pipe, stdout=pipe, text=True)
        axes = {
            "numbers": [asdict(number) for number in domain.numbers],
            "choices": [{"count": count} for count in domain.choices],
            "bits": [{}] * domain.bits,
            "distinct": [
                {"first": {"Choice": own.first}, "size": own.size} for own in domain.distinct
            ],
        }
        settings = {"algorithm": algorithm, "noisy": noisy, "seed": seed, "budget": budget}
        criteria = {"constraints": list(constraints), "objectives": objectives, "errors": errors}
        wishes: dict[str, object] = {"tolerance": tolerance, "alternatives": alternatives}
        wishes |= {"seeded": seeded, "scenarios": scenarios, "weights": list(weights)}
        wishes["scatter"] = [
            {"number": number, "size": size, "is_relative": True}
            for number, size in (scatter or {}).items()
        ]
        wishes |= {"levels": list(levels), "max_cost": max_cost}
        wishes |= {"last_step": last_step, "only_worsens": list(only_worsens)}
        self._send({"domain": axes, **criteria, **settings, **wishes, "without": list(without)})
        # The searcher that proposed the point of each ticket.
        self.searchers: dict[int, str] = {}
        self.setups: dict[int, Setup] = {}

    def __enter__(self) -> "Piped":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def ask(self) -> tuple[int, Point] | None:
        """A ticket and its point, or None if there is none for now."""
        reply = self._call("ask")
        if not reply:
            return None
        # An older build gives no setup.
        ticket, point, self.searchers[ticket], *setup = reply
        self.setups[ticket] = Setup(*setup)
        return ticket, Point(**point)

    def tell(self, ticket: int, value: float) -> None:
        """JSON has only finite numbers, so any other value is told as a failure."""
        self._send({"tell": [ticket, value if math.isfinite(value) else None]})

    def measure(self, ticket: int, point: Point, value: float, outputs: list[float]) -> None:
        """Like `tell`, with any further objectives, then the outputs that constraints name."""
        if all(map(math.isfinite, [value, *outputs])):
            self._send({"measure": [ticket, asdict(point), value, outputs]})
        else:
            self.tell(ticket, math.nan)

    def tell_gradients(self, gradients: Mapping[str, Sequence[float]]) -> None:
        """By output, for the next `measure`."""
        known = {
            name: [slope if math.isfinite(slope) else None for slope in own]
            for name, own in gradients.items()
        }
        self._send({"gradients": known})

    def tell_curve(self, ticket: int, point: Point, residuals: list[float]) -> None:
        """Like `tell`, for a fit."""
        if all(map(math.isfinite, residuals)):
            self._send({"curve": [ticket, asdict(point), residuals]})
        else:
            self.tell(ticket, math.nan)

    def report(self, ticket: int, step: int, outputs: Mapping[str, float]) -> bool:
        """Whether to stop the run, which then needs no `tell`. Steps count from 1."""
        return bool(self._call({"report": [ticket, step, dict(outputs)]}))

    def tell_earlier(self, point: Point, value: float, rest: list[float]) -> None:
        """A result of a related problem, before any `ask`. `rest` is the outputs or residuals."""
        if all(map(math.isfinite, [value, *rest])):
            self._send({"earlier": [asdict(point), value, rest]})

    def centre(self) -> Point:
        """The recommendation under noise."""
        return Point(**self._call("centre"))

    def effects(self, results: Sequence[tuple[Point, float]]) -> list[dict[str, Any]] | None:
        """Each `axis` with its `importance` and its `curve`, unless the results do not tell."""
        effects: list[dict[str, Any]] | None = self._call({"insight": _ranked(results)})
        return effects

    def optima(self, results: Sequence[tuple[Point, float]]) -> list[tuple[Point, float]]:
        """Those of the results that it lists as distinct optima."""
        ranked = _ranked(results)
        return [(Point(**ranked[k][0]), ranked[k][1]) for k in self._call({"optima": ranked})]

    def advice(self) -> dict[str, float] | None:
        """The `chance` that as many `runs` again gain the `least_gain`, and runs `since_gain`."""
        advice: dict[str, float] | None = self._call("advice")
        return advice

    def assessment(self) -> dict[str, Any] | None:
        """What fresh runs say of the centre: its `costs`, and any `assurance` and `passing`."""
        assessment: dict[str, Any] | None = self._call("assessment")
        return assessment

    def fit(self) -> dict[str, Any]:
        """The `doubts`, and `estimates`: each real's value, error, low, high and determined."""
        return dict(self._call("fit"))

    def _send(self, request: object) -> None:
        print(json.dumps(request), file=self.process.stdin)

    def _call(self, request: object) -> Any:
        print(json.dumps(request), file=self.process.stdin, flush=True)
        reply = self.process.stdout.readline() if self.process.stdout else ""
        if not reply:
            raise RuntimeError(f"the optimizer ended with status {self.process.wait()}")
        return json.loads(reply)
