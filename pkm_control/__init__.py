"""The control loop and its safety layer, the drives, and the simulated plant."""

import importlib
from typing import TYPE_CHECKING

from .drive import Command, Drive, DriveError, Feedback

if TYPE_CHECKING:
    from .simulation import Run, simulate

__all__ = ["Command", "Drive", "DriveError", "Feedback", "Run", "simulate"]


def __getattr__(name: str) -> object:
    """Import the simulation on first use, so that a real drive starts without MuJoCo."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module(".simulation", __name__), name)
