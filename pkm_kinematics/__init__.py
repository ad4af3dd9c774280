"""Kinematics of parallel robots."""

from pkm_core.errors import (
    CollisionError,
    ConvergenceError,
    DescriptionError,
    InputError,
    JointLimitError,
    LimitError,
    PkmError,
    SingularityError,
    UnreachableError,
)
from pkm_core.moved import keep_old_paths
from pkm_description.formats.scene_file import read_scene
from pkm_description.read import built_in_robots
from pkm_description.scene import Obstacle, Scene

from .clearance.model import Clearance
from .loading import Diagnosis, check, load
from .robot import PoseFit, Robot
from .singularity import Singularity

__all__ = [
    "Clearance",
    "CollisionError",
    "ConvergenceError",
    "DescriptionError",
    "Diagnosis",
    "InputError",
    "JointLimitError",
    "LimitError",
    "Obstacle",
    "PkmError",
    "PoseFit",
    "Robot",
    "Scene",
    "Singularity",
    "SingularityError",
    "UnreachableError",
    "built_in_robots",
    "check",
    "load",
    "read_scene",
]

keep_old_paths()
