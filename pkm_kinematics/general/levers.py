"""The lengths that make angles comparable with translations."""

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description

from .task import Task


def find_levers(description: Description, size: float) -> Array:
    """Measure each rotary motor's arm, out to the next joint or loop that is off its axis."""
    frames, levers = description.frames(), []
    points = [(j.child, frames[j.child]) for j in description.joints.values()]
    points += [(k.parent, frames[k.parent] @ k.parent_frame) for k in description.loops]
    points += [(k.child, frames[k.child] @ k.child_frame) for k in description.loops]
    for motor in (description.joints[name] for name in description.motors):
        origin = frames[motor.child]
        radii = (
            np.linalg.norm(np.cross(origin[:3, :3] @ motor.axis, (point - origin)[:3, 3]))
            for link, point in points
            if motor in description.chain(link)
        )
        arm = next((radius for radius in radii if radius > 0.05 * size), size)
        levers.append(arm if motor.kind == "revolute" else 1.0)
    return np.array(levers)


def find_scales(task: Task, home: Array, levers: Array) -> Array:
    """Weigh the pose's angles by how much they move the motors at a home state."""
    size = task.mechanism.size
    columns = task.motions(home[None], task.mechanism.motors).slopes[0] * levers[:, None]
    lengths, linear = np.linalg.norm(columns, axis=0), task.coordinates < 3
    reference = lengths[linear].mean() if linear.any() else 1.0
    return np.where(task.angles, (lengths / max(reference, 1e-9)).clip(1e-3 * size, 10 * size), 1.0)
