"""What can go wrong."""

from collections.abc import Iterator
from contextlib import contextmanager


class Error(Exception):
    """The base of igo's errors."""


class UnavailableError(Error):
    """No server answered in time."""


class AccessError(Error):
    """A token or certificate is missing, wrong, or does not allow the call."""


class InvalidArgumentError(Error, ValueError):
    """An address, a spec or a request makes no sense, or exceeds a limit."""


class NotFoundError(Error, LookupError):
    """There is no such session or candidate."""


class AlreadyExistsError(Error):
    """A session of this name has another spec."""


class EvaluationError(Error):
    """The objective has given nothing but failures."""


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Adds the subject to a conversion's error, since protobuf's own name no field."""
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidArgumentError(f"{subject}: {error}") from None
