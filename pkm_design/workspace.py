"""Where a robot can go, with its angles and rails at home."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import InputError
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot
from pkm_kinematics.robot import clearances

from .indices import SAFE_MARGIN, signed_margin
from .region import Cylinder, axis_length


@dataclass(frozen=True, eq=False)
class WorkspaceMap:
    """A grid over the pose's linear axes, or its angles if it has none, with home on a node."""

    grid: tuple[Array, ...]
    margin: Array
    """NaN out of reach or not clear, and negative across a parallel singularity from home."""
    free: Mask
    """The nodes that can be reached from home with a margin of at least 0.05 all the way."""
    largest_cylinder: Cylinder
    """The one of most volume in the free nodes, on the vertical through home."""

    def volume(self, nodes: Mask) -> float:
        """Return the volume of some nodes: an area for a planar robot."""
        return float(nodes.sum() * np.prod([axis[1] - axis[0] for axis in self.grid]))


class AxesMap(NamedTuple):
    """The first three fields of a `WorkspaceMap`, over any axes."""

    grid: tuple[Array, ...]
    margin: Array
    free: Mask


class _VisitedNodes(NamedTuple):
    nodes: Array
    margins: Array


def map_workspace(robot: Robot, resolution: int | None = None) -> WorkspaceMap:
    """Grow the reachable set outward from home, on about `resolution` nodes a side."""
    count = len(robot.coordinates.linear)
    if resolution is None:
        resolution = (201, 141, 61)[count - 1]
    if not 5 <= resolution <= (10_000, 1000, 200)[count - 1]:
        raise InputError(f"the resolution must be from 5 to {(10_000, 1000, 200)[count - 1]}")
    grid, margin, free = map_axes(robot, robot.coordinates.linear, resolution)
    return WorkspaceMap(grid, margin, free, _largest_cylinder(robot, grid, free))


def turn_limit(robot: Robot, axis: int) -> float:
    """Say how far from home an axis goes before its orientations repeat."""
    name = robot.axes[axis]
    if AXIS_UNITS[name] != "rad":
        return np.inf
    return np.pi / 2 if name == "pitch" and {"roll", "yaw"} <= set(robot.axes) else np.pi


def map_axes(robot: Robot, axes: Sequence[int], resolution: int) -> AxesMap:
    """Map some axes of the pose, with the others at home."""
    from scipy import ndimage

    if cause := clearances(robot).pose_violation(robot.solver.home):
        raise type(cause)(f"the map grows from home, where {cause}")
    limits = np.array([turn_limit(robot, axis) for axis in axes])
    extents = [[_reach_along(robot, axis, sign) for sign in (-1, 1)] for axis in axes]
    cell = np.minimum(extents, limits[:, None]).sum(axis=1).max() / resolution
    max_cells = np.minimum(2 * resolution, limits / cell).astype(int)
    nodes, found = _flood_fill(robot, list(axes), cell, max_cells)

    low, high = nodes.min(axis=0), nodes.max(axis=0)
    margin = np.full(high - low + 1, np.nan)
    margin[tuple((nodes - low).T)] = found
    labels = ndimage.label(margin >= SAFE_MARGIN)[0]
    free = (labels == labels[tuple(-low)]) & (labels > 0)
    lines = zip(robot.home[list(axes)], low, high, strict=True)
    grid = tuple(home + cell * np.arange(first, last + 1) for home, first, last in lines)
    return AxesMap(grid, margin, free)


def _flood_fill(robot: Robot, axes: list[int], cell: float, max_cells: Array) -> _VisitedNodes:
    """Visit the nodes next to reachable ones, up to `max_cells` from home along each axis."""
    count = len(axes)
    steps = np.vstack([np.eye(count, dtype=int), -np.eye(count, dtype=int)])
    visited = np.zeros(2 * max_cells + 1, bool)
    frontier, nodes, margins = np.zeros((1, count), int), [], []
    while len(frontier):
        poses = np.tile(robot.home, (len(frontier), 1))
        poses[:, axes] += cell * frontier
        visited[tuple((frontier + max_cells).T)] = True
        nodes.append(frontier)
        margins.append(signed_margin(robot, poses))
        around = (frontier[np.isfinite(margins[-1]), None] + steps).reshape(-1, count)
        flat = np.unique(
            np.ravel_multi_index(tuple((around + max_cells).T), visited.shape, mode="clip")
        )
        frontier = (
            np.column_stack(np.unravel_index(flat[~visited.ravel()[flat]], visited.shape))
            - max_cells
        )
    return _VisitedNodes(np.concatenate(nodes), np.concatenate(margins))


def _reach_along(robot: Robot, axis: int, sign: int) -> float:
    """Measure roughly how far the tool reaches from home along an axis."""
    distances = np.geomspace(0.01, 8, 40) * axis_length(robot, axis)
    for distance in distances:
        pose = robot.home + sign * distance * np.eye(len(robot.axes))[axis]
        if not robot.inverse_kinematics(pose, return_valid=True)[1]:
            break
    return float(distance)


def _largest_cylinder(robot: Robot, grid: tuple[Array, ...], free: Mask) -> Cylinder:
    center, flat = robot.home.copy(), robot.coordinates.linear[:2]
    offsets = np.meshgrid(*(grid[k] - center[axis] for k, axis in enumerate(flat)), indexing="ij")
    distance = np.linalg.norm(offsets, axis=0)
    levels = free.reshape(*distance.shape, -1)
    radii = [
        np.min(distance[~levels[..., k]], initial=distance.max()) for k in range(levels.shape[-1])
    ]
    radius, height = radii[0], 0.0
    if len(grid) == 3:
        spans = itertools.combinations(range(len(radii)), 2)
        low, high = max(
            spans, key=lambda span: min(radii[span[0] : span[1] + 1]) ** 2 * (span[1] - span[0])
        )
        radius, height = min(radii[low : high + 1]), grid[2][high] - grid[2][low]
        center[robot.coordinates.linear[2]] = (grid[2][high] + grid[2][low]) / 2
    # The first node outside bounds the radius from above; shrink until the surface is safe.
    for _ in range(60):
        cylinder = Cylinder(center, float(radius), float(height))
        if (signed_margin(robot, cylinder.poses(robot, rings=12, levels=15)) >= SAFE_MARGIN).all():
            return cylinder
        radius *= 0.99
    return Cylinder(robot.home, 0.0)
