from igo.v1 import space_pb2 as _space_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class GetInsightsRequest(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: str
    def __init__(self, session: _Optional[str] = ...) -> None: ...

class GetInsightsResponse(_message.Message):
    __slots__ = ("insights", "fit")
    INSIGHTS_FIELD_NUMBER: _ClassVar[int]
    FIT_FIELD_NUMBER: _ClassVar[int]
    insights: _containers.RepeatedCompositeFieldContainer[Insight]
    fit: Fit
    def __init__(self, insights: _Optional[_Iterable[_Union[Insight, _Mapping]]] = ..., fit: _Optional[_Union[Fit, _Mapping]] = ...) -> None: ...

class Fit(_message.Message):
    __slots__ = ("estimates", "correlations", "doubt")
    ESTIMATES_FIELD_NUMBER: _ClassVar[int]
    CORRELATIONS_FIELD_NUMBER: _ClassVar[int]
    DOUBT_FIELD_NUMBER: _ClassVar[int]
    estimates: _containers.RepeatedCompositeFieldContainer[ParameterEstimate]
    correlations: _containers.RepeatedScalarFieldContainer[float]
    doubt: str
    def __init__(self, estimates: _Optional[_Iterable[_Union[ParameterEstimate, _Mapping]]] = ..., correlations: _Optional[_Iterable[float]] = ..., doubt: _Optional[str] = ...) -> None: ...

class ParameterEstimate(_message.Message):
    __slots__ = ("parameter", "index", "value", "error", "low", "high", "determined")
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    DETERMINED_FIELD_NUMBER: _ClassVar[int]
    parameter: str
    index: int
    value: float
    error: float
    low: float
    high: float
    determined: bool
    def __init__(self, parameter: _Optional[str] = ..., index: _Optional[int] = ..., value: _Optional[float] = ..., error: _Optional[float] = ..., low: _Optional[float] = ..., high: _Optional[float] = ..., determined: bool = ...) -> None: ...

class Insight(_message.Message):
    __slots__ = ("objective", "effects", "doubt", "results", "explained")
    OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    EFFECTS_FIELD_NUMBER: _ClassVar[int]
    DOUBT_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    EXPLAINED_FIELD_NUMBER: _ClassVar[int]
    objective: str
    effects: _containers.RepeatedCompositeFieldContainer[Effect]
    doubt: str
    results: int
    explained: float
    def __init__(self, objective: _Optional[str] = ..., effects: _Optional[_Iterable[_Union[Effect, _Mapping]]] = ..., doubt: _Optional[str] = ..., results: _Optional[int] = ..., explained: _Optional[float] = ...) -> None: ...

class Effect(_message.Message):
    __slots__ = ("parameter", "index", "importance", "curve")
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    IMPORTANCE_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    parameter: str
    index: int
    importance: float
    curve: _containers.RepeatedCompositeFieldContainer[Expectation]
    def __init__(self, parameter: _Optional[str] = ..., index: _Optional[int] = ..., importance: _Optional[float] = ..., curve: _Optional[_Iterable[_Union[Expectation, _Mapping]]] = ...) -> None: ...

class Expectation(_message.Message):
    __slots__ = ("at", "value", "low", "high")
    AT_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    at: _space_pb2.Value
    value: float
    low: float
    high: float
    def __init__(self, at: _Optional[_Union[_space_pb2.Value, _Mapping]] = ..., value: _Optional[float] = ..., low: _Optional[float] = ..., high: _Optional[float] = ...) -> None: ...
