"""Paths through poses, without timing."""

import itertools
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector, require_finite
from pkm_core.errors import InputError
from pkm_kinematics import Robot

from .polynomial_kernels import piecewise_jet
from .profiles import Jet
from .reachability import reject_tall_arch

MAX_WAYPOINTS = 5000

_FIFTHS, _THIRDS = np.arange(6)[:, None] / 5, np.arange(3)[:, None] / 3
# Rows turn a quintic's six Bézier points into its coefficients, lowest power first.
_BEZIER = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [-5, 5, 0, 0, 0, 0],
        [10, -20, 10, 0, 0, 0],
        [-10, 30, -30, 10, 0, 0],
        [5, -20, 30, -20, 5, 0],
        [-1, 5, -10, 10, -5, 1],
    ]
)


@dataclass(frozen=True, eq=False)
class Path:
    """Straight lines through waypoints, one pose a row.

    The robot stops at each corner, unless `blend` lets it leave the line that many metres before
    and after it. Rails that follow the pose in each row move as given; otherwise they are planned.
    """

    waypoints: Array
    blend: float = 0.0

    def __init__(self, waypoints: ArrayLike, blend: float = 0.0) -> None:
        points = as_floats(waypoints, "waypoints").copy()
        if points.ndim != 2 or not 2 <= len(points) <= MAX_WAYPOINTS:
            raise InputError(
                f"a path needs 2 to {MAX_WAYPOINTS} waypoints, one a row, got shape {points.shape}"
            )
        require_finite(points, "waypoints")
        object.__setattr__(self, "waypoints", points)
        object.__setattr__(self, "blend", as_number(blend, "blend"))

    @classmethod
    def arch(
        cls,
        robot: Robot,
        start: ArrayLike,
        goal: ArrayLike,
        height: float,
        blend: float | None = None,
    ) -> "Path":
        """Rise by `height` above the higher end, cross, and descend. Up is z, or y in a plane.

        The corners are rounded over half the height, unless `blend` says otherwise.
        """
        ends = Path(cast(ArrayLike, [start, goal])).waypoints
        height, up = as_number(height, "height"), _plane(robot)[-1]
        robot.coordinates.rows(ends)
        reject_tall_arch(robot, ends, height)
        raised = ends.copy()
        raised[:, up] = ends[:, up].max() + height
        return cls([ends[0], *raised, ends[1]], height / 2 if blend is None else blend)

    @classmethod
    def pick_and_place(cls, robot: Robot, center: ArrayLike | None = None) -> "Path":
        """The standard cycle, there and back: 25 mm up, 305 mm along x, and 25 mm down."""
        middle = robot.home if center is None else as_vector(center, "center", robot.axes)
        half = np.eye(len(middle))[_plane(robot)[0]] * 0.305 / 2
        there = cls.arch(robot, middle - half, middle + half, 0.025)
        return cls(np.vstack([there.waypoints, there.waypoints[-2::-1]]), there.blend)

    @classmethod
    def raster(
        cls,
        robot: Robot,
        center: ArrayLike | None = None,
        width: float = 0.2,
        height: float = 0.2,
        spacing: float = 0.001,
    ) -> "Path":
        """Ruiz's path: sweep a rectangle to and fro along x, stepping up y after each line."""
        middle = robot.home if center is None else as_vector(center, "center", robot.axes)
        width, height = as_number(width, "width", positive=True), as_number(height, "height")
        steps = height / as_number(spacing, "spacing", positive=True)
        if steps > MAX_WAYPOINTS / 2 - 1:
            raise InputError(f"that spacing gives more than {MAX_WAYPOINTS} waypoints")
        corner = np.arange(2 * round(steps) + 2)
        points = np.tile(middle, (len(corner), 1))
        across, up = _plane(robot)[:2]
        points[:, across] += width * ((corner + 1) // 2 % 2 - 0.5)
        points[:, up] += np.linspace(-height / 2, height / 2, round(steps) + 1)[corner // 2]
        return cls(points)

    def _curves(self, scales: Array) -> list["Curve"]:
        """Split at every stop. `scales` says how many metres a unit of each column is worth."""
        points = self.waypoints
        moved = np.linalg.norm(np.diff(points, axis=0) * scales, axis=1) > 1e-12
        points = points[np.append(True, moved)]
        if len(points) == 1:
            return [Curve(points, 0.0, scales)]
        directions = np.diff(points, axis=0) * scales
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        cosines = (directions[1:] * directions[:-1]).sum(axis=1)
        stops = [0, *np.flatnonzero((cosines < -0.999) | (self.blend < 1e-9)) + 1, len(points) - 1]
        return [Curve(points[a : b + 1], self.blend, scales) for a, b in itertools.pairwise(stops)]


class Curve:
    """A stretch from stop to stop, by a parameter from 0 to 1. Its curvature is continuous."""

    def __init__(self, points: Array, blend: float, scales: Array) -> None:
        self.points, self.blend = points, blend
        lengths = np.linalg.norm(np.diff(points, axis=0) * scales, axis=1)
        # An inner line shares its length between two corners.
        max_cut = lengths / np.array([1, *[2] * (len(lengths) - 2), 1][: len(lengths)])
        pieces: list[tuple[float, Array]] = []

        def add_line(start: Array, end: Array) -> None:
            length = float(np.linalg.norm((end - start) * scales))
            if length > 1e-12 or len(points) <= 2:
                pieces.append((max(length, 1e-300), start + _FIFTHS * (end - start)))

        here = points[0]
        for k in range(1, len(points) - 1):
            cut = min(blend, max_cut[k - 1], max_cut[k])
            before = points[k] + (points[k - 1] - points[k]) * cut / lengths[k - 1]
            after = points[k] + (points[k + 1] - points[k]) * cut / lengths[k]
            add_line(here, before)
            # Evenly spaced Bézier points match the lines' speed and their zero curvature.
            sides = (
                before + _THIRDS * (points[k] - before),
                after + _THIRDS[::-1] * (points[k] - after),
            )
            pieces.append((5 * cut / 3, np.vstack(sides)))
            here = after
        add_line(here, points[-1])

        spans = np.array([span for span, _ in pieces])
        self.length = float(spans.sum()) if len(points) > 1 else 0.0
        self.breaks = np.append(0, np.cumsum(spans)) / np.cumsum(spans)[-1]
        self._coefficients = np.array([_BEZIER @ (p - p[0]) for _, p in pieces])
        self._coefficients[:, 0] = [control[0] for _, control in pieces]
        self._end = points[-1]

    def __call__(self, x: Array) -> Jet:
        value, first, second = piecewise_jet(self.breaks, self._coefficients, np.array(x, float))
        value[x >= 1] = self._end
        return Jet(value, first, second)


def _plane(robot: Robot) -> list[int]:
    if len(robot.coordinates.linear) < 2:
        raise InputError(f"that path needs two axes to move along, and {robot.name} has one")
    return robot.coordinates.linear
