"""Report an unreachable pose as the user gave it, with a hint if its units look wrong."""

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import PkmError, SingularityError, UnreachableError
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot

# Beyond this many limb lengths from home, a pose is more likely a unit error than a near miss.
_FAR = 5


def require_reachable(robot: Robot, u: Array, name: str) -> None:
    """Raise why the robot cannot be at these coordinates, if it cannot."""
    if cause := _ik_error(robot, u):
        raise _named_error(robot, u, name, cause)


def reject_far_poses(robot: Robot, poses: Array, name: str | None = None) -> None:
    """Refuse the goal, or else a waypoint, that is so far away that no plan is worth trying."""
    far = _is_far(robot, poses)
    for index in _goal_first(far)[:2]:
        require_reachable(robot, poses[index], name or _name(index, len(poses)))


def reject_tall_arch(robot: Robot, ends: Array, height: float) -> None:
    """Refuse an arch's height by name, since its corners are no poses that the user gave."""
    if _length_axes(robot).any() and height > 2 * _FAR * robot.solver.size:
        reject_far_poses(robot, ends[1:])
        raise UnreachableError(
            f"a height of {height:g} m is out of reach; "
            f"if that is in millimetres, give {height / 1000:g}"
        )


def trace_to_waypoint(robot: Robot, poses: Array, rails: Array, cause: PkmError) -> PkmError:
    """Trace a refusal along the way to the goal or waypoint behind it, if there is one."""
    u = np.hstack([poses, np.tile(rails, (len(poses), 1))])
    for index in _goal_first(np.arange(len(u)) > 0):
        if not (ik_error := _ik_error(robot, u[index])):
            continue
        name, pose = _name(index, len(u)), u[index, : len(robot.axes)]
        if len(rails) and type(ik_error) is not type(cause):
            break  # other rails may reach it, and the plan failed for another reason
        if type(ik_error) is not type(cause) or _unit_hint(robot, u[index]):
            return _named_error(robot, u[index], name, ik_error)
        still = " with the rails where they are" * bool(len(rails))
        return type(cause)(f"{name} {_format_pose(pose)} cannot be reached{still}; {cause}")
    return cause


def _goal_first(chosen: Array) -> Array:
    return np.roll(np.flatnonzero(chosen), int(chosen[-1]))


def _name(index: int, count: int) -> str:
    return "the goal" if index == count - 1 else "the waypoint"


def _ik_error(robot: Robot, u: Array) -> PkmError | None:
    try:
        robot.inverse_kinematics(u)
    except PkmError as cause:
        return cause
    return None


def _named_error(robot: Robot, u: Array, name: str, cause: PkmError) -> PkmError:
    pose = u[: len(robot.axes)]
    reason = str(cause).removeprefix(f"pose {show(pose)} ")
    hint = "" if isinstance(cause, SingularityError) else _unit_hint(robot, u)
    return type(cause)(f"{name} {_format_pose(pose)} {reason}{hint}")


def _length_axes(robot: Robot) -> Array:
    return np.array([AXIS_UNITS[axis] == "m" for axis in robot.axes])


def _is_far(robot: Robot, poses: Array) -> Array:
    away = abs(poses[:, : len(robot.axes)] - robot.home)
    return np.asarray(
        (away > np.where(_length_axes(robot), _FAR * robot.solver.size, 1e6)).any(axis=1)
    )


def _unit_hint(robot: Robot, u: Array) -> str:
    """Suggest the units in which the pose would be within reach."""
    pose, lengths = u[: len(robot.axes)], _length_axes(robot)
    far, wide = _is_far(robot, u[None])[0], (abs(pose[~lengths]) > 2 * np.pi).any()
    millimetres, degrees = np.where(lengths, 1e-3, 1), np.where(lengths, 1, np.pi / 180)
    for likely, units, scale in (
        (wide and not far, "degrees", degrees),
        (wide and far, "millimetres and degrees", millimetres * degrees),
        (far or abs(pose[lengths]).max(initial=0) >= 2, "millimetres", millimetres),
    ):
        if likely and not _ik_error(robot, np.append(pose * scale, u[len(pose) :])):
            meant = _format_pose(pose * scale, 6)
            return f"; poses are in {_si_units(lengths)}, so if that is in {units}, give {meant}"
    return f"; poses are in {_si_units(lengths)}, not millimetres" if far and lengths.any() else ""


def _si_units(lengths: Array) -> str:
    return " and ".join(["metres"] * bool(lengths.any()) + ["radians"] * (not lengths.all()))


def _format_pose(pose: Array, digits: int = 10) -> str:
    return "(" + ", ".join(f"{0 if abs(x) < 1e-12 else x:.{digits}g}" for x in pose) + ")"
