"""The margins of the passive joints: their ranges, and the cones of ball joints."""

import math

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import DescriptionError, JointLimitError
from pkm_description.frames import turn_z_to
from pkm_description.model import Assembled, Cone

from .gauge import Gauge, accelerations, sag
from .ranges import TOLERANCE, Ranges
from .topology import connections, rigid_bodies
from .tree import FrameTree


class JointMargins(Gauge):
    """One column for each range, and then one for each cone."""

    error = JointLimitError

    def __init__(self, assembled: Assembled, ranges: Ranges) -> None:
        description, self._ranges = assembled.description, ranges
        self._cones = () if "ball_cones" in description.skipped_checks else description.cones
        frames, attached = description.frames(assembled.positions), []
        for cone in self._cones:
            parent_axis, child_axis = _cone_axes(assembled, frames, cone)
            attached += [(cone.parent, turn_z_to(parent_axis)), (cone.child, turn_z_to(child_axis))]
        self._tree = FrameTree(description, attached)
        self._angles = np.array([cone.angle for cone in self._cones])
        self.names = [(joint.name,) for joint in ranges.joints]
        self.names += [(cone.name,) for cone in self._cones]
        self.subjects = np.arange(len(self.names))

    def margins(self, positions: Array, columns: Array) -> Array:
        found = self._ranges.margins(positions[:, self._ranges.columns])
        if self._cones:
            axes = self._tree(positions)[..., 2]
            chords = axes[:, ::2] - axes[:, 1::2]
            half = np.sqrt(np.einsum("nck,nck->nc", chords, chords)) / 2
            found = np.hstack([found, self._angles - 2 * np.arcsin(np.minimum(half, 1))])
        return found[:, columns]

    def violated(self, positions: Array, columns: Array) -> Mask:
        return self.margins(positions, columns) < -TOLERANCE / 2

    def holds_between(self, x: Array, positions: Array, columns: Array) -> Mask:
        margins = self.margins(positions, columns).reshape(*x.shape, -1)
        least = np.minimum(margins[:, 1:], margins[:, :-1])
        return least - sag(x, abs(accelerations(x, margins))) >= -TOLERANCE

    def onset(self, subject: int) -> str:
        if subject < len(self._ranges.joints):
            return f"{self.names[subject][0]} leaves its range"
        return f"the ball joint {self.names[subject][0]} leaves its cone"

    def excess(self, subject: int, margin: float, position: Array) -> str:
        ranges, (name,) = self._ranges, self.names[subject]
        if subject < len(ranges.joints):
            return f"{name} is {ranges.excess(subject, position[ranges.columns])}"
        limit, beyond = map(math.degrees, (self._angles[subject - len(ranges.joints)], -margin))
        return f"{name} swings {limit + beyond:.3g}°, {beyond:.3g}° beyond its cone of {limit:.3g}°"


def _cone_axes(assembled: Assembled, frames: dict[str, Array], cone: Cone) -> tuple[Array, Array]:
    """Return a cone's axis in each of its links. One that is not given meets the other at home."""
    parent, child = (frames[link][:3, :3] for link in (cone.parent, cone.child))
    if cone.parent_axis is not None:
        home = parent @ cone.parent_axis
    elif cone.child_axis is not None:
        home = child @ cone.child_axis
    else:
        home = _rod_direction(assembled, frames, cone)
    return (
        parent.T @ home if cone.parent_axis is None else cone.parent_axis,
        child.T @ home if cone.child_axis is None else cone.child_axis,
    )


def _rod_direction(assembled: Assembled, frames: dict[str, Array], cone: Cone) -> Array:
    """Find the line through the joints of whichever of the two links is a rod."""
    graph, body = connections(assembled.description, frames), rigid_bodies(assembled.description)
    lines = []
    for link in (cone.child, cone.parent):
        welded = [name for name in body if body[name] == body[link]]
        points = np.array([p for name in welded for _, p, _ in graph[name] if p is not None])
        if len(points) > 1:
            _, spread, directions = np.linalg.svd(points - points.mean(axis=0))
            if spread[0] > 1e-3 * assembled.size > spread[1]:
                lines.append((spread[0], directions[0]))
    if not lines:
        raise DescriptionError(
            f"cone {cone.name} needs an axis, since neither {cone.parent} nor {cone.child} is a rod"
        )
    return max(lines, key=lambda line: line[0])[1]
