"""The one check of clearances, for poses and for motions, whoever asks."""

import copy
import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array, Mask, show, valid_rows
from pkm_core.errors import LimitError, UnreachableError
from pkm_description.scene import Scene

from ..solver import Solver
from .contacts import TOUCH, Contacts
from .gauge import Gauge
from .joints import JointMargins
from .solids import checked_shapes
from .sweep import Sweep

Motion: TypeAlias = Callable[[Array], Array]
"""Maps times to coordinates."""

_CHUNK = 1024
# What counts as far from a limit: a share of a limb's length, and radians or metres.
_AMPLE_DISTANCE, _AMPLE_TRAVEL = 0.1, 0.2


class Clearance(NamedTuple):
    """How near a pose comes to a collision, and to the end of a passive joint's travel.

    For a batch, each field has one entry a sample.
    """

    clear: bool | Mask
    """Whether a move may pass through the pose."""
    distance: float | Array
    """Between the nearest two bodies, m: negative if they overlap, infinite if none can collide."""
    bodies: tuple[str, ...] | list[tuple[str, ...]]
    joint_margin: float | Array
    """What is left of the tightest passive range or ball cone, rad or m."""
    joint: str | list[str]


class Margins(NamedTuple):
    """What each sample has to spare. Zero or less is refused, and NaN is out of reach."""

    distance: Array
    """Of the nearest two bodies, beyond the scene's margin, m."""
    joint: Array
    """Of the tightest passive range or ball cone, rad or m. It is infinite without any."""


class ClearanceModel:
    """A robot in a scene. Coordinates `u` are (N, pose and rails)."""

    def __init__(self, solver: Solver, scene: Scene) -> None:
        self._solver = solver
        self.contacts = Contacts(solver.assembled, scene)
        self.joints = JointMargins(solver.assembled, solver.ranges)
        for warning in self._unchecked_in(scene):
            logging.getLogger("pkm").warning("%s: %s", solver.description.name, warning)

    def _unchecked_in(self, scene: Scene) -> Iterator[str]:
        description = self._solver.description
        if scene.obstacles and not any(checked_shapes(description).values()):
            yield "its links have no shapes, so only held objects are checked against the scene"
        for obstacle in scene.obstacles:
            if links := [link for link, other in self.contacts.exempt if other == obstacle.name]:
                yield (
                    f"{obstacle.name} touches {', '.join(links)} at home, "
                    "so it is not checked against them"
                )

    @property
    def _gauges(self) -> list[Gauge]:
        return [gauge for gauge in (self.contacts, self.joints) if len(gauge.subjects)]

    def with_room(self, u: Array, room: float) -> "ClearanceModel":
        """Keep bodies up to `room` metres further apart, as far as these samples allow."""
        other = copy.copy(self)
        other.contacts = self.contacts.with_room(self._solver.joint_positions(u), room)
        return other

    def _reached(self, u: Array) -> Iterator[tuple[Array, Array]]:
        """Yield the rows that are within reach, some at a time, and their joints' positions."""
        for start in range(0, len(u), _CHUNK):
            positions = self._solver.joint_positions(u[start : start + _CHUNK])
            rows = np.flatnonzero(valid_rows(positions))
            yield start + rows, positions[rows]

    def margins(self, u: Array, within: float) -> Margins:
        """Return the least margins, quickly: no distance is followed beyond `within` metres.

        An overlap's depth may be understated.
        """
        contacts, joints = self.contacts, self.joints
        distance, joint = np.full((2, len(u)), np.nan)
        for rows, positions in self._reached(u):
            near = contacts.near(positions, contacts.columns, within)
            distance[rows] = near.min(axis=1, initial=within) - TOUCH
            joint[rows] = joints.margins(positions, joints.columns).min(axis=1, initial=np.inf)
        return Margins(distance, joint)

    def slack(self, u: Array) -> Array:
        """Rate each sample for an optimiser: 1 if far from every limit, and 0 or less at one."""
        within = _AMPLE_DISTANCE * self._solver.size
        distance, joint = self.margins(u, within)
        return np.nan_to_num(np.minimum(distance / within, joint / _AMPLE_TRAVEL))

    def clear(self, u: Array) -> Mask:
        """Tell which samples pass every check. It does not ask whether they are within reach."""
        clear = np.ones(len(u), bool)
        for rows, positions in self._reached(u) if self._gauges else ():
            for gauge in reversed(self._gauges):  # the cheaper one first
                left = clear[rows]
                clear[rows[left]] = ~gauge.violated(positions[left], gauge.columns).any(axis=1)
        return clear

    def measure(self, u: Array, single: bool) -> Clearance:
        """Report on samples that are within reach."""
        contacts, joints = self.contacts, self.joints
        distance, margin = np.full((2, len(u)), np.inf)
        bodies: list[tuple[str, ...]] = []
        names: list[str] = []
        for rows, positions in self._reached(u):
            if len(contacts.subjects):
                found = contacts.distances(positions)
                distance[rows] = found.min(axis=1)
                bodies += [contacts.names[k] for k in contacts.subjects[found.argmin(axis=1)]]
            if len(joints.subjects):
                found = joints.margins(positions, joints.columns)
                margin[rows] = found.min(axis=1)
                names += [joints.names[k][0] for k in found.argmin(axis=1)]
        clear, bodies, names = self.clear(u), bodies or [()] * len(u), names or [""] * len(u)
        if single:
            return Clearance(bool(clear[0]), distance.item(), bodies[0], margin.item(), names[0])
        return Clearance(clear, distance, bodies, margin, names)

    def pose_violation(self, u: Array) -> LimitError | None:
        """Say what one sample violates most."""
        position = self._solver.joint_positions(u[None])
        for gauge in self._gauges if np.isfinite(position).all() else ():
            columns = gauge.columns[gauge.violated(position, gauge.columns)[0]]
            if len(columns):
                margins = gauge.margins(position, columns)[0]
                subject = int(gauge.subjects[columns[margins.argmin()]])
                return gauge.error(gauge.excess(subject, float(margins.min()), position[0]))
        return None

    def violation(
        self, motion: Motion, times: Array, offset: float = 0.0, escape: bool = False
    ) -> LimitError | None:
        """Find why a motion must be refused, if it must. A collision is named before a joint.

        `times` are three or more that rise, and miss no feature of the motion. It is checked
        between them too. `Sweep.violation` describes the rest.
        """
        causes = (sweep.violation(offset, escape) for sweep in self._sweeps(motion, times, offset))
        return next(filter(None, causes), None)

    def passes(self, motion: Motion, times: Array) -> bool:
        """Tell whether the motion is within reach, and `violation` would find nothing."""
        try:
            return all(sweep.passes() for sweep in self._sweeps(motion, times, 0.0))
        except UnreachableError:
            return False

    def _sweeps(self, motion: Motion, times: Array, offset: float) -> list[Sweep]:
        if not self._gauges:
            return []
        positions = partial(self._positions, motion, offset)
        sampled = positions(times)
        return [Sweep(gauge, positions, times, sampled) for gauge in self._gauges]

    def _positions(self, motion: Motion, offset: float, times: Array) -> Array:
        found = self._solver.joint_positions(u := motion(times))
        if not np.isfinite(found).all():
            row = valid_rows(found).argmin()
            raise UnreachableError(
                f"at t = {offset + times[row]:.4g} s: pose {show(u[row])} is out of reach"
            )
        return found
