"""Load or compile the kernels before the first request needs them."""

import contextlib

import numpy as np

from pkm_core.errors import PkmError
from pkm_kinematics.warm_up import warm_up as warm_up_kinematics

from .dynamics import Dynamics


def warm_up(dynamics: Dynamics) -> None:
    """Call each kernel once. A robot without limits or masses skips some of them."""
    warm_up_kinematics(dynamics.robot)
    home = dynamics.robot.home
    with contextlib.suppress(PkmError):
        torques = dynamics.torques(home, 0 * home, 0 * home)
        dynamics.torques(home, 0 * home, 0 * home, "within_limits", return_valid=True)
        dynamics.torques(home, 0 * home, 0 * home, return_valid=True)
        dynamics.acceleration(home, np.zeros_like(home), torques)
        dynamics.isotropic_acceleration(home)
        dynamics.force_polytope(home)
