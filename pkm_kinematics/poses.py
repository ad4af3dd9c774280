"""Between a robot's pose and the frames and twists in which ROS gives one."""

from collections.abc import Sequence

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import transform
from pkm_description.model import AXES

# RViz computes in single precision, which must not disturb the axes that were not dragged.
_ROUNDING = 1e-5


def frame_of_pose(axes: Sequence[str], pose: Array, tool: Array) -> Array:
    """Return a pose as a frame. `tool` supplies whichever of x, y and z the pose lacks."""
    full = np.concatenate([tool, np.zeros(3)])
    full[[AXES.index(axis) for axis in axes]] = pose
    return transform(full[:3], full[3:])


def twist_matrix(axes: Sequence[str], pose: Array) -> Array:
    """Return the twist, linear and then angular, that each axis gives the frame: (6, axes)."""
    chosen, full, matrix = [AXES.index(axis) for axis in axes], np.zeros(6), np.eye(6)
    full[chosen] = pose
    matrix[3:, 3] = transform(rpy=full[3:])[:3, 0]
    matrix[3:5, 4] = -np.sin(full[5]), np.cos(full[5])
    return matrix[:, chosen]


def pose_of_frame(axes: Sequence[str], near: Array, frame: Array) -> Array:
    """Invert `frame_of_pose`. Angles go on from `near`, so they can turn past half a turn."""
    chosen = [AXES.index(axis) for axis in axes]
    turning = [index for index in chosen if index >= 3]
    full = np.zeros(6)
    full[chosen] = near
    full[:3] = frame[:3, 3]
    # Newton's method. Its first step is exact for a turn about one angle's own axis.
    for _ in range(8 if turning else 0):
        from scipy.spatial.transform import Rotation

        error = Rotation.from_matrix(frame[:3, :3] @ transform(rpy=full[3:])[:3, :3].T).as_rotvec()
        step = np.linalg.lstsq(twist_matrix(AXES, full)[3:, turning], error, rcond=1e-6)[0]
        full[turning] += step
        if abs(step).max() < 1e-12:
            break
    return np.where(abs(full[chosen] - near) < _ROUNDING, near, full[chosen])
