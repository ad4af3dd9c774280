"""What a robot at rest can do before a rod or a joint reaches its force limit.

The efforts are taken to be those of least norm.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array

from ..dynamics import Dynamics

_DIRECTIONS, _SPREADS = 1000, (1.0, 0.1, 0.01)


class Capabilities(NamedTuple):
    """What both the motors and the force limits allow at one pose, m/s² and N."""

    isotropic_acceleration: float
    best_acceleration: float
    isotropic_force: float


class _Response(NamedTuple):
    """The joints' forces are `rest + slopes @ x`: (N, joints, 3) and (N, joints, 3, axes)."""

    rest: Array
    slopes: Array
    limits: Array

    def isotropic(self) -> Array:
        """This is exact where a force keeps to one line, as a light rod's does, or else too low."""
        gains = np.linalg.norm(np.nan_to_num(self.slopes), 2, axis=(2, 3))
        room = (self.limits - np.linalg.norm(self.rest, axis=2)).clip(0)
        return np.asarray((room / np.maximum(gains, 1e-12)).min(axis=1))

    def reach(self, directions: Array) -> Array:
        """Return how far x can go along each direction, at the first pose."""
        rest, gains = self.rest[0], np.einsum("jka,da->djk", self.slopes[0], directions)
        a, b = np.maximum((gains**2).sum(axis=2), 1e-24), (gains * rest).sum(axis=2)
        room = self.limits**2 - (rest**2).sum(axis=1)
        if room.min() < 0:
            return np.zeros(len(directions))
        return np.asarray(((np.sqrt(b**2 + a * room) - b) / a).min(axis=1))


def _to_acceleration(dynamics: Dynamics, poses: ArrayLike) -> _Response:
    joints, coordinates = dynamics.joint_forces, dynamics.robot.coordinates
    assert joints
    u = coordinates.rows(poses)[0]
    still = np.zeros_like(u)
    rest, units = joints(u, still, still), np.eye(u.shape[1])[coordinates.linear]
    slopes = np.stack([joints(u, still, still + unit) - rest for unit in units], axis=-1)
    return _Response(rest, slopes, joints.limits)


def rod_acceleration(dynamics: Dynamics, poses: Array) -> Array:
    """Return an acceleration from rest that the force limits allow in every direction."""
    return _to_acceleration(dynamics, poses).isotropic()


class RatedCapability:
    """The capabilities of `Dynamics`, which concern the motors alone, within the force limits."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = self._heavier = dynamics
        if dynamics.joint_forces:
            # A newton at the tool loads the joints as one kilogram more does, at 1 m/s².
            self._heavier = Dynamics(
                dynamics.robot, dynamics.payload + 1, dynamics.model, dynamics.gravity
            )

    def at(self, pose: ArrayLike) -> Capabilities:
        """Evaluate one pose."""
        dynamics = self._dynamics
        motors = Capabilities(
            float(dynamics.isotropic_acceleration(pose)),
            float(dynamics.best_acceleration(pose)),
            float(dynamics.max_force(pose)),
        )
        if not dynamics.joint_forces:
            return motors
        moving = _to_acceleration(dynamics, pose)
        pushing = moving._replace(
            slopes=_to_acceleration(self._heavier, pose).slopes - moving.slopes
        )
        return Capabilities(
            min(motors.isotropic_acceleration, moving.isotropic().item()),
            self._best_acceleration(pose, moving),
            min(motors.isotropic_force, pushing.isotropic().item()),
        )

    def _best_acceleration(self, pose: ArrayLike, moving: _Response) -> float:
        """Try the motors' vertices, and ever narrower clouds of directions. The result errs low."""
        motors, random = self._dynamics.acceleration_polytope(pose), np.random.default_rng(0)
        kept = motors.vertices
        best = np.zeros(kept.shape[1])
        for spread in _SPREADS:
            cloud = best + spread * random.normal(size=(_DIRECTIONS, len(best)))
            directions = np.vstack([kept, cloud])
            directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
            along = np.maximum(directions @ motors.normals.T, 1e-100)
            by_motors = (motors.offsets.clip(0) / along).min(axis=1)
            reach = np.minimum(by_motors, moving.reach(directions))
            kept = best = directions[reach.argmax()]
        return float(reach.max())
