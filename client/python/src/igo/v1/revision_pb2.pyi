from google.protobuf import timestamp_pb2 as _timestamp_pb2
from igo.v1 import session_pb2 as _session_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Selection(_message.Message):
    __slots__ = ("candidate_ids", "worker", "since", "until", "message", "imported")
    CANDIDATE_IDS_FIELD_NUMBER: _ClassVar[int]
    WORKER_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    UNTIL_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    IMPORTED_FIELD_NUMBER: _ClassVar[int]
    candidate_ids: _containers.RepeatedScalarFieldContainer[int]
    worker: str
    since: _timestamp_pb2.Timestamp
    until: _timestamp_pb2.Timestamp
    message: str
    imported: bool
    def __init__(self, candidate_ids: _Optional[_Iterable[int]] = ..., worker: _Optional[str] = ..., since: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., until: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., message: _Optional[str] = ..., imported: bool = ...) -> None: ...

class RetryResultsRequest(_message.Message):
    __slots__ = ("session", "selection", "dry_run")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    SELECTION_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    session: str
    selection: Selection
    dry_run: bool
    def __init__(self, session: _Optional[str] = ..., selection: _Optional[_Union[Selection, _Mapping]] = ..., dry_run: bool = ...) -> None: ...

class RetryResultsResponse(_message.Message):
    __slots__ = ("candidate_ids",)
    CANDIDATE_IDS_FIELD_NUMBER: _ClassVar[int]
    candidate_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, candidate_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class DiscardResultsRequest(_message.Message):
    __slots__ = ("session", "selection", "dry_run")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    SELECTION_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    session: str
    selection: Selection
    dry_run: bool
    def __init__(self, session: _Optional[str] = ..., selection: _Optional[_Union[Selection, _Mapping]] = ..., dry_run: bool = ...) -> None: ...

class DiscardResultsResponse(_message.Message):
    __slots__ = ("candidate_ids",)
    CANDIDATE_IDS_FIELD_NUMBER: _ClassVar[int]
    candidate_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, candidate_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class AmendSessionRequest(_message.Message):
    __slots__ = ("session", "spec")
    SESSION_FIELD_NUMBER: _ClassVar[int]
    SPEC_FIELD_NUMBER: _ClassVar[int]
    session: str
    spec: _session_pb2.SessionSpec
    def __init__(self, session: _Optional[str] = ..., spec: _Optional[_Union[_session_pb2.SessionSpec, _Mapping]] = ...) -> None: ...

class AmendSessionResponse(_message.Message):
    __slots__ = ("session",)
    SESSION_FIELD_NUMBER: _ClassVar[int]
    session: _session_pb2.Session
    def __init__(self, session: _Optional[_Union[_session_pb2.Session, _Mapping]] = ...) -> None: ...

class NoteEvaluatorRequest(_message.Message):
    __slots__ = ("session", "parts", "replace", "warning", "varying_parts")
    class PartsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    SESSION_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    REPLACE_FIELD_NUMBER: _ClassVar[int]
    WARNING_FIELD_NUMBER: _ClassVar[int]
    VARYING_PARTS_FIELD_NUMBER: _ClassVar[int]
    session: str
    parts: _containers.ScalarMap[str, str]
    replace: bool
    warning: str
    varying_parts: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, session: _Optional[str] = ..., parts: _Optional[_Mapping[str, str]] = ..., replace: bool = ..., warning: _Optional[str] = ..., varying_parts: _Optional[_Iterable[str]] = ...) -> None: ...

class NoteEvaluatorResponse(_message.Message):
    __slots__ = ("differences",)
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    differences: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, differences: _Optional[_Iterable[str]] = ...) -> None: ...
