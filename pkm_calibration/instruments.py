"""What an instrument would read, given the tool's frames and its own unknown set-up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pkm_core.arrays import Array
from pkm_core.errors import InputError
from pkm_description.frames import wrap
from pkm_description.model import AXES, AXIS_UNITS
from pkm_kinematics import Robot

from .measurements import Measurements

_STEP = 1e-7
_FRAME, _MARKER, _ANCHORS = 0, 6, 12


class Errors(NamedTuple):
    """Predicted less measured, (rows, names), and its slopes."""

    values: Array
    by_tool: Array
    """By the twist of the tool, (rows, poses, names, 6)."""
    by_setup: Array


class Instruments:
    """A set-up is one vector: the base's frame in the instrument's, the marker's frame in the
    tool's, and each fixed point of the distances. Turns are rotation vectors."""

    def __init__(
        self, robot: Robot, data: Sequence[Measurements], frame: bool, marker: bool
    ) -> None:
        description = robot.description
        at_zero = description.frames()[description.tool][:3, :3]
        self._at_zero = np.eye(3) if description.orientation == "absolute" else at_zero
        if frame and not any(AXIS_UNITS.keys() & each.names for each in data):
            raise InputError("the instrument's frame needs measured positions, heights or angles")
        if marker and not any(each.names for each in data):
            raise InputError("a marker has no effect on the encoders alone")
        self.names = [f"{owner} {axis}" for owner in ("frame", "marker") for axis in AXES]
        self._anchors: dict[tuple[str, float], int] = {}
        """Where each file's each anchor begins in the set-up."""
        anchored = {each.file: each.anchors for each in data if each.anchors is not None}
        for file, anchors in anchored.items():
            owner = f"{file}: " * (len(anchored) > 1)
            for number in np.unique(anchors):
                self._anchors[file, number] = len(self.names)
                self.names += [f"{owner}anchor_{number:g} {axis}" for axis in "xyz"]
        self.units = [AXIS_UNITS[name.split()[-1]] for name in self.names]
        self.free = np.ones(len(self.names), bool)
        self.free[:_ANCHORS] = np.repeat([frame, marker], 6)

    def errors(self, data: Measurements, tool: Array, setup: Array) -> Errors:
        """Linearise at the tool's frames, (rows, poses, 4, 4)."""
        values = self._errors(data, tool, setup)
        by_tool = np.zeros((*tool.shape[:2], len(data.names), 6))
        by_setup = np.zeros((*values.shape, len(setup)))
        for pose, k in np.ndindex(tool.shape[1], 6 * bool(data.names)):
            moved = tool.copy()
            moved[:, pose] = _transform(_STEP * np.eye(6)[k]) @ tool[:, pose]
            by_tool[:, pose, :, k] = self._change(data, self._errors(data, moved, setup) - values)
        for k in np.flatnonzero(self.free):
            changed = self._errors(data, tool, setup + _STEP * np.eye(len(setup))[k])
            by_setup[..., k] = self._change(data, changed - values)
        return Errors(values, by_tool, by_setup)

    def _change(self, data: Measurements, difference: Array) -> Array:
        turns = np.array([unit == "rad" for unit in data.units], bool)
        return np.where(turns, wrap(difference), difference) / _STEP

    def predict(self, data: Measurements, tool: Array, setup: Array) -> Array:
        """Return what would be measured, (rows, names)."""
        marked = tool @ _transform(setup[_MARKER:_ANCHORS])
        if data.names == ("distance",):
            other = marked[:, -1, :3, 3]
            if data.anchors is not None:
                firsts = [self._anchors[data.file, number] for number in data.anchors]
                other = setup[np.add.outer(firsts, range(3))]
            return np.linalg.norm(marked[:, 0, :3, 3] - other, axis=1, keepdims=True)
        seen = _transform(setup[:_MARKER]) @ marked[:, 0]
        turn = seen[:, :3, :3] @ self._at_zero.T
        roll, yaw = (
            np.arctan2(turn[:, 2, 1], turn[:, 2, 2]),
            np.arctan2(turn[:, 1, 0], turn[:, 0, 0]),
        )
        pitch = np.arctan2(-turn[:, 2, 0], np.hypot(turn[:, 0, 0], turn[:, 1, 0]))
        poses = np.column_stack([seen[:, :3, 3], roll, pitch, yaw])
        return poses[:, [AXES.index(name) for name in data.names]]

    def _errors(self, data: Measurements, tool: Array, setup: Array) -> Array:
        predicted = self.predict(data, tool, setup)
        errors = predicted - data.values
        angles = [k for k, unit in enumerate(data.units) if unit == "rad"]
        errors[:, angles] = wrap(errors[:, angles])
        if len(angles) == 3:
            first, second = (
                Rotation.from_euler("xyz", x[:, -3:]) for x in (predicted, data.values)
            )
            errors[:, -3:] = (first * second.inv()).as_rotvec()
        return errors

    def first_setup(self, data: Sequence[Measurements], tools: Sequence[Array]) -> Array:
        """Estimate the set-up in closed form, from the description's own frames of the tool."""
        setup = np.zeros(len(self.names))
        for each, tool in zip(data, tools, strict=True):
            points = tool[:, 0, :3, 3]
            for number in np.unique(each.anchors) if each.anchors is not None else ():
                rows, at = each.anchors == number, self._anchors[each.file, number]
                setup[at : at + 3] = _anchor(points[rows], each.values[rows, 0])
            if self.free[_FRAME] and each.names[:2] == ("x", "y"):
                count = 3 if "z" in each.names else 2
                setup[:_MARKER] = _alignment(points[:, :count], each.values[:, :count])
            if each.names[-3:] == AXES[3:]:
                measured = (
                    Rotation.from_euler("xyz", each.values[:, -3:]).as_matrix() @ self._at_zero
                )
                own = _transform(setup[:_MARKER])[:3, :3] @ tool[:, 0, :3, :3]
                if self.free[_FRAME] and len(each.names) == 3:
                    setup[3:_MARKER] = _mean_turn(measured @ own.transpose(0, 2, 1))
                elif self.free[_MARKER]:
                    setup[_MARKER + 3 : _ANCHORS] = _mean_turn(own.transpose(0, 2, 1) @ measured)
        return setup


def _transform(six: Array) -> Array:
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = Rotation.from_rotvec(six[3:]).as_matrix(), six[:3]
    return frame


def _mean_turn(turns: Array) -> Array:
    return np.asarray(Rotation.from_matrix(turns).mean().as_rotvec())


def _alignment(points: Array, measured: Array) -> Array:
    """Find the rigid motion between two sets of points (Kabsch), without the worst quarter."""
    count = points.shape[1]
    misfit = np.linalg.norm(measured - np.median(measured, axis=0), axis=1)
    for _ in range(4):
        kept = misfit <= np.quantile(misfit, 0.75)
        start, end = points[kept].mean(axis=0), measured[kept].mean(axis=0)
        left, _, right = np.linalg.svd((measured[kept] - end).T @ (points[kept] - start))
        left[:, -1] *= np.linalg.det(left @ right)
        turn = left @ right
        misfit = np.linalg.norm((points - start) @ turn.T + end - measured, axis=1)
    whole, shift = np.eye(3), np.zeros(3)
    whole[:count, :count], shift[:count] = turn, end - turn @ start
    return np.append(shift, Rotation.from_matrix(whole).as_rotvec())


def _anchor(points: Array, distances: Array) -> Array:
    """Find a point from its distances, which is linear in their squares."""
    middle = points.mean(axis=0)
    points, misfit = points - middle, abs(distances - np.median(distances))
    flattest = np.linalg.svd(points)[2][-1]
    for _ in range(4):
        kept = misfit <= np.quantile(misfit, 0.8)
        rows = np.column_stack([-2 * points, np.ones(len(points))])
        squares = distances**2 - (points**2).sum(axis=1)
        *found, square = np.linalg.lstsq(rows[kept], squares[kept], rcond=1e-6)[0]
        # Points near a plane tell how far the anchor is from it better than where it is.
        across = flattest @ found
        within = found - across * flattest
        anchor = within + np.copysign(np.sqrt(max(square - within @ within, 0)), across) * flattest
        misfit = abs(np.linalg.norm(points - anchor, axis=1) - distances)
    return np.asarray(anchor + middle)
