"""Between errors and the status that an answer carries."""

from pkm_interfaces.msg import Status

from .. import errors

_CODES: dict[type[errors.PkmError], int] = {
    errors.InputError: Status.INVALID,
    errors.UnreachableError: Status.UNREACHABLE,
    errors.SingularityError: Status.SINGULAR,
    errors.LimitError: Status.LIMIT,
    errors.ConvergenceError: Status.NOT_CONVERGED,
    errors.DescriptionError: Status.UNSUPPORTED,
    errors.BusyError: Status.BUSY,
    errors.FaultError: Status.FAULT,
    errors.CanceledError: Status.CANCELED,
    errors.NotReadyError: Status.NOT_READY,
    errors.InternalError: Status.INTERNAL,
}
_ERRORS = {code: kind for kind, code in _CODES.items()}


def status_of(cause: errors.PkmError | None) -> Status:
    """An error has the code of its nearest class that has one."""
    if cause is None:
        return Status()
    code = next((_CODES[kind] for kind in type(cause).__mro__ if kind in _CODES), Status.NOT_READY)
    return Status(code=code, message=str(cause))


def error_of(status: Status) -> errors.PkmError | None:
    """Return the error that a status stands for, unless it is OK."""
    if status.code == Status.OK:
        return None
    return _ERRORS.get(status.code, errors.PkmError)(status.message)


def require_ok(status: Status) -> None:
    """Raise the error that a status stands for."""
    if cause := error_of(status):
        raise cause
