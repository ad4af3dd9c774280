"""Kinematics of parallel robots."""

from pkm_core.errors import (
    ConvergenceError,
    DescriptionError,
    InputError,
    LimitError,
    PkmError,
    SingularityError,
    UnreachableError,
)
from pkm_core.moved import keep_old_paths
from pkm_description.read import built_in_robots

from .loading import Diagnosis, check, load
from .robot import PoseFit, Robot
from .singularity import Singularity

__all__ = [
    "ConvergenceError",
    "DescriptionError",
    "Diagnosis",
    "InputError",
    "LimitError",
    "PkmError",
    "PoseFit",
    "Robot",
    "Singularity",
    "SingularityError",
    "UnreachableError",
    "built_in_robots",
    "check",
    "load",
]

keep_old_paths()
