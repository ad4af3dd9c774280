"""Read stamps and frames from ROS's messages."""

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Pose

from ..arrays import Array, require_finite


def seconds_of(message: Time | Duration) -> float:
    """Read a Time or a Duration."""
    return float(message.sec + 1e-9 * message.nanosec)


def frame_of(pose: Pose) -> Array:
    """Return a 4 × 4 frame, or raise InputError. A quaternion of zeros is no turn."""
    point, turn = pose.position, pose.orientation
    values = np.array([point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w]).clip(-1e9, 1e9)
    require_finite(values, "the pose")
    x, y, z, w = values[3:] / (np.linalg.norm(values[3:]) or 1.0)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    frame = np.eye(4)
    frame[:3, :3] += 2 * w * cross + 2 * cross @ cross
    frame[:3, 3] = values[:3]
    return frame
