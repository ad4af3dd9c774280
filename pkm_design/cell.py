"""A belt and a row of places, laid out in the region that a robot is meant for."""

from typing import NamedTuple

import numpy as np

from pkm_dynamics import Dynamics
from pkm_kinematics.region import intended_region
from pkm_planner import Conveyor
from pkm_planner.requests import MoveRequest, plan_request

_GRIP_TIME, _RELEASE_TIME = 0.03, 0.01
# What a cycle may lose to planning, s.
_SLACK = 0.08


class Cell(NamedTuple):
    conveyor: Conveyor
    period: float
    """The time between parts at which the robot keeps up."""


def demonstration_cell(dynamics: Dynamics, speed: float = 1.0) -> Cell:
    """Lay the cell out for a robot with x, y and z, which may use a share `speed` of its speed."""
    robot, region = dynamics.robot, intended_region(dynamics.robot)
    radius, columns = region.radius, [robot.axes.index(axis) for axis in "xyz"]
    height = min(0.025, radius / 4, (region.height or radius) / 2)
    offsets = np.array([(x, 0.45, 0) for x in (-0.25, 0, 0.25)] + [(-0.5, -0.4, 0)]) * radius
    poses = np.tile(robot.home, (len(offsets), 1))
    poses[:, columns] += offsets - [0, 0, height]
    start = robot.coordinates.vector(poses[2], "the place")
    arch = plan_request(dynamics, MoveRequest(poses[3], height=height), start, speed)
    period = 2.5 * arch.duration + _GRIP_TIME + _RELEASE_TIME + _SLACK
    conveyor = Conveyor(
        xyz=poses[3, columns] - [1.7 * radius, 0, 0],
        length=4.4 * radius,
        width=0.5 * radius,
        speed=round(0.55 * radius / period, 3) or 1e-3,
        places=poses[:3].ravel(),
        height=height,
        output="gripper",
        grip_time=_GRIP_TIME,
        release_time=_RELEASE_TIME,
    )
    return Cell(conveyor, period)
