"""A description's tree and loops with every dimension free, for a batch of configurations."""

import copy
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_description import edit, xml
from pkm_description.frames import rotation_about
from pkm_kinematics import Robot
from pkm_kinematics.general.mechanism import RANK_TOLERANCE

from .dimensions import list_dimensions

# What each kind of loop holds: offsets along these axes, and the angles between these pairs.
_PARALLEL, _SQUARE = [(0, 2), (1, 2)], [(0, 2), (1, 2), (0, 1)]
_HELD = {
    "fixed": ([0, 1, 2], _SQUARE),
    "revolute": ([0, 1, 2], _PARALLEL),
    "spherical": ([0, 1, 2], []),
    "universal": ([0, 1, 2], [(2, 2)]),
    "prismatic": ([0, 1], _SQUARE),
    "cylindrical": ([0, 1], _PARALLEL),
}


class Placed(NamedTuple):
    """Configurations, linearised. Columns are the joints, and then the dimensions."""

    tool: Array
    tool_twists: Array
    """(N, 6, columns): the velocity at the root's origin, then the angular velocity."""
    gaps: Array
    gap_slopes: Array


class Assembly(NamedTuple):
    """The configurations that best fit some readings, and their slopes by the dimensions."""

    positions: Array
    valid: Mask
    tool: Array
    tool_slopes: Array
    disagreement: Array
    """Of redundant encoders, m: one column for each motor that the pose does not need."""
    disagreement_slopes: Array
    gaps: Array
    """What an over-constrained linkage cannot close."""
    gap_slopes: Array


class Linkage:
    """Immutable. Gaps and the joints' columns are dimensionless, and dimensions are in SI units."""

    def __init__(self, robot: Robot) -> None:
        self.robot, description = robot, robot.description
        self.size, self.dimensions = robot.solver.size, list_dimensions(robot)
        self.changes = np.zeros(len(self.dimensions))
        """How far each dimension is from the description's."""
        self.frames = {(name, "origin"): joint.origin for name, joint in description.joints.items()}
        for loop in description.loops:
            self.frames[loop.name, "parent"] = loop.parent_frame
            self.frames[loop.name, "child"] = loop.child_frame
        self._original = self.frames
        self._index = {joint.name: i for i, joint in enumerate(description.movable)}
        self._motors = [self._index[name] for name in robot.motors]
        self._units = np.array(
            [self.size if j.kind == "prismatic" else 1 for j in description.movable]
        )
        owners = [(name, "origin") for name in self._index] + [d.frame for d in self.dimensions]

        @cache
        def carried(link: str, end: tuple[str, str] | None = None) -> Array:
            above = {(joint.name, "origin") for joint in description.chain(link)} | {end}
            return np.array([owner in above for owner in owners], float)

        self._tool, self._carried = description.tool, carried
        self._opens = [
            carried(loop.child, (loop.name, "child")) - carried(loop.parent, (loop.name, "parent"))
            for loop in description.loops
        ]
        slopes = self.place(robot.solver.assembled.positions[None]).gap_slopes[0]
        self._rank = int(np.linalg.matrix_rank(slopes[:, : len(self._index)], RANK_TOLERANCE))

    def changed(self, steps: Array) -> "Linkage":
        """Return the linkage with its dimensions changed by these further amounts."""
        other = copy.copy(self)
        other.frames, other.changes = dict(self.frames), self.changes + steps
        for k in np.flatnonzero(steps):
            dimension = self.dimensions[k]
            frame = other.frames[dimension.frame] = other.frames[dimension.frame].copy()
            if dimension.unit == "rad":
                frame[:3, :3] = frame[:3, :3] @ rotation_about(dimension.axis, steps[k])
            else:
                own = frame[:3, :3] if dimension.is_zero else np.eye(3)
                frame[:3, 3] += steps[k] * own @ dimension.axis
        return other

    def watching(self, link: str) -> "Linkage":
        """Return the same linkage, with another link as its tool."""
        other = copy.copy(self)
        other._tool = link
        return other

    def link_frames(self, positions: Array) -> dict[str, Array]:
        """Place every link in the root's frame."""
        description = self.robot.description
        placed = {description.root: np.tile(np.eye(4), (len(positions), 1, 1))}
        for name, joint in description.joints.items():
            frame = placed[joint.parent] @ self.frames[name, "origin"]
            if joint.kind != "fixed":
                value = positions[:, self._index[name], None, None]
                if joint.kind == "prismatic":
                    frame[:, :3, 3] += value[:, 0] * (frame[:, :3, :3] @ joint.axis)
                else:
                    cross = np.cross(np.eye(3), joint.axis)
                    turn = np.eye(3) + np.sin(value) * cross + (1 - np.cos(value)) * (cross @ cross)
                    frame[:, :3, :3] = frame[:, :3, :3] @ turn
            placed[joint.child] = frame
        return placed

    def place(self, positions: Array, dimensions: bool = True) -> Placed:
        """Evaluate joint positions, which need not close the loops."""
        description, links = self.robot.description, self.link_frames(positions)
        bases = {(name, "origin"): links[j.parent] for name, j in description.joints.items()}
        for loop in description.loops:
            bases[loop.name, "parent"], bases[loop.name, "child"] = (
                links[loop.parent],
                links[loop.child],
            )
        frames = {key: base @ self.frames[key] for key, base in bases.items()}

        columns = [
            unit * _twist(frames[joint.name, "origin"], joint.axis, joint.kind == "revolute")
            for joint, unit in zip(description.movable, self._units, strict=True)
        ]
        for each in self.dimensions if dimensions else ():
            own = each.unit == "rad" or each.is_zero
            columns.append(
                _twist((frames if own else bases)[each.frame], each.axis, each.unit == "rad")
            )
        twists, width = np.stack(columns, axis=2), len(columns)

        gaps, slopes = [], []
        for loop, opens in zip(description.loops, self._opens, strict=True):
            ends = frames[loop.name, "parent"], frames[loop.name, "child"]
            gap, wrenches = _loop_rows(loop.kind, *ends, self.size)
            gaps.append(gap)
            slopes.append(wrenches @ twists * opens[:width])
        for coupling in description.couplings:
            row = np.zeros(width)
            row[[self._index[name] for name in coupling.weights]] = [*coupling.weights.values()]
            gap = positions @ row[: len(self._index)] - coupling.offset
            row[: len(self._index)] *= self._units
            gaps.append(gap[:, None] / abs(row).max())
            slopes.append(np.tile(row / abs(row).max(), (len(positions), 1, 1)))
        tool = links[self._tool], twists * self._carried(self._tool)[:width]
        return Placed(*tool, np.hstack(gaps), np.hstack(slopes))

    def guess(self, readings: Array) -> Array:
        """Return the description's own joint positions for some readings, or NaN."""
        robot = self.robot
        pose, valid = robot.forward_kinematics(readings, return_valid=True)
        positions = np.full((len(readings), len(self._index)), np.nan)
        u = np.hstack([pose, readings[:, len(robot.motors) - len(robot.redundant_motors) :]])
        positions[valid] = robot.solver.joint_positions(u[valid])
        positions[:, self._motors] = readings
        return positions

    def assemble(self, readings: Array, start: Array) -> Assembly:
        """Close the loops from nearby positions, with the motors nearest to their readings."""
        count, needed = len(self._index), len(self.robot.solver.home)
        levers, positions = self.robot.solver.levers, start.copy()
        select = np.eye(count)[self._motors] * self._units * levers[:, None] / self.size
        last = False
        for iteration in range(12):
            placed = self.place(positions, dimensions=last)
            left, values, right = np.linalg.svd(placed.gap_slopes[..., :count])
            closing = _inverse(left, values, right, self._rank)
            free = right[:, self._rank :].transpose(0, 2, 1)
            left, values, right = np.linalg.svd(select @ free)
            driving = free @ _inverse(left, values, right, needed)
            closing = driving @ select @ closing - closing
            misfit = (positions[:, self._motors] - readings) * levers / self.size
            step = (closing @ placed.gaps[..., None] - driving @ misfit[..., None])[..., 0]
            longest = abs(step).max(axis=1, keepdims=True)
            if last:
                break
            positions += self._units * step * 0.3 / np.maximum(longest, 0.3)
            last = longest.max() < 1e-7 or iteration == 10
        joints = closing @ placed.gap_slopes[..., count:]
        spare = self.size * left[..., needed:].transpose(0, 2, 1)
        return Assembly(
            positions,
            longest[:, 0] < 1e-6,
            placed.tool,
            placed.tool_twists[..., :count] @ joints + placed.tool_twists[..., count:],
            (spare @ misfit[..., None])[..., 0],
            spare @ select @ joints,
            placed.gaps,
            placed.gap_slopes[..., :count] @ joints + placed.gap_slopes[..., count:],
        )

    def edited_urdf(self) -> Element:
        """Return the description with these dimensions."""
        root = fromstring(self.robot.urdf)
        for (name, end), frame in self.frames.items():
            if frame is self._original[name, end]:
                continue
            kind, tag = ("joint", end) if end == "origin" else ("constraint", f"{end}_origin")
            element = edit.find(root, kind, name)
            # A loop's frame is its origin, turned to its axis.
            turn = np.linalg.solve(self._original[name, end], xml.origin(element.find(tag), name))
            edit.remove(element, tag)
            xml.add_origin(element, frame @ turn, tag)
        return root


def _twist(frame: Array, axis: Array, turns: bool) -> Array:
    along = frame[:, :3, :3] @ axis
    return np.hstack([_cross(frame[:, :3, 3], along), along] if turns else [along, 0 * along])


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own spends most of its time on its arguments."""
    return a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]]


def _loop_rows(kind: str, parent: Array, child: Array, size: float) -> tuple[Array, Array]:
    """Return a loop's gaps, and the wrenches that turn the child's twist into their rates."""
    offsets, angles = _HELD[kind]
    point, gaps, wrenches = child[:, :3, 3], [], []
    for k in offsets:
        along = parent[:, :3, k] / size
        gaps.append((along * (point - parent[:, :3, 3])).sum(axis=1))
        wrenches.append(np.hstack([along, _cross(point, along)]))
    for k, other in angles:
        first, second = parent[:, :3, k], child[:, :3, other]
        gaps.append((first * second).sum(axis=1))
        wrenches.append(np.hstack([0 * first, _cross(second, first)]))
    return np.stack(gaps, axis=1), np.stack(wrenches, axis=1)


def _inverse(left: Array, values: Array, right: Array, rank: int) -> Array:
    scaled = right[:, :rank] / np.maximum(values[:, :rank, None], 1e-9)
    return (left[..., :rank] @ scaled).transpose(0, 2, 1)
