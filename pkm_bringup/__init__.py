"""Run a parallel robot: the command line, the process table and the views."""

import importlib
from typing import TYPE_CHECKING

from pkm_core.moved import keep_old_paths

if TYPE_CHECKING:
    from pkm_control import Command, Drive, DriveError, Feedback, Run, simulate

    from .ros.robot_client import Client

# All but the first are pkm_control's, and were released here.
__all__ = ["Client", "Command", "Drive", "DriveError", "Feedback", "Run", "simulate"]

keep_old_paths()


def __getattr__(name: str) -> object:
    """Import on first use, so that `pkm --help` does not wait for NumPy and Numba."""
    if name not in __all__:
        raise AttributeError(name)
    module = "pkm_bringup.ros.robot_client" if name == "Client" else "pkm_control"
    return getattr(importlib.import_module(module), name)
