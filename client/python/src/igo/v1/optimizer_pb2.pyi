from google.protobuf import duration_pb2 as _duration_pb2
from igo.v1 import distribution_pb2 as _distribution_pb2
from igo.v1 import session_pb2 as _session_pb2
from igo.v1 import space_pb2 as _space_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CreateSessionRequest(_message.Message):
    __slots__ = ("spec",)
    SPEC_FIELD_NUMBER: _ClassVar[int]
    spec: _session_pb2.SessionSpec
    def __init__(self, spec: _Optional[_Union[_session_pb2.SessionSpec, _Mapping]] = ...) -> None: ...

class CreateSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class GetSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class GetSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class AskRequest(_message.Message):
    __slots__ = ("session", "count", "worker", "lease", "no_wait", "request_id", "with_settings")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    LEASE_FIELD_NUMBER: _ClassVar[int]
    NO_WAIT_FIELD_NUMBER: _ClassVar[int]
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    WITH_SETTINGS_FIELD_NUMBER: _ClassVar[int]
    session: str
    count: int
    worker: str
    lease: _duration_pb2.Duration
    no_wait: bool
    request_id: str
    with_settings: bool
    def __init__(self, session: _Optional[str] = ..., count: _Optional[int] = ..., worker: _Optional[str] = ..., lease: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., no_wait: bool = ..., request_id: _Optional[str] = ..., with_settings: bool = ...) -> None: ...

class AskResponse(_message.Message):
    __slots__ = ("candidate", "lease", "offer")
    CANDIDATE_FIELD_NUMBER: _ClassVar[int]
    LEASE_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    candidate: _session_pb2.Candidate
    lease: _duration_pb2.Duration
    offer: int
    def __init__(self, candidate: _Optional[_Union[_session_pb2.Candidate, _Mapping]] = ..., lease: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., offer: _Optional[int] = ...) -> None: ...

class TellRequest(_message.Message):
    __slots__ = ("session", "results")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    session: str
    results: _containers.RepeatedCompositeFieldContainer[CandidateResult]
    def __init__(self, session: _Optional[str] = ..., results: _Optional[_Iterable[_Union[CandidateResult, _Mapping]]] = ...) -> None: ...

class CandidateResult(_message.Message):
    __slots__ = ("candidate_id", "value", "failure", "offer", "outputs", "series", "gradients", "log")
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
    CANDIDATE_ID_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    SERIES_FIELD_NUMBER: _ClassVar[int]
    GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    candidate_id: int
    value: float
    failure: _session_pb2.Failure
    offer: int
    outputs: _containers.ScalarMap[str, float]
    series: _containers.MessageMap[str, _space_pb2.Reals]
    gradients: _containers.MessageMap[str, _space_pb2.Point]
    log: str
    def __init__(self, candidate_id: _Optional[int] = ..., value: _Optional[float] = ..., failure: _Optional[_Union[_session_pb2.Failure, _Mapping]] = ..., offer: _Optional[int] = ..., outputs: _Optional[_Mapping[str, float]] = ..., series: _Optional[_Mapping[str, _space_pb2.Reals]] = ..., gradients: _Optional[_Mapping[str, _space_pb2.Point]] = ..., log: _Optional[str] = ...) -> None: ...

class TellResponse(_message.Message):
    __slots__ = ("accepted", "duplicates", "state", "contradictions", "flawed", "unfit", "flawed_offset", "beyond_limit")
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    CONTRADICTIONS_FIELD_NUMBER: _ClassVar[int]
    FLAWED_FIELD_NUMBER: _ClassVar[int]
    UNFIT_FIELD_NUMBER: _ClassVar[int]
    FLAWED_OFFSET_FIELD_NUMBER: _ClassVar[int]
    BEYOND_LIMIT_FIELD_NUMBER: _ClassVar[int]
    accepted: int
    duplicates: int
    state: _session_pb2.SessionState
    contradictions: int
    flawed: int
    unfit: int
    flawed_offset: int
    beyond_limit: int
    def __init__(self, accepted: _Optional[int] = ..., duplicates: _Optional[int] = ..., state: _Optional[_Union[_session_pb2.SessionState, str]] = ..., contradictions: _Optional[int] = ..., flawed: _Optional[int] = ..., unfit: _Optional[int] = ..., flawed_offset: _Optional[int] = ..., beyond_limit: _Optional[int] = ...) -> None: ...

class RenewLeasesRequest(_message.Message):
    __slots__ = ("session", "candidate_ids")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    CANDIDATE_IDS_FIELD_NUMBER: _ClassVar[int]
    session: str
    candidate_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, session: _Optional[str] = ..., candidate_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class RenewLeasesResponse(_message.Message):
    __slots__ = ("obsolete_ids",)
    OBSOLETE_IDS_FIELD_NUMBER: _ClassVar[int]
    obsolete_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, obsolete_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class ListEvaluationsRequest(_message.Message):
    __slots__ = ("session", "offset", "front_only", "with_discarded", "with_partial", "with_series", "optima_only", "with_gradients")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    FRONT_ONLY_FIELD_NUMBER: _ClassVar[int]
    WITH_DISCARDED_FIELD_NUMBER: _ClassVar[int]
    WITH_PARTIAL_FIELD_NUMBER: _ClassVar[int]
    WITH_SERIES_FIELD_NUMBER: _ClassVar[int]
    OPTIMA_ONLY_FIELD_NUMBER: _ClassVar[int]
    WITH_GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    session: str
    offset: int
    front_only: bool
    with_discarded: bool
    with_partial: bool
    with_series: bool
    optima_only: bool
    with_gradients: bool
    def __init__(self, session: _Optional[str] = ..., offset: _Optional[int] = ..., front_only: bool = ..., with_discarded: bool = ..., with_partial: bool = ..., with_series: bool = ..., optima_only: bool = ..., with_gradients: bool = ...) -> None: ...

class ListEvaluationsResponse(_message.Message):
    __slots__ = ("evaluation", "optimum")
    EVALUATION_FIELD_NUMBER: _ClassVar[int]
    OPTIMUM_FIELD_NUMBER: _ClassVar[int]
    evaluation: _session_pb2.Evaluation
    optimum: _session_pb2.Optimum
    def __init__(self, evaluation: _Optional[_Union[_session_pb2.Evaluation, _Mapping]] = ..., optimum: _Optional[_Union[_session_pb2.Optimum, _Mapping]] = ...) -> None: ...

class GetDistributionRequest(_message.Message):
    __slots__ = ("session", "with_covariance")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    WITH_COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    session: str
    with_covariance: bool
    def __init__(self, session: _Optional[str] = ..., with_covariance: bool = ...) -> None: ...

class GetDistributionResponse(_message.Message):
    __slots__ = ("distribution",)
    DISTRIBUTION_FIELD_NUMBER: _ClassVar[int]
    distribution: _distribution_pb2.Distribution
    def __init__(self, distribution: _Optional[_Union[_distribution_pb2.Distribution, _Mapping]] = ...) -> None: ...

class ReleaseCandidatesRequest(_message.Message):
    __slots__ = ("session", "releases")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    RELEASES_FIELD_NUMBER: _ClassVar[int]
    session: str
    releases: _containers.RepeatedCompositeFieldContainer[Release]
    def __init__(self, session: _Optional[str] = ..., releases: _Optional[_Iterable[_Union[Release, _Mapping]]] = ...) -> None: ...

class Release(_message.Message):
    __slots__ = ("candidate_id", "offer")
    CANDIDATE_ID_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    candidate_id: int
    offer: int
    def __init__(self, candidate_id: _Optional[int] = ..., offer: _Optional[int] = ...) -> None: ...

class ReleaseCandidatesResponse(_message.Message):
    __slots__ = ("released",)
    RELEASED_FIELD_NUMBER: _ClassVar[int]
    released: int
    def __init__(self, released: _Optional[int] = ...) -> None: ...

class ListLeasesRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class ListLeasesResponse(_message.Message):
    __slots__ = ("lease",)
    LEASE_FIELD_NUMBER: _ClassVar[int]
    lease: _session_pb2.Lease
    def __init__(self, lease: _Optional[_Union[_session_pb2.Lease, _Mapping]] = ...) -> None: ...

class ListSessionsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListSessionsResponse(_message.Message):
    __slots__ = ("session", "abridged")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    ABRIDGED_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    abridged: bool
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ..., abridged: bool = ...) -> None: ...

class WatchSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class WatchSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class PauseSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class PauseSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class ResumeSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class ResumeSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class StopSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class StopSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class UpdateSessionRequest(_message.Message):
    __slots__ = ("session", "max_evaluations", "target", "clear_target", "tolerance", "alternatives", "confirm", "max_cost")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    MAX_EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    CLEAR_TARGET_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    ALTERNATIVES_FIELD_NUMBER: _ClassVar[int]
    CONFIRM_FIELD_NUMBER: _ClassVar[int]
    MAX_COST_FIELD_NUMBER: _ClassVar[int]
    session: str
    max_evaluations: int
    target: float
    clear_target: bool
    tolerance: float
    alternatives: int
    confirm: int
    max_cost: float
    def __init__(self, session: _Optional[str] = ..., max_evaluations: _Optional[int] = ..., target: _Optional[float] = ..., clear_target: bool = ..., tolerance: _Optional[float] = ..., alternatives: _Optional[int] = ..., confirm: _Optional[int] = ..., max_cost: _Optional[float] = ...) -> None: ...

class UpdateSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class DeleteSessionRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class DeleteSessionResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class AddEvaluationsRequest(_message.Message):
    __slots__ = ("session", "evaluations", "earlier_copies")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    EARLIER_COPIES_FIELD_NUMBER: _ClassVar[int]
    session: str
    evaluations: _containers.RepeatedCompositeFieldContainer[_session_pb2.Evaluation]
    earlier_copies: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, session: _Optional[str] = ..., evaluations: _Optional[_Iterable[_Union[_session_pb2.Evaluation, _Mapping]]] = ..., earlier_copies: _Optional[_Iterable[int]] = ...) -> None: ...

class AddEvaluationsResponse(_message.Message):
    __slots__ = ("added", "duplicates", "skipped", "discarded")
    ADDED_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    DISCARDED_FIELD_NUMBER: _ClassVar[int]
    added: int
    duplicates: int
    skipped: int
    discarded: int
    def __init__(self, added: _Optional[int] = ..., duplicates: _Optional[int] = ..., skipped: _Optional[int] = ..., discarded: _Optional[int] = ...) -> None: ...

class EnqueuePointsRequest(_message.Message):
    __slots__ = ("session", "points", "earlier_copies")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    EARLIER_COPIES_FIELD_NUMBER: _ClassVar[int]
    session: str
    points: _containers.RepeatedCompositeFieldContainer[_space_pb2.Point]
    earlier_copies: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, session: _Optional[str] = ..., points: _Optional[_Iterable[_Union[_space_pb2.Point, _Mapping]]] = ..., earlier_copies: _Optional[_Iterable[int]] = ...) -> None: ...

class EnqueuePointsResponse(_message.Message):
    __slots__ = ("queued", "duplicates")
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    queued: int
    duplicates: int
    def __init__(self, queued: _Optional[int] = ..., duplicates: _Optional[int] = ...) -> None: ...

class ListIterationsRequest(_message.Message):
    __slots__ = ("session", "offset")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    session: str
    offset: int
    def __init__(self, session: _Optional[str] = ..., offset: _Optional[int] = ...) -> None: ...

class ListIterationsResponse(_message.Message):
    __slots__ = ("iteration",)
    ITERATION_FIELD_NUMBER: _ClassVar[int]
    iteration: _session_pb2.Iteration
    def __init__(self, iteration: _Optional[_Union[_session_pb2.Iteration, _Mapping]] = ...) -> None: ...

class GetReportRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class GetReportResponse(_message.Message):
    __slots__ = ("html",)
    HTML_FIELD_NUMBER: _ClassVar[int]
    html: str
    def __init__(self, html: _Optional[str] = ...) -> None: ...

class ListAlgorithmsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListAlgorithmsResponse(_message.Message):
    __slots__ = ("algorithms",)
    ALGORITHMS_FIELD_NUMBER: _ClassVar[int]
    algorithms: _containers.RepeatedCompositeFieldContainer[_session_pb2.AlgorithmInfo]
    def __init__(self, algorithms: _Optional[_Iterable[_Union[_session_pb2.AlgorithmInfo, _Mapping]]] = ...) -> None: ...
