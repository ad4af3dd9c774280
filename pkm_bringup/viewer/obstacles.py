"""How both views show an obstacle."""

import numpy as np

from pkm_description.frames import transform
from pkm_description.model import Shape
from pkm_description.scene import Obstacle
from pkm_kinematics import Robot

# An obstacle is translucent, so that it does not hide the robot.
_OBSTACLE, _HELD = np.array([0.75, 0.25, 0.25, 0.55]), np.array([0.2, 0.7, 0.3, 1.0])
_PLANE = np.array([0.55, 0.5, 0.45, 0.35])


def drawn_shape(robot: Robot, obstacle: Obstacle) -> Shape:
    """Draw a plane as a thin slab where it comes nearest to the tool's home."""
    if obstacle.kind != "plane":
        color = _HELD if obstacle.held else _OBSTACLE
        return Shape(obstacle.kind, obstacle.size, obstacle.origin, color)
    home = robot.solver.tool_positions(robot.solver.home[None])[0]
    x, y, _ = obstacle.origin[:3, :3].T @ (home - obstacle.xyz)
    sides = robot.solver.size * np.array([2.5, 2.5, 0.004])
    return Shape("box", sides, obstacle.origin @ transform((x, y, -sides[2] / 2)), _PLANE)
