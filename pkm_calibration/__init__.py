"""A robot's geometry and dynamics, from measurements."""

from .calibration import Calibration, HeldOutErrors, Outlier, calibrate
from .identification import Forces, Identification, identify
from .results import Parameter
from .suggestion import suggest_poses

__all__ = [
    "Calibration",
    "Forces",
    "HeldOutErrors",
    "Identification",
    "Outlier",
    "Parameter",
    "calibrate",
    "identify",
    "suggest_poses",
]
