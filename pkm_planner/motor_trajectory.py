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

    def rows(self, chosen: list[int] | slice) -> "MotorTrajectory":
        """Keep some of the points."""
        return MotorTrajectory._make(None if rows is None else rows[chosen] for rows in self)
