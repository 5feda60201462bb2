from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Distribution(_message.Message):
    __slots__ = ("gaussian", "bernoulli", "categoricals", "rbm")
    GAUSSIAN_FIELD_NUMBER: _ClassVar[int]
    BERNOULLI_FIELD_NUMBER: _ClassVar[int]
    CATEGORICALS_FIELD_NUMBER: _ClassVar[int]
    RBM_FIELD_NUMBER: _ClassVar[int]
    gaussian: Gaussian
    bernoulli: Bernoulli
    categoricals: _containers.RepeatedCompositeFieldContainer[Probabilities]
    rbm: Rbm
    def __init__(self, gaussian: _Optional[_Union[Gaussian, _Mapping]] = ..., bernoulli: _Optional[_Union[Bernoulli, _Mapping]] = ..., categoricals: _Optional[_Iterable[_Union[Probabilities, _Mapping]]] = ..., rbm: _Optional[_Union[Rbm, _Mapping]] = ...) -> None: ...

class Gaussian(_message.Message):
    __slots__ = ("mean", "variances", "covariance")
    MEAN_FIELD_NUMBER: _ClassVar[int]
    VARIANCES_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    mean: _containers.RepeatedScalarFieldContainer[float]
    variances: _containers.RepeatedScalarFieldContainer[float]
    covariance: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, mean: _Optional[_Iterable[float]] = ..., variances: _Optional[_Iterable[float]] = ..., covariance: _Optional[_Iterable[float]] = ...) -> None: ...

class Bernoulli(_message.Message):
    __slots__ = ("probabilities",)
    PROBABILITIES_FIELD_NUMBER: _ClassVar[int]
    probabilities: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, probabilities: _Optional[_Iterable[float]] = ...) -> None: ...

class Probabilities(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class Rbm(_message.Message):
    __slots__ = ("visible_biases", "hidden_biases", "weights")
    VISIBLE_BIASES_FIELD_NUMBER: _ClassVar[int]
    HIDDEN_BIASES_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    visible_biases: _containers.RepeatedScalarFieldContainer[float]
    hidden_biases: _containers.RepeatedScalarFieldContainer[float]
    weights: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, visible_biases: _Optional[_Iterable[float]] = ..., hidden_biases: _Optional[_Iterable[float]] = ..., weights: _Optional[_Iterable[float]] = ...) -> None: ...
