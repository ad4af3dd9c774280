"""Load or compile the kernels before the first request needs them."""

import contextlib

from pkm_core.errors import PkmError

from .linear import pseudo_inverses
from .robot import Robot
from .singularity import crossings


def warm_up(robot: Robot) -> None:
    """Call each kernel once."""
    with contextlib.suppress(PkmError):
        for guess in (None, robot.home):
            robot.forward_kinematics(robot.inverse_kinematics(robot.home), guess)
        robot.singularity(robot.home)
        crossings(robot.solver.velocity_matrices(robot.solver.home[None]).a)
        pseudo_inverses(robot.jacobian(robot.home)[None])
        robot.clearance(robot.home)
        robot.jacobian_derivative(robot.home, robot.home)
