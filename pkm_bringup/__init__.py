"""Run a parallel robot: the command line, the process table and the views."""

import importlib
from typing import TYPE_CHECKING

from pkm_core.moved import keep_old_paths

if TYPE_CHECKING:
    from pkm_control import Command, Drive, DriveError, Feedback, Run, simulate

# These are pkm_control's, and were released here.
__all__ = ["Command", "Drive", "DriveError", "Feedback", "Run", "simulate"]

keep_old_paths()


def __getattr__(name: str) -> object:
    """Import on first use, so that `pkm --help` does not wait for NumPy and Numba."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module("pkm_control"), name)
