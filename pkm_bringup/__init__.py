"""Run a parallel robot: the command line, the nodes, the control loop and the back ends."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control.drive import Command, Drive, DriveError, Feedback

__all__ = ["Command", "Drive", "DriveError", "Feedback"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `pkm --help` does not wait for NumPy and Numba."""
    if name not in __all__:
        raise AttributeError(name)
    from .control import drive

    return getattr(drive, name)
