"""Where a camera stands to show a whole robot."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_kinematics import Robot


class Orbit(NamedTuple):
    """A camera that looks at `focus` from an elevation and an azimuth, in the base's frame."""

    focus: Array
    distance: float
    pitch: float
    yaw: float

    @property
    def position(self) -> Array:
        level = np.cos(self.pitch) * np.array([np.cos(self.yaw), np.sin(self.yaw)])
        return self.focus + self.distance * np.array([*level, np.sin(self.pitch)])


def framing(robot: Robot, distance: float) -> Orbit:
    """Look at the robot at home. `distance` is in diagonals of the box around it."""
    frames = robot.description.frames(robot.joint_positions(robot.home))
    points = np.array([frame[:3, 3] for frame in frames.values()])
    extent = np.ptp(points, axis=0)
    # Between the robot's middle and its tool, which has the marker and the caption around it.
    focus = (points.min(axis=0) + extent / 2 + frames[robot.tool_frame][:3, 3]) / 2
    pitch, yaw = 0.35, 5.2
    if extent[2] < 0.1 * extent.max():  # a flat robot is seen from above
        pitch, yaw = 1.1, 4.71
    elif extent[0] < 0.2 * extent[1]:  # and one in the y-z plane from its front
        yaw = 5.9
    return Orbit(focus, distance * float(np.linalg.norm(extent)), pitch, yaw)
