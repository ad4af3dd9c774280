"""Descriptions and kinematics of parallel robots."""

from .description.read import built_in_robots
from .errors import (
    ConvergenceError,
    DescriptionError,
    InputError,
    LimitError,
    PkmError,
    SingularityError,
    UnreachableError,
)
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
