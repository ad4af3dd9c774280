"""Every error that the suite raises on purpose."""

import difflib
from collections.abc import Iterable


class PkmError(Exception):
    """Base of all errors. The message is one line that names the cause."""


class InputError(PkmError, ValueError):
    """An argument has the wrong shape, a value that is not finite, or an unknown name."""


class ReadOnlyError(PkmError, AttributeError):
    """An attribute was assigned that is fixed when its object is made."""


class DescriptionError(PkmError):
    """A robot description cannot be read, or lacks something."""


class UnreachableError(PkmError):
    """No assembly of the robot gives that pose, or those motor positions."""


class SingularityError(PkmError):
    """The robot is at, or too near, a singularity."""


class LimitError(PkmError):
    """A position, speed or effort is beyond a limit."""


class CollisionError(LimitError):
    """Two links, or a link and the scene, would collide."""


class JointLimitError(LimitError):
    """A passive joint would leave its range, or a ball joint its cone."""


class ConvergenceError(PkmError):
    """An iterative method stopped short of an answer."""


class RodForceError(LimitError):
    """A rod, or another joint with a force limit, would carry too much."""


class ThermalError(LimitError):
    """A motor would exceed its continuous torque for too long."""


class NotReadyError(PkmError):
    """The robot is disabled, or has a latched fault."""


class BusyError(PkmError):
    """The robot is already moving."""


class FaultError(NotReadyError):
    """A stop or a fault ended a goal."""


class CanceledError(PkmError):
    """A goal was canceled by its client."""


class InternalError(PkmError):
    """A node reports a defect of its own."""


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """Answer a wrong name with the valid ones, or the nearest of them if there are many."""
    names = list(valid)
    if not names:
        return f"unknown {what} {name!r}; there are none"
    if len(names) <= 12:
        return f"unknown {what} {name!r}; choose from {', '.join(names)}"
    by_lower = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=3, cutoff=0)
    return f"unknown {what} {name!r}; the nearest are {', '.join(by_lower[n] for n in nearest)}"
