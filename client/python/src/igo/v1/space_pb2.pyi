from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Parameter(_message.Message):
    __slots__ = ("name", "size", "real", "integer", "categorical", "binary", "step", "values", "mins", "maxes", "when", "distinct", "scatter", "relative_scatter")
    class WhenEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Choices
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Choices, _Mapping]] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    CATEGORICAL_FIELD_NUMBER: _ClassVar[int]
    BINARY_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    MINS_FIELD_NUMBER: _ClassVar[int]
    MAXES_FIELD_NUMBER: _ClassVar[int]
    WHEN_FIELD_NUMBER: _ClassVar[int]
    DISTINCT_FIELD_NUMBER: _ClassVar[int]
    SCATTER_FIELD_NUMBER: _ClassVar[int]
    RELATIVE_SCATTER_FIELD_NUMBER: _ClassVar[int]
    name: str
    size: int
    real: Real
    integer: Integer
    categorical: Categorical
    binary: Binary
    step: float
    values: _containers.RepeatedScalarFieldContainer[float]
    mins: _containers.RepeatedScalarFieldContainer[float]
    maxes: _containers.RepeatedScalarFieldContainer[float]
    when: _containers.MessageMap[str, Choices]
    distinct: bool
    scatter: float
    relative_scatter: bool
    def __init__(self, name: _Optional[str] = ..., size: _Optional[int] = ..., real: _Optional[_Union[Real, _Mapping]] = ..., integer: _Optional[_Union[Integer, _Mapping]] = ..., categorical: _Optional[_Union[Categorical, _Mapping]] = ..., binary: _Optional[_Union[Binary, _Mapping]] = ..., step: _Optional[float] = ..., values: _Optional[_Iterable[float]] = ..., mins: _Optional[_Iterable[float]] = ..., maxes: _Optional[_Iterable[float]] = ..., when: _Optional[_Mapping[str, Choices]] = ..., distinct: bool = ..., scatter: _Optional[float] = ..., relative_scatter: bool = ...) -> None: ...

class Real(_message.Message):
    __slots__ = ("min", "max", "log", "start", "spread")
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    SPREAD_FIELD_NUMBER: _ClassVar[int]
    min: float
    max: float
    log: bool
    start: _containers.RepeatedScalarFieldContainer[float]
    spread: float
    def __init__(self, min: _Optional[float] = ..., max: _Optional[float] = ..., log: bool = ..., start: _Optional[_Iterable[float]] = ..., spread: _Optional[float] = ...) -> None: ...

class Integer(_message.Message):
    __slots__ = ("min", "max", "log", "start")
    MIN_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    LOG_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    min: int
    max: int
    log: bool
    start: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, min: _Optional[int] = ..., max: _Optional[int] = ..., log: bool = ..., start: _Optional[_Iterable[int]] = ...) -> None: ...

class Categorical(_message.Message):
    __slots__ = ("choices", "start", "literals")
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    LITERALS_FIELD_NUMBER: _ClassVar[int]
    choices: _containers.RepeatedScalarFieldContainer[str]
    start: _containers.RepeatedScalarFieldContainer[str]
    literals: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, choices: _Optional[_Iterable[str]] = ..., start: _Optional[_Iterable[str]] = ..., literals: _Optional[_Iterable[int]] = ...) -> None: ...

class Binary(_message.Message):
    __slots__ = ("start",)
    START_FIELD_NUMBER: _ClassVar[int]
    start: _containers.RepeatedScalarFieldContainer[bool]
    def __init__(self, start: _Optional[_Iterable[bool]] = ...) -> None: ...

class Value(_message.Message):
    __slots__ = ("real", "integer", "choice", "bit", "reals", "integers", "choices", "bits")
    REAL_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    CHOICE_FIELD_NUMBER: _ClassVar[int]
    BIT_FIELD_NUMBER: _ClassVar[int]
    REALS_FIELD_NUMBER: _ClassVar[int]
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    CHOICES_FIELD_NUMBER: _ClassVar[int]
    BITS_FIELD_NUMBER: _ClassVar[int]
    real: float
    integer: int
    choice: str
    bit: bool
    reals: Reals
    integers: Integers
    choices: Choices
    bits: Bits
    def __init__(self, real: _Optional[float] = ..., integer: _Optional[int] = ..., choice: _Optional[str] = ..., bit: bool = ..., reals: _Optional[_Union[Reals, _Mapping]] = ..., integers: _Optional[_Union[Integers, _Mapping]] = ..., choices: _Optional[_Union[Choices, _Mapping]] = ..., bits: _Optional[_Union[Bits, _Mapping]] = ...) -> None: ...

class Point(_message.Message):
    __slots__ = ("values",)
    class ValuesEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Value
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Value, _Mapping]] = ...) -> None: ...
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.MessageMap[str, Value]
    def __init__(self, values: _Optional[_Mapping[str, Value]] = ...) -> None: ...

class Reals(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class Integers(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, values: _Optional[_Iterable[int]] = ...) -> None: ...

class Choices(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, values: _Optional[_Iterable[str]] = ...) -> None: ...

class Bits(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[bool]
    def __init__(self, values: _Optional[_Iterable[bool]] = ...) -> None: ...
