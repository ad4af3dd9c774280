"""Between a robot's pose and the frame of the handle that a person drags."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from pkm_core.arrays import Array
from pkm_description.frames import transform
from pkm_description.model import AXES

# RViz computes in single precision, which must not disturb the axes that were not dragged.
_ROUNDING = 1e-5


def handle_frame(axes: Sequence[str], pose: Array, tool: Array) -> Array:
    """Place the handle at a pose. `tool` supplies whichever of x, y and z the pose lacks."""
    full = np.concatenate([tool, np.zeros(3)])
    full[[AXES.index(axis) for axis in axes]] = pose
    return transform(full[:3], full[3:])


def dragged_pose(axes: Sequence[str], near: Array, frame: Array) -> Array:
    """Invert `handle_frame`. Angles go on from `near`, so a drag can turn past half a turn."""
    chosen = [AXES.index(axis) for axis in axes]
    turning = [index for index in chosen if index >= 3]
    full = np.zeros(6)
    full[chosen] = near
    full[:3] = frame[:3, 3]
    # Newton's method. Its first step is exact for a turn about one angle's own axis.
    for _ in range(8 if turning else 0):
        rotation = transform(rpy=full[3:])[:3, :3]
        hinges = np.array([rotation[:, 0], [-np.sin(full[5]), np.cos(full[5]), 0], [0, 0, 1]])
        error = Rotation.from_matrix(frame[:3, :3] @ rotation.T).as_rotvec()
        full[turning] += np.linalg.lstsq(hinges[np.subtract(turning, 3)].T, error, rcond=1e-6)[0]
    return np.where(abs(full[chosen] - near) < _ROUNDING, near, full[chosen])
