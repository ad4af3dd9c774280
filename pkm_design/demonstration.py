"""The demonstration move of a robot, which serves as its task where none is given."""

from typing import NamedTuple, TypedDict

import numpy as np

from pkm_core.arrays import Array, as_vector
from pkm_core.errors import LimitError
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_planner import Plan, plan_move

from .region import intended_region


class TimingOptions(TypedDict, total=False):
    """The keywords of `plan_move` that time the move."""

    duration: float
    acceleration: float
    profile: str


class Demonstration(NamedTuple):
    start: Array
    goal: Array
    options: TimingOptions


def demonstration(robot: Robot) -> Demonstration:
    """Return the start, goal and options of the description's demo, or of a line via home."""
    demo = robot.description.demo
    if demo is None:
        half = intended_region(robot).radius * np.eye(len(robot.axes))[robot.coordinates.linear[0]]
        return Demonstration(robot.home - half, robot.home + half, {"duration": 0.5})
    start, goal = (
        as_vector(demo.start, "demo start", robot.axes),
        as_vector(demo.goal, "demo goal", robot.axes),
    )
    if demo.acceleration:
        return Demonstration(
            start, goal, {"acceleration": demo.acceleration, "profile": "cycloidal"}
        )
    return Demonstration(start, goal, {"duration": demo.duration or 0.5})


def plan_demonstration(dynamics: Dynamics) -> Plan:
    """Plan it at its own pace, or as near to that as the motors allow with a tenth in reserve."""
    start, goal, options = demonstration(dynamics.robot)
    if dynamics.robot.description.demo is None and np.array_equal(start, goal):
        raise LimitError(
            "there is no room for a move around home, which is at a limit or about to collide; "
            "set another `home` or `assembly` in a side file"
        )
    try:
        return plan_move(dynamics, start, goal, effort_scale=0.95, **options)
    except LimitError:
        profile = options.get("profile", "quintic")
        return plan_move(dynamics, start, goal, profile=profile, effort_scale=0.9, speed_scale=0.9)
