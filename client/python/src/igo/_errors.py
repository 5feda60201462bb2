"""What can go wrong."""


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


class naming:
    """Adds the subject to a conversion's error, since protobuf's own name no field.

    It is a class because every Ask and Tell enters it, and a generator costs twice as much.
    """

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if isinstance(error, (TypeError, ValueError, OverflowError)):
            raise InvalidArgumentError(f"{self._subject}: {error}") from None
