"""The motors' limits as constraints on a track's timing, as time-optimal planners take them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, require_finite, show
from pkm_core.errors import LimitError
from pkm_dynamics.capability.zonotope import facet_normals
from pkm_dynamics.distribution.distributor import rated_limits
from pkm_dynamics.dynamics import excess
from pkm_kinematics.linear import pseudo_inverses

from .limits import Limits
from .profiles import Jet
from .rated_constraints import RatedConstraints


@dataclass(frozen=True, eq=False)
class PathConstraints:
    """The efforts that a track needs, as loads that must stay within ±1, one a column.

    At rate r and acceleration a of its parameter, the load is
    inertial a + centrifugal r² + viscous r + dry + static.
    """

    inertial: Array
    centrifugal: Array
    viscous: Array
    dry: Array
    static: Array
    max_rate: Array
    """The rate at which a motor reaches its speed limit."""

    def offset(self, rates: Array) -> Array:
        """Return the part that is not proportional to a or r², at estimated rates."""
        return self.static + self.dry + self.viscous * rates[:, None]

    def table(self) -> Array:
        """Return the terms on a last axis, with those that are constant added up."""
        terms = self.inertial, self.centrifugal, self.viscous, self.dry + self.static
        return np.stack(terms, axis=-1)

    def estimate_duration(self) -> float:
        """Estimate the least duration, ignoring corners."""
        return float(
            max(2 * np.sqrt(abs(self.inertial).max(axis=1).mean()), (1 / self.max_rate).mean())
        )


class SmoothConstraints(NamedTuple):
    """The loads, the minimum-norm efforts as loads, and what picks out their internal part."""

    loads: PathConstraints
    motors: PathConstraints
    projectors: Array | None
    """None unless the distribution shifts effort away from a motor at its limit."""


def path_constraints(limits: Limits, state: Jet) -> PathConstraints:
    """Loads are the polytope's facets. Limits that are not linear are taken at rest."""
    if limits.rated:
        rated, rest = RatedConstraints(limits, state), np.zeros(len(state.position))
        return PathConstraints(*[*rated.linearized(rest, rest), rated.max_rate])
    return _Forces(limits, state).loads()


def smooth_constraints(limits: Limits, state: Jet, near: Jet) -> SmoothConstraints:
    """Limits that are not linear are taken at the timing `near`."""
    if limits.rated:
        jacobian = limits.robot.jacobian(state.position)
        rated, each = RatedConstraints(limits, state), RatedConstraints(limits, state, True)
        loads = PathConstraints(*[*rated.linearized(*near[1:]), rated.max_rate])
        motors = PathConstraints(*[*each.motor_terms, each.max_rate])
        sharing = _least_norm(jacobian)
    else:
        forces = _Forces(limits, state)
        jacobian, sharing, loads = forces.jacobian, forces.sharing(), forces.loads()
        motors = forces.along(sharing / limits.effort[:, None])
    if limits.distribution != "within_limits" or jacobian.shape[1] == jacobian.shape[2]:
        return SmoothConstraints(loads, motors, None)
    internal = np.eye(jacobian.shape[1]) - sharing @ jacobian.transpose(0, 2, 1)
    return SmoothConstraints(loads, motors, internal * limits.effort / limits.effort[:, None])


def _least_norm(jacobian: Array) -> Array:
    """Return the maps from a force to the efforts of least norm that give it."""
    return pseudo_inverses(jacobian).transpose(0, 2, 1)


class _Forces:
    """The five terms of the force that the motors must give along a track."""

    def __init__(self, limits: Limits, state: Jet) -> None:
        rated_limits(limits.robot, "a move without a duration")
        self._limits, solver, (u, tangent, curvature) = limits, limits.dynamics.solver, state
        self._u = u
        self.jacobian, mass, static = solver.evaluate(u, np.zeros_like(u))
        if not np.isfinite(static).all():
            limits.robot.jacobian(u)
            require_finite(static, "the model along the path")

        # Friction is odd in the speed and the velocity terms are even, which tells them apart.
        def bias(rate: float) -> Array:
            return solver.evaluate(u, rate * tangent)[2] - static

        terms = self._terms = np.zeros((*u.shape, 5))
        terms[..., 1], terms[..., 4] = bias(1), static
        if any(joint.damping or joint.friction for joint in limits.robot.description.movable):
            odd = (terms[..., 1] - bias(-1)) / 2
            terms[..., 1] -= odd
            terms[..., 2] = bias(2) - 4 * terms[..., 1] - odd
            terms[..., 3] = odd - terms[..., 2]
        terms[..., :2] += mass @ np.stack([tangent, curvature], axis=-1)
        speeds = abs(np.einsum("nij,nj->in", self.jacobian, tangent)) / limits.speed[:, None]
        self._max_rate = 1 / np.maximum(speeds.max(axis=0), 1e-12)

    def along(self, normals: Array) -> PathConstraints:
        """Take the force's parts along some directions as loads."""
        return PathConstraints(*[*(normals @ self._terms).transpose(2, 0, 1), self._max_rate])

    def sharing(self) -> Array:
        """Return the maps from a force to efforts, while none is at its limit."""
        weighted = self._limits.distribution == "weighted"
        scale = self._limits.robot.effort_limits[:, None] if weighted else 1.0
        return scale * _least_norm(scale * self.jacobian)

    def loads(self) -> PathConstraints:
        """Raises LimitError where the robot cannot hold its own weight."""
        limits = self._limits
        if limits.uses_full_polytope:
            found = self.along(facet_normals(self.jacobian, limits.effort))
        else:
            found = self.along(self.sharing() / limits.effort[:, None])
        if abs(found.static).max() >= 1:
            rest = self._u[[abs(found.static).max(axis=1).argmax()]]
            efforts = limits.efforts(Jet(rest, 0 * rest, 0 * rest))[0]
            raise LimitError(
                f"the robot cannot hold pose {show(rest[0, : len(limits.robot.axes)])}: "
                f"{excess(limits.robot, efforts, limits.effort)}; "
                "effort limits are set in the URDF, or under `motors` in a side file"
            )
        return found
