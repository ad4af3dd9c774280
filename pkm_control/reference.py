"""A trajectory made ready to follow: checked, with its gains, and able to brake."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, require_finite
from pkm_dynamics import Dynamics
from pkm_kinematics.failures import solve_motors
from pkm_kinematics.linear import pseudo_inverses
from pkm_planner import Plan

from .kernels import polynomial
from .rated import Braking, holding_efforts

_BRAKE_STEPS = 40


class Setpoint(NamedTuple):
    """The motors' desired position and velocity, and the feed-forward effort."""

    position: Array
    velocity: Array
    effort: Array


@dataclass(frozen=True, eq=False)
class Reference:
    """One row a sample. Between samples positions are cubic, and the last sample is held."""

    time: Array
    u: Array
    position: Array
    velocity: Array
    acceleration: Array
    effort: Array
    static: Array
    """The efforts that would hold each pose at rest."""
    inertia: Array
    """J⁺ᵀ M J⁺, the mass that the motors feel. Efforts made with it do not fight each other."""
    null_projector: Array
    """I - J J⁺, which picks out motor errors that no pose explains, and internal efforts."""
    braking: Braking | None = None
    """For a robot with effort bounds, torque-speed curves or force limits."""

    @classmethod
    def through(
        cls,
        dynamics: Dynamics,
        time: Array,
        u: Array,
        position: Array,
        velocity: Array,
        acceleration: Array,
        effort: Array,
    ) -> "Reference":
        """Complete samples of the coordinates and of the motors."""
        jacobian, mass, weight = dynamics.solver.evaluate(u, np.zeros_like(u))
        require_finite(weight, "the model along the trajectory")
        inverse = pseudo_inverses(jacobian)
        back = inverse.transpose(0, 2, 1)
        null_projector = np.eye(jacobian.shape[1]) - jacobian @ inverse
        static = (back @ weight[..., None])[..., 0]
        if dynamics.envelope.one_sided:
            static = holding_efforts(dynamics.envelope, jacobian, weight)
        return cls(
            time,
            u,
            position,
            velocity,
            acceleration,
            effort,
            static,
            back @ mass @ inverse,
            null_projector,
            Braking.along(dynamics, u, inverse, velocity, acceleration, effort, static),
        )

    @classmethod
    def of(cls, dynamics: Dynamics, plan: Plan) -> "Reference":
        """Follow a plan."""
        return cls.through(
            dynamics,
            plan.time,
            np.hstack([plan.pose, plan.redundancy]),
            plan.joints,
            plan.joint_velocity,
            plan.joint_acceleration,
            plan.effort,
        )

    @classmethod
    def holding(cls, dynamics: Dynamics, u: Array, near: Array | None = None) -> "Reference":
        """Rest at some coordinates, with the whole turns of the motor positions `near`."""
        both = np.array([u, u])
        q, effort = solve_motors(dynamics.robot.solver, both), dynamics.torques(both, 0 * u, 0 * u)
        if near is not None:
            q += dynamics.robot.solver.motor_turns.nearest(near - q)
        return cls.through(dynamics, np.array([0, 0.01]), both, q, 0 * q, 0 * q, effort)

    def rows(self, chosen: Array | slice) -> "Reference":
        """Keep some of the samples."""
        braking = self.braking and self.braking._replace(forces=self.braking.forces[chosen])
        return Reference(
            **{name: getattr(self, name)[chosen] for name in _SAMPLED}, braking=braking
        )

    def resting(self, time: Array, row: int) -> "Reference":
        """Hold a sample at which the robot rests, at some times."""
        held = self.rows(np.full(len(time), row))
        still = 0 * held.velocity
        return replace(held, time=time, velocity=still, acceleration=still, effort=held.static)

    @classmethod
    def joined(cls, parts: Sequence["Reference"], origin: float = 0.0) -> "Reference":
        """Put samples together, whose times follow one another, and count those from `origin`."""
        sampled = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _SAMPLED}
        sampled["time"] -= origin
        if braking := parts[-1].braking:
            forces = [part.braking.forces for part in parts if part.braking]
            braking = braking._replace(forces=np.concatenate(forces))
        return cls(**sampled, braking=braking)

    def prepared(self) -> "Reference":
        """Do now what the first control cycle would otherwise have to."""
        self.at(0.0)
        return self

    @cached_property
    def _times(self) -> list[float]:
        return list(self.time.tolist())

    @cached_property
    def _cubics(self) -> Array:
        """Per interval, the rows that powers of the time since its start combine."""
        span = np.diff(self.time)[:, None]
        slope, start, end = (
            np.diff(self.position, axis=0) / span,
            self.velocity[:-1],
            self.velocity[1:],
        )
        square, cube = (3 * slope - 2 * start - end) / span, (start + end - 2 * slope) / span**2
        zero, ramp = np.zeros_like(cube), np.diff(self.effort, axis=0) / span
        by_power = [
            [self.position[:-1], start, self.effort[:-1]],
            [start, 2 * square, ramp],
            [square, 3 * cube, zero],
            [cube, zero, zero],
        ]
        return np.ascontiguousarray(np.transpose(by_power, (2, 0, 1, 3)))

    @property
    def duration(self) -> float:
        return self._times[-1]

    def index(self, time: float) -> int:
        """Find the sample at or before a time."""
        return max(bisect_right(self._times, time) - 1, 0)

    def at(self, time: float) -> Setpoint:
        """Return what the motors should do at a time."""
        if not 0 <= time < self._times[-1]:
            end = 0 if time < 0 else -1
            return Setpoint(self.position[end], 0 * self.velocity[end], self.static[end])
        k = self.index(time)
        rows = polynomial(self._cubics[k], time - self._times[k])
        return Setpoint(rows[0], rows[1], rows[2])

    def braked(self, start: float, limits: Array) -> "Reference":
        """Return this motion, slowing to rest along its own path from time `start`.

        Played at rate r, it needs the effort static + r² (effort - static) + ṙ inertia velocity.
        With ṙ = 0 that is within the limits, so there is always a ṙ ≤ 0 that is.
        """
        if start >= self.duration:
            return self
        start, ramp_time = max(start, 0.0), min(max(self.duration / 8, 0.004), 0.15)
        step, jerk = ramp_time / _BRAKE_STEPS, 4 / ramp_time**2
        rows = [
            (t, t, 1.0, 0.0) for t in self._times[: self.index(start - step / 2) + 1] if t < start
        ]
        time, along, rate, change = start, start, 1.0, 0.0
        while rate > 0 and along < self.duration:
            k, (_, velocity, effort) = self.index(along), self.at(along)
            needed = self.static[k] + rate**2 * (effort - self.static[k])
            momentum = self.inertia[k] @ velocity
            headroom = (0.95 * limits + np.sign(momentum) * needed).clip(0) / (
                abs(momentum) + 1e-300
            )
            desired = min(jerk * (time - start), 1 / ramp_time, np.sqrt(2 * jerk * rate))
            if self.braking:
                load = needed, momentum, rate * velocity, self.null_projector[k]
                desired = self.braking.hardest(k, rate, desired, *load)
            before, change = change, -min(desired, headroom.min())
            rows.append((time, along, rate, change))
            slower = max(
                rate + step * (1.5 * change - 0.5 * before if change < before else change), 0.0
            )
            time, along, rate = time + step, along + step * (rate + slower) / 2, slower
        rows.append((time, min(along, self.duration), 0.0, 0.0))
        braked = self._replayed(*np.array(rows).T)
        if self.braking:
            self.braking.within_bounds(braked.null_projector, braked.velocity, braked.effort)
        return braked

    def _replayed(self, time: Array, along: Array, rate: Array, change: Array) -> "Reference":
        below = np.minimum(self.time.searchsorted(along, side="right") - 1, len(self.time) - 2)
        share = (along - self.time[below]) / np.diff(self.time)[below]

        def between(values: Array) -> Array:
            return np.asarray(values[below] + ((values[below + 1] - values[below]).T * share).T)

        blend = {name: between(getattr(self, name)) for name in _SAMPLED}
        since = (along - self.time[below])[:, None] ** np.arange(4)
        position, velocity, effort = np.einsum("np,npkm->knm", since, self._cubics[below])
        rate, change = rate[:, None], change[:, None]
        momentum = (blend["inertia"] @ velocity[..., None])[..., 0]
        return Reference(
            braking=None,
            **blend
            | {
                "time": time,
                "position": position,
                "velocity": rate * velocity,
                "acceleration": rate**2 * blend["acceleration"] + change * velocity,
                "effort": blend["static"]
                + rate**2 * (effort - blend["static"])
                + change * momentum,
            },
        )


_SAMPLED = tuple(field.name for field in fields(Reference) if field.name != "braking")
