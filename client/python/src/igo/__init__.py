"""Optimize costly black-box functions on a farm. Start with `minimize`."""

from igo._advice import Advice
from igo._algorithm import Algorithm, AlgorithmInfo
from igo._answer import Confirmation, Interval, ScenarioReport
from igo._client import Client
from igo._errors import (
    AccessError,
    AlreadyExistsError,
    Error,
    EvaluationError,
    InvalidArgumentError,
    NotFoundError,
    UnavailableError,
)
from igo._fit import Estimate, Fit
from igo._history import Distribution, Iteration
from igo._insight import Curve, Insight
from igo._local import local_server
from igo._measurement import Measurement
from igo._objective import Objective
from igo._optimize import fit, minimize
from igo._records import Candidate, Evaluation, Failure, Lease, Optimum, Status
from igo._reporting import RunStopped
from igo._result import InfeasibleError, Result
from igo._scipy import scipy_method
from igo._session import Session
from igo._source import Source
from igo._space import Binary, Categorical, Integer, Parameter, Real, Values
from igo._worker import work

__all__ = [
    "AccessError",
    "Advice",
    "Algorithm",
    "AlgorithmInfo",
    "AlreadyExistsError",
    "Binary",
    "Candidate",
    "Categorical",
    "Client",
    "Confirmation",
    "Curve",
    "Distribution",
    "Error",
    "Estimate",
    "Evaluation",
    "EvaluationError",
    "Failure",
    "Fit",
    "InfeasibleError",
    "Insight",
    "Integer",
    "Interval",
    "InvalidArgumentError",
    "Iteration",
    "Lease",
    "Measurement",
    "NotFoundError",
    "Objective",
    "Optimum",
    "Parameter",
    "Real",
    "Result",
    "RunStopped",
    "ScenarioReport",
    "Session",
    "Source",
    "Status",
    "UnavailableError",
    "Values",
    "fit",
    "local_server",
    "minimize",
    "scipy_method",
    "work",
]
