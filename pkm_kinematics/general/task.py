"""The coordinates u of a mechanism: some axes of its tool, then its redundant motors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import AXES

from . import newton_kernels, rate_kernels
from .mechanism import Mechanism, pseudo_inverse
from .pose_kernels import COORDINATES, FIT, FIT_WEIGHT, MOTOR, MOTORS, Slots
from .tables import HELD, POSE, SPINS

# Less of an idle spin than this, at a joint, is rounding in the file.
_SPINNING = 1e-3


class Solutions(NamedTuple):
    """States, one a row, and the dimensionless error left in each."""

    states: Array
    errors: Array


class Motions(NamedTuple):
    """Some joints' rows of G in θ̇ = G u̇, and of dG/dt, as (N, joints, columns)."""

    slopes: Array
    changes: Array


class Task:
    """Relates coordinates, motors and states, which `tables` describes.

    The idle spins are found from `samples`, which are closed configurations.
    """

    def __init__(self, mechanism: Mechanism, levers: Array, samples: Sequence[Array] = ()) -> None:
        description = mechanism.description
        self.mechanism = mechanism
        self.axes = [AXES.index(axis) for axis in description.axes]
        rails = [mechanism.index[name] for name in description.redundant]
        self.coordinates = np.array([*self.axes, *(POSE + rail for rail in rails)], np.uint32)
        """The slot of each coordinate."""
        self.motors = POSE + np.array(mechanism.motors, int)
        """The slot of each motor."""
        self.angles = (self.coordinates >= 3) & (self.coordinates < POSE)
        units = np.concatenate([np.repeat([mechanism.size, 1], 3), mechanism.units])
        self.units = units[self.coordinates]

        weights = np.zeros((3, len(units)))
        weights[COORDINATES, self.coordinates] = 1 / self.units
        weights[MOTORS, self.motors] = 1 / units[self.motors]
        weights[FIT, self.motors] = FIT_WEIGHT * levers / mechanism.size
        motors = [
            (lever, joint.lower - 1e-12, joint.upper + 1e-12, slot, mechanism.turning[slot - POSE])
            for lever, slot in zip(levers, self.motors, strict=True)
            for joint in [description.movable[slot - POSE]]
        ]
        self.slots = Slots(self.coordinates, np.array(motors, MOTOR), weights)
        self.tables = mechanism.tables._replace(joints=mechanism.tables.joints.copy())
        self.idle_spins = self._mark_idle_spins(samples) if len(samples) else 0

    def _mark_idle_spins(self, samples: Sequence[Array]) -> int:
        """Mark the joints that spin, and for each spin the one to hold at first."""
        bases = [self.free_motions(positions, self.coordinates) for positions in samples]
        # A singular sample has more of them.
        count, idle = min(basis.shape[1] for basis in bases), self.tables.joints["idle"]
        bases = [basis for basis in bases if basis.shape[1] == count]
        idle[np.linalg.norm(np.hstack(bases), axis=1) > _SPINNING] = SPINS
        left = bases[0]
        for _ in range(count):
            joint = np.linalg.norm(left, axis=1).round(9).argmax()
            idle[joint] = HELD
            left = left - np.outer(left @ left[joint], left[joint]) / (left[joint] @ left[joint])
        return count

    def free_motions(self, positions: Array, held: Array) -> Array:
        """Return a dimensionless basis, as columns, of the motions that leave some slots still."""
        found, units = self.mechanism.linearize(positions), self.mechanism.units
        slopes = np.vstack([found.pose_jacobian * units, np.eye(len(units))])
        slopes[:3] /= self.mechanism.size
        return pseudo_inverse(np.vstack([found.closure_jacobian * units, slopes[held]]))[1]

    def state(self, positions: Array) -> Array:
        """Complete one sample of joint positions with the tool's pose."""
        return np.concatenate([self.mechanism.linearize(positions).pose, positions])

    def solve(self, held: int, targets: Array, starts: Array, keep_mode: bool = True) -> Solutions:
        """Take states to given coordinates or motor positions: `held` is COORDINATES or MOTORS."""
        states, goals = np.array(starts, order="C"), np.zeros(starts.shape)
        goals[:, self.coordinates if held == COORDINATES else self.motors] = targets
        weights, errors = self.slots.weights[held], np.empty(len(states))
        newton_kernels.solve(self.tables, weights, keep_mode, goals, states, errors)
        return Solutions(states, errors)

    def fit(self, u: Array, q: Array, starts: Array) -> Array:
        """Return the states that come nearest to both the coordinates and the motor positions."""
        states = np.array(starts, order="C")
        states[:, self.motors] = q
        goals = states.copy()
        goals[:, self.coordinates] = u
        weights = self.slots.weights[[COORDINATES, MOTORS]].max(axis=0)
        newton_kernels.solve(self.tables, weights, False, goals, states, np.empty(len(states)))
        return states

    def motions(
        self,
        states: Array,
        joints: Sequence[int],
        velocity: Array | None = None,
        idle: bool = False,
    ) -> Motions:
        """Return G, and with a velocity dG/dt. With `idle`, each spin is a coordinate too."""
        shape, size = (len(states), len(joints)), len(self.coordinates) + idle * self.idle_spins
        slopes = np.empty((*shape, size))
        changes = np.empty((*shape, 0 if velocity is None else size))
        rates = np.empty((0, 0)) if velocity is None else np.require(velocity, float, ("C", "W"))
        rows = np.array(joints, np.uint32)
        rate_kernels.motions(self.tables, self.slots, rows, states, rates, slopes, changes)
        return Motions(slopes, changes)
