from google.protobuf import timestamp_pb2 as _timestamp_pb2
from igo.v1 import space_pb2 as _space_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Pacing(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PACING_UNSPECIFIED: _ClassVar[Pacing]
    PACING_CONTINUOUS: _ClassVar[Pacing]
    PACING_GENERATIONAL: _ClassVar[Pacing]

class Assurance(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ASSURANCE_UNSPECIFIED: _ClassVar[Assurance]
    ASSURANCE_MET: _ClassVar[Assurance]
    ASSURANCE_UNKNOWN: _ClassVar[Assurance]
    ASSURANCE_BROKEN: _ClassVar[Assurance]

class Outlook(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTLOOK_UNSPECIFIED: _ClassVar[Outlook]
    OUTLOOK_LIKELY: _ClassVar[Outlook]
    OUTLOOK_UNCERTAIN: _ClassVar[Outlook]
    OUTLOOK_UNLIKELY: _ClassVar[Outlook]

class FinishCause(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    FINISH_CAUSE_UNSPECIFIED: _ClassVar[FinishCause]
    FINISH_CAUSE_BUDGET: _ClassVar[FinishCause]
    FINISH_CAUSE_TARGET: _ClassVar[FinishCause]
    FINISH_CAUSE_EXHAUSTED: _ClassVar[FinishCause]
    FINISH_CAUSE_STOPPED: _ClassVar[FinishCause]
    FINISH_CAUSE_DEGENERATE: _ClassVar[FinishCause]

class SessionState(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SESSION_STATE_UNSPECIFIED: _ClassVar[SessionState]
    SESSION_STATE_RUNNING: _ClassVar[SessionState]
    SESSION_STATE_PAUSED: _ClassVar[SessionState]
    SESSION_STATE_FINISHED: _ClassVar[SessionState]

class Origin(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ORIGIN_UNSPECIFIED: _ClassVar[Origin]
    ORIGIN_SAMPLED: _ClassVar[Origin]
    ORIGIN_QUEUED: _ClassVar[Origin]
    ORIGIN_IMPORTED: _ClassVar[Origin]

class FailureKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    FAILURE_KIND_UNSPECIFIED: _ClassVar[FailureKind]
    FAILURE_KIND_MISSING_OUTPUT: _ClassVar[FailureKind]
    FAILURE_KIND_NAN_OUTPUT: _ClassVar[FailureKind]
PACING_UNSPECIFIED: Pacing
PACING_CONTINUOUS: Pacing
PACING_GENERATIONAL: Pacing
ASSURANCE_UNSPECIFIED: Assurance
ASSURANCE_MET: Assurance
ASSURANCE_UNKNOWN: Assurance
ASSURANCE_BROKEN: Assurance
OUTLOOK_UNSPECIFIED: Outlook
OUTLOOK_LIKELY: Outlook
OUTLOOK_UNCERTAIN: Outlook
OUTLOOK_UNLIKELY: Outlook
FINISH_CAUSE_UNSPECIFIED: FinishCause
FINISH_CAUSE_BUDGET: FinishCause
FINISH_CAUSE_TARGET: FinishCause
FINISH_CAUSE_EXHAUSTED: FinishCause
FINISH_CAUSE_STOPPED: FinishCause
FINISH_CAUSE_DEGENERATE: FinishCause
SESSION_STATE_UNSPECIFIED: SessionState
SESSION_STATE_RUNNING: SessionState
SESSION_STATE_PAUSED: SessionState
SESSION_STATE_FINISHED: SessionState
ORIGIN_UNSPECIFIED: Origin
ORIGIN_SAMPLED: Origin
ORIGIN_QUEUED: Origin
ORIGIN_IMPORTED: Origin
FAILURE_KIND_UNSPECIFIED: FailureKind
FAILURE_KIND_MISSING_OUTPUT: FailureKind
FAILURE_KIND_NAN_OUTPUT: FailureKind

class SessionSpec(_message.Message):
    __slots__ = ("name", "parameters", "maximize", "max_evaluations", "target", "seed", "algorithm", "noisy", "objectives", "constraints", "derived", "measurements", "seeded", "scenarios", "levels", "stop_early", "max_cost", "with_gradients", "learn_from", "tolerance", "alternatives", "scenario_weights", "min_yield")
    class DerivedEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    MAXIMIZE_FIELD_NUMBER: _ClassVar[int]
    MAX_EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    NOISY_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENTS_FIELD_NUMBER: _ClassVar[int]
    SEEDED_FIELD_NUMBER: _ClassVar[int]
    SCENARIOS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    STOP_EARLY_FIELD_NUMBER: _ClassVar[int]
    MAX_COST_FIELD_NUMBER: _ClassVar[int]
    WITH_GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    LEARN_FROM_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    ALTERNATIVES_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    MIN_YIELD_FIELD_NUMBER: _ClassVar[int]
    name: str
    parameters: _containers.RepeatedCompositeFieldContainer[_space_pb2.Parameter]
    maximize: bool
    max_evaluations: int
    target: float
    seed: int
    algorithm: Algorithm
    noisy: bool
    objectives: _containers.RepeatedCompositeFieldContainer[Objective]
    constraints: _containers.RepeatedScalarFieldContainer[str]
    derived: _containers.ScalarMap[str, str]
    measurements: _containers.RepeatedCompositeFieldContainer[Measurement]
    seeded: bool
    scenarios: _containers.RepeatedCompositeFieldContainer[_space_pb2.Point]
    levels: _containers.RepeatedCompositeFieldContainer[Level]
    stop_early: StopEarly
    max_cost: float
    with_gradients: bool
    learn_from: _containers.RepeatedScalarFieldContainer[str]
    tolerance: float
    alternatives: int
    scenario_weights: _containers.RepeatedScalarFieldContainer[float]
    min_yield: float
    def __init__(self, name: _Optional[str] = ..., parameters: _Optional[_Iterable[_Union[_space_pb2.Parameter, _Mapping]]] = ..., maximize: bool = ..., max_evaluations: _Optional[int] = ..., target: _Optional[float] = ..., seed: _Optional[int] = ..., algorithm: _Optional[_Union[Algorithm, _Mapping]] = ..., noisy: bool = ..., objectives: _Optional[_Iterable[_Union[Objective, _Mapping]]] = ..., constraints: _Optional[_Iterable[str]] = ..., derived: _Optional[_Mapping[str, str]] = ..., measurements: _Optional[_Iterable[_Union[Measurement, _Mapping]]] = ..., seeded: bool = ..., scenarios: _Optional[_Iterable[_Union[_space_pb2.Point, _Mapping]]] = ..., levels: _Optional[_Iterable[_Union[Level, _Mapping]]] = ..., stop_early: _Optional[_Union[StopEarly, _Mapping]] = ..., max_cost: _Optional[float] = ..., with_gradients: bool = ..., learn_from: _Optional[_Iterable[str]] = ..., tolerance: _Optional[float] = ..., alternatives: _Optional[int] = ..., scenario_weights: _Optional[_Iterable[float]] = ..., min_yield: _Optional[float] = ...) -> None: ...

class Level(_message.Message):
    __slots__ = ("settings", "cost")
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    settings: _space_pb2.Point
    cost: float
    def __init__(self, settings: _Optional[_Union[_space_pb2.Point, _Mapping]] = ..., cost: _Optional[float] = ...) -> None: ...

class StopEarly(_message.Message):
    __slots__ = ("last_step", "only_worsens")
    LAST_STEP_FIELD_NUMBER: _ClassVar[int]
    ONLY_WORSENS_FIELD_NUMBER: _ClassVar[int]
    last_step: int
    only_worsens: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, last_step: _Optional[int] = ..., only_worsens: _Optional[_Iterable[str]] = ...) -> None: ...

class Measurement(_message.Message):
    __slots__ = ("output", "values", "errors", "along", "at", "loss", "scenario")
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    ALONG_FIELD_NUMBER: _ClassVar[int]
    AT_FIELD_NUMBER: _ClassVar[int]
    LOSS_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    output: str
    values: _containers.RepeatedScalarFieldContainer[float]
    errors: _containers.RepeatedScalarFieldContainer[float]
    along: str
    at: _containers.RepeatedScalarFieldContainer[float]
    loss: str
    scenario: int
    def __init__(self, output: _Optional[str] = ..., values: _Optional[_Iterable[float]] = ..., errors: _Optional[_Iterable[float]] = ..., along: _Optional[str] = ..., at: _Optional[_Iterable[float]] = ..., loss: _Optional[str] = ..., scenario: _Optional[int] = ...) -> None: ...

class Objective(_message.Message):
    __slots__ = ("name", "maximize", "worst")
    NAME_FIELD_NUMBER: _ClassVar[int]
    MAXIMIZE_FIELD_NUMBER: _ClassVar[int]
    WORST_FIELD_NUMBER: _ClassVar[int]
    name: str
    maximize: bool
    worst: float
    def __init__(self, name: _Optional[str] = ..., maximize: bool = ..., worst: _Optional[float] = ...) -> None: ...

class Algorithm(_message.Message):
    __slots__ = ("name", "pacing", "population", "learning_rate", "mean_learning_rate", "weights", "margin", "options")
    class OptionsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: OptionValue
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[OptionValue, _Mapping]] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    PACING_FIELD_NUMBER: _ClassVar[int]
    POPULATION_FIELD_NUMBER: _ClassVar[int]
    LEARNING_RATE_FIELD_NUMBER: _ClassVar[int]
    MEAN_LEARNING_RATE_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    MARGIN_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    pacing: Pacing
    population: int
    learning_rate: float
    mean_learning_rate: float
    weights: _containers.RepeatedScalarFieldContainer[float]
    margin: float
    options: _containers.MessageMap[str, OptionValue]
    def __init__(self, name: _Optional[str] = ..., pacing: _Optional[_Union[Pacing, str]] = ..., population: _Optional[int] = ..., learning_rate: _Optional[float] = ..., mean_learning_rate: _Optional[float] = ..., weights: _Optional[_Iterable[float]] = ..., margin: _Optional[float] = ..., options: _Optional[_Mapping[str, OptionValue]] = ...) -> None: ...

class OptionValue(_message.Message):
    __slots__ = ("flag", "number", "text")
    FLAG_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    flag: bool
    number: float
    text: str
    def __init__(self, flag: bool = ..., number: _Optional[float] = ..., text: _Optional[str] = ...) -> None: ...

class AlgorithmInfo(_message.Message):
    __slots__ = ("name", "summary", "kinds", "options")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    KINDS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    name: str
    summary: str
    kinds: _containers.RepeatedScalarFieldContainer[str]
    options: _containers.RepeatedCompositeFieldContainer[OptionInfo]
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ..., kinds: _Optional[_Iterable[str]] = ..., options: _Optional[_Iterable[_Union[OptionInfo, _Mapping]]] = ...) -> None: ...

class OptionInfo(_message.Message):
    __slots__ = ("name", "summary")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    name: str
    summary: str
    def __init__(self, name: _Optional[str] = ..., summary: _Optional[str] = ...) -> None: ...

class Session(_message.Message):
    __slots__ = ("id", "spec", "state", "evaluations", "failures", "pending", "iterations", "best", "finish_reason", "warnings", "finish_cause", "imported", "queued", "recommendation", "created_at", "needed_outputs", "outputs", "infeasible", "closest", "margins", "front_size", "discarded", "outside", "estimates", "returned", "series", "advice", "converged", "confirmation", "scenario_report", "shared_noise", "cost", "stopped", "saved", "levels", "studies", "with_gradients", "workers")
    class EstimatesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Estimate
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Estimate, _Mapping]] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    SPEC_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    PENDING_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    BEST_FIELD_NUMBER: _ClassVar[int]
    FINISH_REASON_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    FINISH_CAUSE_FIELD_NUMBER: _ClassVar[int]
    IMPORTED_FIELD_NUMBER: _ClassVar[int]
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    RECOMMENDATION_FIELD_NUMBER: _ClassVar[int]
    CREATED_AT_FIELD_NUMBER: _ClassVar[int]
    NEEDED_OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    INFEASIBLE_FIELD_NUMBER: _ClassVar[int]
    CLOSEST_FIELD_NUMBER: _ClassVar[int]
    MARGINS_FIELD_NUMBER: _ClassVar[int]
    FRONT_SIZE_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    ESTIMATES_FIELD_NUMBER: _ClassVar[int]
    RETURNED_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    CONVERGED_FIELD_NUMBER: _ClassVar[int]
    CONFIRMATION_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_REPORT_FIELD_NUMBER: _ClassVar[int]
    SHARED_NOISE_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    SAVED_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    STUDIES_FIELD_NUMBER: _ClassVar[int]
    WITH_GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    WORKERS_FIELD_NUMBER: _ClassVar[int]
    id: str
    spec: SessionSpec
    state: SessionState
    evaluations: int
    failures: int
    pending: int
    iterations: int
    best: Evaluation
    finish_reason: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    finish_cause: FinishCause
    imported: int
    queued: int
    recommendation: _space_pb2.Point
    created_at: _timestamp_pb2.Timestamp
    needed_outputs: _containers.RepeatedScalarFieldContainer[str]
    outputs: _containers.RepeatedScalarFieldContainer[str]
    infeasible: int
    closest: Evaluation
    margins: _containers.RepeatedScalarFieldContainer[float]
    front_size: int
    discarded: int
    outside: int
    estimates: _containers.MessageMap[str, Estimate]
    returned: int
    series: _containers.RepeatedScalarFieldContainer[str]
    advice: Advice
    converged: bool
    confirmation: Confirmation
    scenario_report: ScenarioReport
    shared_noise: float
    cost: float
    stopped: int
    saved: float
    levels: _containers.RepeatedCompositeFieldContainer[SourceReport]
    studies: _containers.RepeatedCompositeFieldContainer[SourceReport]
    with_gradients: int
    workers: WorkerAdvice
    def __init__(self, id: _Optional[str] = ..., spec: _Optional[_Union[SessionSpec, _Mapping]] = ..., state: _Optional[_Union[SessionState, str]] = ..., evaluations: _Optional[int] = ..., failures: _Optional[int] = ..., pending: _Optional[int] = ..., iterations: _Optional[int] = ..., best: _Optional[_Union[Evaluation, _Mapping]] = ..., finish_reason: _Optional[str] = ..., warnings: _Optional[_Iterable[str]] = ..., finish_cause: _Optional[_Union[FinishCause, str]] = ..., imported: _Optional[int] = ..., queued: _Optional[int] = ..., recommendation: _Optional[_Union[_space_pb2.Point, _Mapping]] = ..., created_at: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., needed_outputs: _Optional[_Iterable[str]] = ..., outputs: _Optional[_Iterable[str]] = ..., infeasible: _Optional[int] = ..., closest: _Optional[_Union[Evaluation, _Mapping]] = ..., margins: _Optional[_Iterable[float]] = ..., front_size: _Optional[int] = ..., discarded: _Optional[int] = ..., outside: _Optional[int] = ..., estimates: _Optional[_Mapping[str, Estimate]] = ..., returned: _Optional[int] = ..., series: _Optional[_Iterable[str]] = ..., advice: _Optional[_Union[Advice, _Mapping]] = ..., converged: bool = ..., confirmation: _Optional[_Union[Confirmation, _Mapping]] = ..., scenario_report: _Optional[_Union[ScenarioReport, _Mapping]] = ..., shared_noise: _Optional[float] = ..., cost: _Optional[float] = ..., stopped: _Optional[int] = ..., saved: _Optional[float] = ..., levels: _Optional[_Iterable[_Union[SourceReport, _Mapping]]] = ..., studies: _Optional[_Iterable[_Union[SourceReport, _Mapping]]] = ..., with_gradients: _Optional[int] = ..., workers: _Optional[_Union[WorkerAdvice, _Mapping]] = ...) -> None: ...

class WorkerAdvice(_message.Message):
    __slots__ = ("useful", "at_work", "summary")
    USEFUL_FIELD_NUMBER: _ClassVar[int]
    AT_WORK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    useful: int
    at_work: int
    summary: str
    def __init__(self, useful: _Optional[int] = ..., at_work: _Optional[int] = ..., summary: _Optional[str] = ...) -> None: ...

class SourceReport(_message.Message):
    __slots__ = ("name", "runs", "cost", "agreement", "compared", "dropped", "summary")
    NAME_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    AGREEMENT_FIELD_NUMBER: _ClassVar[int]
    COMPARED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    name: str
    runs: int
    cost: float
    agreement: float
    compared: int
    dropped: bool
    summary: str
    def __init__(self, name: _Optional[str] = ..., runs: _Optional[int] = ..., cost: _Optional[float] = ..., agreement: _Optional[float] = ..., compared: _Optional[int] = ..., dropped: bool = ..., summary: _Optional[str] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("value", "low", "high", "runs")
    VALUE_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    value: float
    low: float
    high: float
    runs: int
    def __init__(self, value: _Optional[float] = ..., low: _Optional[float] = ..., high: _Optional[float] = ..., runs: _Optional[int] = ...) -> None: ...

class Confirmation(_message.Message):
    __slots__ = ("assurance", "failures", "passing", "expected_passing", "outstanding", "summary")
    ASSURANCE_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    PASSING_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_PASSING_FIELD_NUMBER: _ClassVar[int]
    OUTSTANDING_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    assurance: Assurance
    failures: int
    passing: Estimate
    expected_passing: float
    outstanding: int
    summary: str
    def __init__(self, assurance: _Optional[_Union[Assurance, str]] = ..., failures: _Optional[int] = ..., passing: _Optional[_Union[Estimate, _Mapping]] = ..., expected_passing: _Optional[float] = ..., outstanding: _Optional[int] = ..., summary: _Optional[str] = ...) -> None: ...

class ScenarioReport(_message.Message):
    __slots__ = ("values", "worst", "binding")
    VALUES_FIELD_NUMBER: _ClassVar[int]
    WORST_FIELD_NUMBER: _ClassVar[int]
    BINDING_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    worst: int
    binding: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, values: _Optional[_Iterable[float]] = ..., worst: _Optional[int] = ..., binding: _Optional[_Iterable[int]] = ...) -> None: ...

class Advice(_message.Message):
    __slots__ = ("chance", "least_gain", "runs", "since_gain", "outlook", "summary")
    CHANCE_FIELD_NUMBER: _ClassVar[int]
    LEAST_GAIN_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    SINCE_GAIN_FIELD_NUMBER: _ClassVar[int]
    OUTLOOK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    chance: float
    least_gain: float
    runs: int
    since_gain: int
    outlook: Outlook
    summary: str
    def __init__(self, chance: _Optional[float] = ..., least_gain: _Optional[float] = ..., runs: _Optional[int] = ..., since_gain: _Optional[int] = ..., outlook: _Optional[_Union[Outlook, str]] = ..., summary: _Optional[str] = ...) -> None: ...

class Candidate(_message.Message):
    __slots__ = ("id", "values", "searcher")
    class ValuesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _space_pb2.Value
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_space_pb2.Value, _Mapping]] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    SEARCHER_FIELD_NUMBER: _ClassVar[int]
    id: int
    values: _containers.MessageMap[str, _space_pb2.Value]
    searcher: str
    def __init__(self, id: _Optional[int] = ..., values: _Optional[_Mapping[str, _space_pb2.Value]] = ..., searcher: _Optional[str] = ...) -> None: ...

class Evaluation(_message.Message):
    __slots__ = ("candidate", "value", "failure", "worker", "started_at", "finished_at", "offers", "origin", "outputs", "infeasible", "outside", "discarded", "retried", "series", "stopped", "searcher", "scenario", "partial", "confirms", "level", "cost", "learned_from", "progress", "stopped_at", "gradients")
    class OutputsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    class SeriesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _space_pb2.Reals
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_space_pb2.Reals, _Mapping]] = ...) -> None: ...
    class GradientsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: _space_pb2.Point
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[_space_pb2.Point, _Mapping]] = ...) -> None: ...
    CANDIDATE_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    STARTED_AT_FIELD_NUMBER: _ClassVar[int]
    FINISHED_AT_FIELD_NUMBER: _ClassVar[int]
    OFFERS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    INFEASIBLE_FIELD_NUMBER: _ClassVar[int]
    OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    RETRIED_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    STOPPED_FIELD_NUMBER: _ClassVar[int]
    SEARCHER_FIELD_NUMBER: _ClassVar[int]
    SCENARIO_FIELD_NUMBER: _ClassVar[int]
    PARTIAL_FIELD_NUMBER: _ClassVar[int]
    CONFIRMS_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    LEARNED_FROM_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    STOPPED_AT_FIELD_NUMBER: _ClassVar[int]
    GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    candidate: Candidate
    value: float
    failure: Failure
    worker: str
    started_at: _timestamp_pb2.Timestamp
    finished_at: _timestamp_pb2.Timestamp
    offers: int
    origin: Origin
    outputs: _containers.ScalarMap[str, float]
    infeasible: bool
    outside: bool
    discarded: bool
    retried: bool
    series: _containers.MessageMap[str, _space_pb2.Reals]
    stopped: bool
    searcher: str
    scenario: int
    partial: bool
    confirms: bool
    level: int
    cost: float
    learned_from: str
    progress: _containers.RepeatedCompositeFieldContainer[Checkpoint]
    stopped_at: int
    gradients: _containers.MessageMap[str, _space_pb2.Point]
    def __init__(self, candidate: _Optional[_Union[Candidate, _Mapping]] = ..., value: _Optional[float] = ..., failure: _Optional[_Union[Failure, _Mapping]] = ..., worker: _Optional[str] = ..., started_at: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., finished_at: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., offers: _Optional[int] = ..., origin: _Optional[_Union[Origin, str]] = ..., outputs: _Optional[_Mapping[str, float]] = ..., infeasible: bool = ..., outside: bool = ..., discarded: bool = ..., retried: bool = ..., series: _Optional[_Mapping[str, _space_pb2.Reals]] = ..., stopped: bool = ..., searcher: _Optional[str] = ..., scenario: _Optional[int] = ..., partial: bool = ..., confirms: bool = ..., level: _Optional[int] = ..., cost: _Optional[float] = ..., learned_from: _Optional[str] = ..., progress: _Optional[_Iterable[_Union[Checkpoint, _Mapping]]] = ..., stopped_at: _Optional[int] = ..., gradients: _Optional[_Mapping[str, _space_pb2.Point]] = ...) -> None: ...

class Checkpoint(_message.Message):
    __slots__ = ("step", "outputs")
    class OutputsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    STEP_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    step: int
    outputs: _containers.ScalarMap[str, float]
    def __init__(self, step: _Optional[int] = ..., outputs: _Optional[_Mapping[str, float]] = ...) -> None: ...

class Optimum(_message.Message):
    __slots__ = ("differences",)
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    differences: _containers.RepeatedCompositeFieldContainer[Difference]
    def __init__(self, differences: _Optional[_Iterable[_Union[Difference, _Mapping]]] = ...) -> None: ...

class Difference(_message.Message):
    __slots__ = ("parameter", "index", "share")
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    parameter: str
    index: int
    share: float
    def __init__(self, parameter: _Optional[str] = ..., index: _Optional[int] = ..., share: _Optional[float] = ...) -> None: ...

class Lease(_message.Message):
    __slots__ = ("candidate_id", "worker", "offer", "started_at")
    CANDIDATE_ID_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    STARTED_AT_FIELD_NUMBER: _ClassVar[int]
    candidate_id: int
    worker: str
    offer: int
    started_at: _timestamp_pb2.Timestamp
    def __init__(self, candidate_id: _Optional[int] = ..., worker: _Optional[str] = ..., offer: _Optional[int] = ..., started_at: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class Iteration(_message.Message):
    __slots__ = ("number", "evaluations", "time", "population", "quantiles", "kl_divergence", "entropy", "spread", "learning_rate", "restarted")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    POPULATION_FIELD_NUMBER: _ClassVar[int]
    QUANTILES_FIELD_NUMBER: _ClassVar[int]
    KL_DIVERGENCE_FIELD_NUMBER: _ClassVar[int]
    ENTROPY_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    LEARNING_RATE_FIELD_NUMBER: _ClassVar[int]
    RESTARTED_FIELD_NUMBER: _ClassVar[int]
    number: int
    evaluations: int
    time: _timestamp_pb2.Timestamp
    population: int
    quantiles: _containers.RepeatedScalarFieldContainer[float]
    kl_divergence: float
    entropy: float
    spread: float
    learning_rate: float
    restarted: bool
    def __init__(self, number: _Optional[int] = ..., evaluations: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., population: _Optional[int] = ..., quantiles: _Optional[_Iterable[float]] = ..., kl_divergence: _Optional[float] = ..., entropy: _Optional[float] = ..., spread: _Optional[float] = ..., learning_rate: _Optional[float] = ..., restarted: bool = ...) -> None: ...

class Failure(_message.Message):
    __slots__ = ("message", "retry", "kind")
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    RETRY_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    message: str
    retry: bool
    kind: FailureKind
    def __init__(self, message: _Optional[str] = ..., retry: bool = ..., kind: _Optional[_Union[FailureKind, str]] = ...) -> None: ...
