"""Between arrays and JointTrajectory."""

from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration, Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.ros.node import floats

from ..motor_trajectory import MotorTrajectory

FIELDS = ("positions", "velocities", "accelerations", "effort")
MAX_POINTS = 50_000


def set_time(message: Time | Duration, seconds: float) -> None:
    """Fill in a Time or a Duration."""
    message.sec, message.nanosec = divmod(round(seconds * 1e9), 10**9)


def seconds_of(message: Time | Duration) -> float:
    """Read a Time or a Duration."""
    return float(message.sec + 1e-9 * message.nanosec)


def to_message(trajectory: MotorTrajectory, motors: Sequence[str]) -> JointTrajectory:
    """Write a trajectory whose columns are in the order of `motors`."""
    points = [JointTrajectoryPoint() for _ in trajectory.time]
    for point, seconds in zip(points, trajectory.time.tolist(), strict=True):
        set_time(point.time_from_start, seconds)
    for field, rows in zip(FIELDS, trajectory[1:], strict=True):
        for point, row in zip(points, () if rows is None else rows, strict=False):
            setattr(point, field, floats(row))
    return JointTrajectory(joint_names=list(motors), points=points)


def from_message(message: JointTrajectory, motors: Sequence[str]) -> MotorTrajectory:
    """Read a trajectory, with its columns in the order of `motors`."""
    if sorted(message.joint_names) != sorted(motors):
        raise InputError(f"the trajectory must name the motors {', '.join(motors)}")
    if not 0 < len(message.points) <= MAX_POINTS:
        raise InputError(f"a trajectory needs 1 to {MAX_POINTS} points, got {len(message.points)}")
    order = [message.joint_names.index(motor) for motor in motors]

    def column(field: str) -> Array:
        rows = [getattr(point, field) for point in message.points]
        if any(len(row) != len(motors) for row in rows):
            optional = ", or none may have any" * (field != "positions")
            raise InputError(f"every point of the trajectory needs {len(motors)} {field}{optional}")
        return np.ascontiguousarray(np.array(rows)[:, order])

    return MotorTrajectory(
        np.array([seconds_of(point.time_from_start) for point in message.points]),
        column("positions"),
        *(
            column(field) if any(getattr(point, field) for point in message.points) else None
            for field in FIELDS[1:]
        ),
    )
