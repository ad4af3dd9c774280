"""The motors' limits as constraints on a track's timing, as time-optimal planners take them."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import LimitError
from pkm_dynamics.capability.zonotope import facet_normals
from pkm_dynamics.distribution.distributor import rated_limits
from pkm_dynamics.dynamics import excess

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

    def estimate_duration(self) -> float:
        """Estimate the least duration, ignoring corners."""
        return float(
            max(2 * np.sqrt(abs(self.inertial).max(axis=1).mean()), (1 / self.max_rate).mean())
        )


def path_constraints(
    limits: Limits, state: Jet, per_motor: bool = False, near: Jet | None = None
) -> PathConstraints:
    """Loads are the polytope's facets, or with `per_motor` the minimum-norm efforts.

    Limits that are not linear are taken at the timing `near`, or else at rest.
    """
    if limits.rated:
        rated, rest = RatedConstraints(limits, state, per_motor), np.zeros(len(state.position))
        terms = rated.motor_terms if per_motor else rated.linearized(*(near or [rest] * 3)[1:])
        return PathConstraints(*[*terms, rated.max_rate])
    dynamics, (u, tangent, curvature) = limits.dynamics, state
    rated_limits(limits.robot, "a move without a duration")
    jacobian, mass, static = dynamics.solver.evaluate(u, np.zeros_like(u))
    if limits.uses_full_polytope and not per_motor:
        loads = facet_normals(jacobian, limits.effort)
    else:
        unit_forces = np.tile(np.eye(u.shape[1]), (len(u), 1))
        linear = "min_norm" if limits.uses_full_polytope else limits.distribution
        shares = dynamics.distribute(u.repeat(u.shape[1], axis=0), unit_forces, linear)
        loads = shares.reshape(len(u), u.shape[1], -1).transpose(0, 2, 1) / limits.effort[:, None]

    # Friction is odd in the speed and the velocity terms are even, which tells them apart.
    def bias(rate: float) -> Array:
        return dynamics.solver.evaluate(u, rate * tangent)[2] - static

    even, viscous, dry = bias(1), np.zeros_like(u), np.zeros_like(u)
    if any(joint.damping or joint.friction for joint in limits.robot.description.movable):
        odd = (even - bias(-1)) / 2
        even -= odd
        viscous = bias(2) - 4 * even - odd
        dry = odd - viscous
    inertial, curvature_term = (
        np.einsum("nij,nj->ni", mass, each) for each in (tangent, curvature)
    )
    parts = [
        np.einsum("nfi,ni->nf", loads, f)
        for f in (inertial, curvature_term + even, viscous, dry, static)
    ]
    if (worst := abs(parts[4]).max(axis=1)).max() >= 1 and not per_motor:
        rest = u[[worst.argmax()]]
        needs = excess(
            limits.robot, limits.efforts(Jet(rest, 0 * rest, 0 * rest))[0], limits.effort
        )
        raise LimitError(
            f"the robot cannot hold pose {show(rest[0, : len(limits.robot.axes)])}: {needs}; "
            "effort limits are set in the URDF, or under `motors` in a side file"
        )
    speed_load = (abs(np.einsum("nij,nj->ni", jacobian, tangent)) / limits.speed).max(axis=1)
    return PathConstraints(*[*parts, 1 / np.maximum(speed_load, 1e-12)])
