"""What a search has found."""

import contextlib
import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from igo._advice import Advice
from igo._answer import Confirmation, Interval, ScenarioReport
from igo._errors import Error, EvaluationError
from igo._fit import Fit
from igo._history import Array, frame_of
from igo._insight import Insight
from igo._records import Evaluation, Optimum, Status
from igo._session import Session
from igo._space import Values
from igo._summary import answer_lines, outlook_lines
from igo._transport import log
from igo._vectors import NAME

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best `value`, the point `values` that gave it, its `outputs`, and the whole story.

    With several objectives, `front` has the best trade-offs. The best point is the most balanced
    of those, and `value` is its first objective. `report` is the dashboard, as an HTML document.
    `insights` say which parameters matter, and how, for each objective. `series` are the best
    point's arrays. With measurements, `value` is chi-squared, and `fit` has the error bars.
    `optima` has the best result of each distinct optimum, best first. Printing the result gives a
    summary, to the digits that matter.

    Under noise or scatter, the best point is merely the luckiest run: use the `recommendation`, and
    its `estimates`. With scenarios it is the worst run of the best design. `values` has that run's
    seed and settings too, and `history` includes the `partial` runs.

    Cheap and stopped runs are `partial` too, and never the best. `status` says what they saved.
    """

    value: float
    values: Values
    status: Status = field(repr=False)
    history: list[Evaluation] = field(repr=False)
    outputs: dict[str, float] = field(default_factory=dict)
    front: list[Evaluation] = field(default_factory=list, repr=False)
    report: str = field(default="", repr=False)
    insights: dict[str, Insight] = field(default_factory=dict, repr=False)
    series: dict[str, Array] = field(default_factory=dict, repr=False)
    fit: Fit | None = field(default=None, repr=False)
    optima: list[Optimum] = field(default_factory=list, repr=False)
    _text: str = field(default="", repr=False)

    def __str__(self) -> str:
        return self._text or repr(self)

    def __repr__(self) -> str:
        answer = [] if self.recommendation is None else ["recommendation", "estimates"]
        names = [*answer, "value", "values", "outputs"]
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def recommendation(self) -> Values | None:
        """Under noise or scatter, the design to use."""
        return self.status.recommendation

    @property
    def estimates(self) -> dict[str, Interval]:
        """Its true means, for "value", each objective and each constrained output, if measured."""
        return self.status.estimates

    @property
    def confirmation(self) -> Confirmation | None:
        """Whether it truly meets the constraints, and under scatter its yield."""
        return self.status.confirmation

    @property
    def scenario_report(self) -> ScenarioReport | None:
        """How the answer fares in each scenario."""
        return self.status.scenario_report

    @property
    def shared_noise(self) -> float | None:
        """Under `seeded`, the share of the noise that nearby points have in common on one seed."""
        return self.status.shared_noise

    @property
    def cost(self) -> float:
        """What the search has cost, in full runs."""
        return self.status.cost

    @property
    def advice(self) -> Advice | None:
        """Whether going on is likely to pay. None if too few results have values."""
        return self.status.advice

    @property
    def importances(self) -> dict[str, float]:
        """Each parameter's share of the variation in the first objective, the greatest first.

        It is empty if the results do not tell. Then, or if the shares are rough, it logs why.
        """
        insight = next(iter(self.insights.values()), None)
        if doubt := (insight.doubt if insight else "the server gave none"):
            log.warning("importances: %s", doubt)
        return insight.importances if insight else {}

    @property
    def x(self) -> Any:
        """The best vector, where the space was a list of bounds."""
        if NAME not in self.values:
            raise AttributeError("the space has no parameter x: read `values`")
        return self.values[NAME]

    def _repr_html_(self) -> str | None:
        """The report, in a frame that keeps its styles from the notebook's."""
        style = "width: 100%; height: 720px; border: 0; resize: vertical"
        frame = f'<iframe title="igo result" sandbox style="{style}" srcdoc="{{}}"></iframe>'
        return frame.format(html.escape(self.report)) if self.report else None

    def to_frame(self, *, front: bool = False) -> "pandas.DataFrame":
        """The history or the `front`, a row for each evaluation, indexed by candidate id."""
        rows = self.front if front else self.history
        return frame_of(rows, self.values, bool(self.status.margins))


class InfeasibleError(EvaluationError):
    """No result met the constraints. `result` has the closest one, and the history."""

    result: Result


def _why_no_answer(status: Status, history: list[Evaluation]) -> str:
    failures = [each for each in history if each.failure is not None]
    last = f"the last error: {failures[-1].failure}" if failures else status.finish_reason
    if status.failures == status.evaluations:
        return f"none of {len(history)} evaluations gave a value; {last}"
    if all(each.outside for each in history if each.value is not None):
        return "every value so far lies outside the space: raise max_evaluations"
    if status.levels or status.stopped:
        summary = f"after {len(history)} evaluations, no full run has given an answer"
        return f"{summary}; {last}" if last else summary
    summary = f"after {len(history)} evaluations, no design has a value in every scenario"
    return f"{summary}; in scenario {failures[-1].scenario}, {last}" if failures else summary


def result_of(session: Session) -> Result:
    status, runs = session.status(), session.evaluations(series=True, gradients=True, partial=True)
    history = [each for each in runs if each.learned_from is None]
    session._log_warnings(status.warnings)
    leader = status.best or status.closest
    if leader is not None and leader.origin == "imported":
        log.warning("the best result was imported: it is only comparable if the same model gave it")
    if leader is None or leader.value is None:
        raise EvaluationError(_why_no_answer(status, history))
    if status.front_size is None and leader.scenario is None:
        equals = (each for each in history if each.value == leader.value)
        front = [each for each in equals if not (each.infeasible or each.outside or each.partial)]
    else:
        front = session.front()
    report, insights, fit, optima = "", {}, None, []
    # The plots must not cost the result.
    with contextlib.suppress(Error):
        report = session.report()
        insights = session.insights()
        fit = session.fit() if session._has_data else None
        optima = session.optima() if status.front_size is None else []
    lines = answer_lines(status, session._spec, fit)
    result = Result(
        _text="\n".join(lines + outlook_lines(optima, status, session._parameters)),
        optima=optima,
        report=report,
        insights=insights,
        fit=fit,
        series=next((each.series for each in history if each.id == leader.id), {}),
        front=front,
        value=leader.value,
        values=leader.values,
        outputs=leader.outputs,
        status=status,
        history=history,
    )
    if leader.infeasible:
        broken = [f"{text} by {-by:.6g}" for text, by in status.margins.items() if by < 0]
        error = InfeasibleError(
            f"none of {len(history)} evaluations met the constraints; the closest, "
            f"{leader.values}, breaks {' and '.join(broken)}"
        )
        error.result = result
        raise error
    return result
