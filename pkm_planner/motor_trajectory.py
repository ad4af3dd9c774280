"""A trajectory as a ROS message carries it."""

from typing import NamedTuple

from pkm_core.arrays import Array


class MotorTrajectory(NamedTuple):
    """One row a point and one column a motor. What the sender left out is None."""

    time: Array
    position: Array
    velocity: Array | None = None
    acceleration: Array | None = None
    effort: Array | None = None
