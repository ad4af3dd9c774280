"""From the fields that Move and PlanMove share to a plan."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from pkm_interfaces.action import Move
from pkm_interfaces.srv import PlanMove

from pkm_core.arrays import Array, as_number, as_vector
from pkm_core.errors import InputError, SingularityError
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_kinematics.singularity import ESCAPE_SHARE

from ..limits import MIN_MARGIN
from ..paths import Path
from ..plan import Plan
from ..planning import plan_move, plan_path

MoveRequest: TypeAlias = Move.Goal | PlanMove.Request

MAX_WAYPOINTS = 200
# The share of each effort limit that a plan may use. The rest is for feedback.
_PACED_EFFORT, _FASTEST_EFFORT = 0.95, 0.85


def poses(values: Sequence[float], name: str, robot: Robot) -> Array:
    """Split a flat list into poses."""
    width = len(robot.axes)
    if len(values) % width or len(values) > MAX_WAYPOINTS * width:
        raise InputError(
            f"{name} needs {width} values a pose, for at most {MAX_WAYPOINTS} poses; got "
            f"{len(values)}"
        )
    return np.reshape(values, (-1, width))


def _least_margin(robot: Robot, start: Array) -> float:
    """A fault can leave the robot nearer to a singularity than a plan may go. Let it get out."""
    margin = float(robot.singularity(start).margin)
    return MIN_MARGIN if margin >= MIN_MARGIN else ESCAPE_SHARE * margin


def plan_request(
    dynamics: Dynamics,
    request: MoveRequest,
    start: Array,
    speed: float,
    guess: Array | None = None,
    avoid: bool = False,
) -> Plan:
    """Plan from `start` and the turns of `guess`, using a share `speed` of the robot's speed."""
    robot = dynamics.robot
    duration, peak = (
        as_number(request.duration, "duration"),
        as_number(request.acceleration, "acceleration"),
    )
    paced = bool(duration or peak)
    options: dict[str, Any] = {
        "acceleration": peak or None,
        "profile": request.profile or ("quintic" if paced else "smooth"),
        "planner": request.planner or "auto",
        "objective": request.objective or "margin",
        "effort_scale": _PACED_EFFORT if paced else _FASTEST_EFFORT,
        "speed_scale": speed if paced else 1.0,
        "guess": guess,
        "min_margin": _least_margin(robot, start),
        "avoid": avoid,
        "escape": not getattr(request, "start", None),  # only from where the robot really is
    }
    height, blend = as_number(request.height, "height"), as_number(request.blend, "blend")
    via = poses(request.via, "via", robot)
    if height and len(via):
        raise InputError("give a height or via points, not both")
    if len(via) or (height and blend):
        here, target = start[: len(robot.axes)], as_vector(request.target, "target", robot.axes)
        path = (
            Path.arch(robot, here, target, height, blend)
            if height
            else Path([here, *via, target], blend)
        )
        plan = plan_path(dynamics, path, duration or None, redundancy=start[len(here) :], **options)
    else:
        robot.coordinates.vector(request.target, "target")
        plan = plan_move(
            dynamics, start, request.target, duration or None, height=height, **options
        )
    if plan.margin[-1] < MIN_MARGIN:
        raise SingularityError(
            f"the target's singularity margin of {plan.margin[-1]:.2g} is under {MIN_MARGIN}"
        )
    return plan if paced or speed == 1 else plan.slowed(1 / speed)
