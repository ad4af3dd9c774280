"""Count the whole turns that motors make along a plan, which a pose alone does not tell."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import SingularityError
from pkm_kinematics import Robot
from pkm_kinematics.failures import require_path_in_range


class MotorPath(NamedTuple):
    """The motors' continuous positions, at times close enough to tell one turn from the next."""

    time: Array
    joints: Array

    def with_turns(self, robot: Robot, time: Array, joints: Array) -> Array:
        """Give inverse kinematics at other times the turns of this path."""
        near = np.column_stack([np.interp(time, self.time, motor) for motor in self.joints.T])
        return joints + robot.solver.motor_turns.nearest(near - joints)


def count_turns(
    robot: Robot, time: Array, joints: Array, speeds: Array, start: Array | None
) -> MotorPath:
    """Take the jumps out of inverse kinematics along a motion, with the turns of `start`.

    Raises LimitError if the turns take a motor out of its range.
    """
    solver, spans = robot.solver, np.diff(time)[:, None]
    missing = spans * (speeds[1:] + speeds[:-1]) / 2 - np.diff(joints, axis=0)
    first = 0 * joints[0] if start is None else start - joints[0]
    joints = joints + solver.motor_turns.nearest(np.vstack([first, missing])).cumsum(axis=0)

    # Round a cusp, a limb comes back to the same pose in another posture.
    allowed = 2 * spans * np.maximum(abs(speeds[1:]), abs(speeds[:-1]))
    jumps = (abs(np.diff(joints, axis=0)) - allowed) * solver.levers > 0.1 * solver.size
    if jumps.any():
        step, motor = np.argwhere(jumps)[0]
        raise SingularityError(
            f"at t = {time[step]:.4g} s: the path takes {robot.motors[motor]} "
            "into another working mode"
        )
    require_path_in_range(solver, time, joints)
    return MotorPath(time, joints)
