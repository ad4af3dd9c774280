"""Between arrays and JointTrajectory."""

import struct
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration, Time
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_core.ros.frames import seconds_of
from pkm_core.ros.node import floats

from ..motor_trajectory import MotorTrajectory

FIELDS = ("positions", "velocities", "accelerations", "effort")
MAX_POINTS = 50_000


def set_time(message: Time | Duration, seconds: float) -> None:
    """Fill in a Time or a Duration."""
    message.sec, message.nanosec = divmod(round(seconds * 1e9), 10**9)


def to_message(trajectory: MotorTrajectory, motors: Sequence[str]) -> JointTrajectory:
    """Write a trajectory whose columns are in the order of `motors`."""
    points = [JointTrajectoryPoint() for _ in trajectory.time]
    for point, seconds in zip(points, trajectory.time.tolist(), strict=True):
        set_time(point.time_from_start, seconds)
    for field, rows in zip(FIELDS, trajectory[1:], strict=True):
        for point, row in zip(points, () if rows is None else rows, strict=False):
            setattr(point, field, floats(row))
    return JointTrajectory(joint_names=list(motors), points=points)


def serialized(trajectory: MotorTrajectory, motors: Sequence[str]) -> bytes:
    """Write `to_message` as a publisher takes it, without making an object for each point.

    In CDR an array is a count and then its values, each on a multiple of its own size.
    """
    head = bytearray(serialize_message(JointTrajectory(joint_names=list(motors))))
    size = 16  # of the stamp and the empty frame's name, and then of the motors' count and names
    for name in motors:
        size += 4 + -(-(len(name.encode()) + 1) // 4) * 4
    body = head[4 : size + 8] + struct.pack("<I", len(trajectory.time))
    # Only the first point's padding differs from the others'.
    for points in (slice(1), slice(1, None)):
        times, columns, end = trajectory.time[points], [], len(body)
        for rows in trajectory[1:]:
            count = struct.pack("<I", 0 if rows is None else len(motors))
            count += bytes(0 if rows is None else -(end + 4) % 8)
            columns.append(np.tile(np.frombuffer(count, np.uint8), (len(times), 1)))
            if rows is not None:
                columns.append(np.ascontiguousarray(rows[points], "<f8").view(np.uint8))
            end += len(count)
        stamps = np.column_stack(np.divmod(np.rint(times * 1e9).astype(np.int64), 10**9))
        body += np.hstack([*columns, stamps.astype("<i4").view(np.uint8)]).tobytes()
    return bytes(head[:4] + body)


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
