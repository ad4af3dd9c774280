"""From what a client asks of a live robot to a plan."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector, require_finite
from pkm_core.errors import InputError, SingularityError, unknown
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution.distributor import DISTRIBUTIONS
from pkm_kinematics import Robot
from pkm_kinematics.singularity import ESCAPE_SHARE

from .limits import MIN_MARGIN
from .look_ahead import OBJECTIVES
from .pace import efforts_set_pace
from .paths import MAX_WAYPOINTS, Path
from .plan import Plan
from .planning import PLANNERS, PROFILES, plan_move, plan_path

# The share of each effort limit that a plan may use. The rest is for feedback.
PACED_EFFORT, _FASTEST_EFFORT = 0.95, 0.85
_NAMES = {
    "profile": PROFILES,
    "planner": PLANNERS,
    "objective": OBJECTIVES,
    "distribution": DISTRIBUTIONS,
}


@dataclass(frozen=True)
class MoveRequest:
    """The fields of Move.action, and the further ones of Step.msg. Zero or empty is the default."""

    target: ArrayLike = ()
    via: ArrayLike = ()
    height: float = 0.0
    blend: float = 0.0
    duration: float = 0.0
    acceleration: float = 0.0
    profile: str = ""
    planner: str = ""
    objective: str = ""
    avoid: bool = False
    effort_scale: float = 0.0
    speed_scale: float = 0.0
    max_effort_rate: float = 0.0
    min_margin: float = 0.0
    distribution: str = ""
    preposition: bool | None = None


def poses(values: ArrayLike, name: str, robot: Robot, most: int = MAX_WAYPOINTS - 2) -> Array:
    """Split a flat list into poses."""
    flat, width = as_floats(values, name).ravel(), len(robot.axes)
    if len(flat) % width or len(flat) > most * width:
        raise InputError(
            f"{name} needs {width} values a pose, for at most {most} poses; got {len(flat)}"
        )
    return flat.reshape(-1, width)


def check_request(robot: Robot, request: MoveRequest) -> None:
    """Raise what is wrong with a request, as far as that shows without planning it."""
    for field in fields(MoveRequest):
        value = getattr(request, field.name)
        if type(field.default) is float:
            as_number(value, field.name)
        elif field.name in _NAMES and value and value not in _NAMES[field.name]:
            raise InputError(unknown(field.name, value, _NAMES[field.name]))
    robot.coordinates.vector(request.target, "target")
    require_finite(via := poses(request.via, "via", robot), "via")
    if request.height and len(via):
        raise InputError("give a height or via points, not both")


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
    escape: bool = True,
    repeat: bool = False,
) -> Plan:
    """Plan from `start` and the turns of `guess`, using a share `speed` of the robot's speed.

    Only where the robot really is may it `escape` from a collision.
    """
    robot = dynamics.robot
    check_request(robot, request)
    duration, paced = request.duration or None, bool(request.duration or request.acceleration)
    fastest = "smooth" if efforts_set_pace(dynamics) else "quintic"
    options: dict[str, Any] = {
        "acceleration": request.acceleration or None,
        "profile": request.profile or ("quintic" if paced else fastest),
        "planner": request.planner or "auto",
        "objective": request.objective or "margin",
        "effort_scale": request.effort_scale or (PACED_EFFORT if paced else _FASTEST_EFFORT),
        "speed_scale": min(request.speed_scale or 1.0, speed)
        if paced
        else request.speed_scale or 1,
        "max_effort_rate": request.max_effort_rate or None,
        "distribution": request.distribution or None,
        "preposition": request.preposition,
        "min_margin": request.min_margin or _least_margin(robot, start),
        "guess": guess,
        "repeat": repeat,
        "avoid": request.avoid,
        "escape": escape,
    }
    height, blend, via = request.height, request.blend, poses(request.via, "via", robot)
    if len(via) or (height and blend):
        here, target = start[: len(robot.axes)], as_vector(request.target, "target", robot.axes)
        path = (
            Path.arch(robot, here, target, height, blend)
            if height
            else Path(np.vstack([here, via, target]), blend)
        )
        plan = plan_path(dynamics, path, duration, redundancy=start[len(here) :], **options)
    else:
        plan = plan_move(dynamics, start, request.target, duration, height=height, **options)
    if plan.margin[-1] < (least := request.min_margin or MIN_MARGIN):
        raise SingularityError(
            f"the target's singularity margin of {plan.margin[-1]:.2g} is under {least}"
        )
    return plan if paced or speed == 1 else plan.slowed(1 / speed)
