"""Admission, feedback and braking under effort bounds, torque-speed curves and force limits."""

import math
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution import bounded
from pkm_dynamics.envelope import Bounds, Envelope
from pkm_planner.profiles import JetLike
from pkm_planner.rated_loads import RatedLoads, overload

from .bound_kernels import shift_into_bounds
from .kernels import pid_effort

# Braking leaves the rest of each limit to the feedback.
_BRAKING_SHARE = 0.95
_BISECTIONS = 8


def admitted_efforts(
    dynamics: Dynamics, time: Array, state: JetLike, speed: Array, effort: Array, tolerance: float
) -> Array:
    """Share anew the efforts that pass a bound or a curve; refuse what stays over any limit."""
    envelope, joints = dynamics.envelope, dynamics.joint_forces
    if not (envelope.shaped or joints):
        return effort
    loads, bounds = np.zeros(len(time)), envelope.bounds(speed)
    if envelope.shaped:
        over = (bounds.excess(effort) > 0).any(axis=1)
        part = state[0][over], state[1][over], state[2][over]
        effort[over] = RatedLoads(dynamics, part, 1.0, "within_limits").efforts()
        loads = envelope.loads(effort, bounds).max(axis=1)
    forces = joints(*state, effort) if joints else np.zeros((len(time), 0, 3))
    if joints:
        loads = np.maximum(loads, joints.loads(forces).max(axis=1))
    if not loads.max() <= 1 + tolerance:
        k = int(loads.argmax())
        raise overload(dynamics, 1.0, f"at t = {time[k]:.4g} s", effort[k], speed[k], forces[k])
    return effort.clip(*bounds) if envelope.shaped else effort


def holding_efforts(envelope: Envelope, jacobian: Array, weight: Array) -> Array:
    """Return the least efforts within the bounds that hold each pose, or else the nearest."""
    count = jacobian.shape[1]
    found = bounded.fit(jacobian, weight, envelope.at_rest, np.ones(count), np.zeros(count))
    return found.clip(*envelope.at_rest)


def bounded_pid_effort(
    gains: Array,
    bounds: Bounds,
    period: float,
    inertia: Array,
    null_projector: Array,
    errors: Array,
    feed_forward: Array,
) -> tuple[Array, Array]:
    """As `pid_effort`. What one cable cannot push, the others pull."""
    integral, unlimited = errors[2].copy(), np.full(len(feed_forward), np.inf)
    shape = inertia, null_projector
    demanded, effort = pid_effort(gains, unlimited, period, *shape, errors, feed_forward)
    effort = effort.copy()
    if not shift_into_bounds(null_projector, *bounds, effort):
        errors[2] = integral
        return demanded, effort
    return (effort if math.isfinite(demanded.sum()) else demanded), effort


class Braking(NamedTuple):
    """How hard a reference may brake."""

    envelope: Envelope
    forces: Array
    """(N, 3, joints, 3), over their limits: at rest, what the motion adds, and what ṙ = 1 adds."""

    @classmethod
    def along(
        cls,
        dynamics: Dynamics,
        u: Array,
        inverse: Array,
        velocity: Array,
        acceleration: Array,
        effort: Array,
        static: Array,
    ) -> "Braking | None":
        """Take J⁺ and the motors' motion. A robot with plain effort limits needs none of this."""
        if not (joints := dynamics.joint_forces):
            shaped = dynamics.envelope.shaped
            return cls(dynamics.envelope, np.zeros((len(u), 3, 0, 3))) if shaped else None
        rate = np.einsum("nij,nj->ni", inverse, velocity)
        drift = np.einsum("nij,nj->ni", dynamics.robot.solver.jacobian_derivative(u, rate), rate)
        change = np.einsum("nij,nj->ni", inverse, acceleration - drift)
        rest = joints(u, 0 * u, 0 * u, static)
        added = joints(u, rate, change, effort) - rest, joints(u, 0 * u, rate, static) - rest
        return cls(dynamics.envelope, np.stack([rest, *added], axis=1) / joints.limits[:, None])

    def hardest(
        self,
        k: int,
        rate: float,
        desired: float,
        needed: Array,
        momentum: Array,
        speeds: Array,
        null_projector: Array,
    ) -> float:
        """Return the greatest -ṙ, up to `desired`, at sample k of a motion played at `rate`."""
        if self.forces.size:
            both = self.forces[k : k + 2]
            force, push = both[:, 0] + rate**2 * both[:, 1], both[:, 2]
            square, mixed = (push * push).sum(axis=2) + 1e-200, (push * force).sum(axis=2)
            room = (_BRAKING_SHARE**2 - (force * force).sum(axis=2)).clip(0)
            desired = min(desired, ((mixed + np.sqrt(mixed**2 + square * room)) / square).min())
        if not self.envelope.shaped:
            return desired
        lower, upper = self.envelope.bounds(speeds, _BRAKING_SHARE)
        bounds = Bounds(np.minimum(lower, needed), np.maximum(upper, needed))
        low, high = 0.0, desired
        for trial in range(_BISECTIONS):
            middle = (low + high) / 2 if trial else high
            if not shift_into_bounds(null_projector, *bounds, needed - middle * momentum):
                high = middle
            elif (low := middle) == desired:
                break
        return low

    def within_bounds(self, null_projectors: Array, speeds: Array, efforts: Array) -> None:
        """Add the internal efforts that `hardest` counted on."""
        if self.envelope.shaped:
            lower, upper = (np.broadcast_to(x, efforts.shape) for x in self.envelope.bounds(speeds))
            for k, projector in enumerate(null_projectors):
                shift_into_bounds(
                    projector, lower[k].copy(), upper[k].copy(), row := efforts[k].copy()
                )
                efforts[k] = row
