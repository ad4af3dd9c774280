"""Load or compile the kernels before the first request needs them."""

import contextlib

from pkm_core.errors import PkmError

from .robot import Robot


def warm_up(robot: Robot) -> None:
    """Call each kernel once."""
    with contextlib.suppress(PkmError):
        for guess in (None, robot.home):
            robot.forward_kinematics(robot.inverse_kinematics(robot.home), guess)
        robot.singularity(robot.home)
        robot.clearance(robot.home)
        robot.jacobian_derivative(robot.home, robot.home)
