"""Line drawings for the browser view and RViz, as (segments, 2, 3) in the base frame."""

import numpy as np

from pkm_core.arrays import Array
from pkm_design.region import intended_region
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot


def space_axes(robot: Robot) -> Array:
    """Return the direction in space of each linear axis of the pose, one a row."""
    names = [robot.axes[index] for index in robot.coordinates.linear]
    return np.array([[name == axis for axis in "xyz"] for name in names], float)


def workspace_outline(robot: Robot) -> Array:
    """Draw the region that the robot is meant for."""
    region, axes = intended_region(robot), np.pad(space_axes(robot), [(0, 3), (0, 0)])
    angles = np.linspace(0, 2 * np.pi, 65)[:, None]
    rim = robot.solver.tool_positions(robot.solver.home[None]) + region.radius * (
        np.cos(angles) * axes[0] + np.sin(angles) * axes[1]
    )
    bottom, top = (rim + side * region.height / 2 * axes[2] for side in (-1, 1))
    pairs = [(bottom[:-1], bottom[1:]), (top[:-1], top[1:]), (bottom[::16], top[::16])]
    return np.concatenate([np.stack(pair, axis=1) for pair in pairs[: 3 if region.height else 1]])


class ForcePolytope:
    """The forces that the tool can exert, drawn around it at one fixed scale."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, self._axes = dynamics, space_axes(dynamics.robot)
        self._scale = 0.0

    def edges(self, u: Array) -> Array:
        """Draw the polytope at some coordinates. Raises DescriptionError without effort limits."""
        dynamics, robot = self._dynamics, self._dynamics.robot
        if not self._scale:
            largest = np.linalg.norm(dynamics.force_polytope(robot.home).vertices, axis=1).max(
                initial=1e-9
            )
            # A flat one must be wider than the platform, or it is hidden inside.
            self._scale = (0.25 if len(self._axes) > 2 else 0.6) * robot.solver.size / largest
        polytope = dynamics.force_polytope(u)
        vertices, normals = polytope.vertices, polytope.normals
        touching = abs(vertices @ normals.T - polytope.offsets) < 1e-7 * abs(vertices).max(
            initial=0
        )
        # Two vertices share an edge where their common facets leave one direction free.
        pairs = np.transpose(np.triu_indices(len(vertices), 1))
        shared = touching[pairs].all(axis=1)
        enough = shared.sum(axis=1) >= len(self._axes) - 1
        pairs, facets = pairs[enough], shared[enough, :, None] * normals
        if facets.size:
            pairs = pairs[np.linalg.matrix_rank(facets, 1e-7) == len(self._axes) - 1]
        points = robot.solver.tool_positions(u[None]) + self._scale * vertices @ self._axes
        return np.asarray(points[pairs])
