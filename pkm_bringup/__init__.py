"""Run a parallel robot: the command line, the nodes, the control loop and the back ends."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control.drive import Command, Drive, DriveError, Feedback
    from .simulation import Run, simulate

__all__ = ["Command", "Drive", "DriveError", "Feedback", "Run", "simulate"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `pkm --help` does not wait for NumPy and Numba."""
    if name not in __all__:
        raise AttributeError(name)
    module = ".simulation" if name in ("Run", "simulate") else ".control.drive"
    return getattr(importlib.import_module(module, __name__), name)
