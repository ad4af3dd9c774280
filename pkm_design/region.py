"""The region that a design must serve."""

import logging

from pkm_core.arrays import as_number
from pkm_kinematics import Robot
from pkm_kinematics.region import Cylinder, axis_length, intended_region, uniform_poses

__all__ = ["Cylinder", "axis_length", "intended_region", "required_region", "uniform_poses"]


def required_region(robot: Robot, radius: float | None, height: float | None) -> Cylinder:
    """Return the intended region, with another radius or height where one is given."""
    region = intended_region(robot)
    if height and len(robot.coordinates.linear) < 3:
        logging.getLogger("pkm").warning("%s has a flat workspace: height is unused", robot.name)
    radius = region.radius if radius is None else as_number(radius, "radius")
    height = region.height if height is None else as_number(height, "height")
    return Cylinder(
        robot.home, radius, height if len(robot.coordinates.linear) > 2 else 0.0, region.turn
    )
