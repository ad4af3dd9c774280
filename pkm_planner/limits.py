"""What a plan must keep within, and the efforts and speeds that a motion needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .profiles import JetLike
from .rated_loads import RatedLoads

# The singularity margin that plans keep unless asked otherwise.
MIN_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Limits:
    """A robot's limits, less any share that the user keeps in reserve."""

    dynamics: Dynamics
    effort: Array
    speed: Array
    margin: float
    distribution: str

    @property
    def robot(self) -> Robot:
        return self.dynamics.robot

    @property
    def uses_full_polytope(self) -> bool:
        """Whether the distribution finds efforts within the limits wherever there are any."""
        return self.distribution in ("within_limits", "min_peak")

    @property
    def rated(self) -> bool:
        """Whether there are effort bounds, torque-speed curves or force limits to keep."""
        return self.dynamics.envelope.shaped or self.dynamics.joint_forces is not None

    @cached_property
    def share(self) -> float:
        """The share of the effort and force limits that may be used."""
        known = np.isfinite(self.effort)
        return float((self.effort[known] / self.robot.effort_limits[known]).min(initial=1))

    @cached_property
    def gauged(self) -> "Limits":
        """Limits whose loads pass 1 where these do, and show how near they are before that.

        Efforts within the limits stay at a limit while any others are left, unlike the least peak.
        """
        plain = self.distribution == "within_limits" and not self.rated
        return replace(self, distribution="min_peak") if plain else self

    def forces(self, state: JetLike, efforts: Array) -> Array:
        """Return the force through each joint that has a limit, (N, joints, 3)."""
        joints = self.dynamics.joint_forces
        return joints(*state, efforts) if joints else np.zeros((len(efforts), 0, 3))

    def loads(self, state: JetLike, efforts: Array, forces: Array) -> Array:
        """Return the motors' loads, then the joints', each of which is 1 at its limit."""
        if self.dynamics.envelope.shaped:
            loads = RatedLoads(self.dynamics, state, self.share, self.distribution).loads(efforts)
        else:
            loads = abs(efforts) / self.effort
        joints = self.dynamics.joint_forces
        return np.hstack([loads, joints.loads(forces, self.share)]) if joints else loads

    def efforts(self, state: JetLike) -> Array:
        """Return the efforts: NaN where there are none, and the least peak where none fit."""
        if self.dynamics.envelope.shaped:
            return RatedLoads(self.dynamics, state, self.share, self.distribution).efforts()
        position, velocity, acceleration = map(np.ascontiguousarray, state)
        jacobian, mass, force = self.dynamics.solver.evaluate(position, velocity)
        force = force + np.einsum("nij,nj->ni", mass, acceleration)
        efforts = np.empty((len(position), len(self.effort)))
        if self.distribution != "within_limits":
            self.dynamics.distributor(self.distribution)(jacobian, force, efforts)
            return efforts
        self.dynamics.distributor("min_norm")(jacobian, force, efforts)
        over = np.flatnonzero((abs(efforts) > self.effort).any(axis=1))
        if len(over) and efforts.shape[1] > position.shape[1]:
            # Scaling the force by the reserve is the same as scaling the limits.
            fitting, share = efforts[over], self.share
            self.dynamics.distributor("within_limits")(jacobian[over], force[over] / share, fitting)
            efforts[over] = share * fitting
        return efforts

    def speeds(self, state: JetLike) -> Array:
        """Return the motors' speeds, or NaN where the pose is out of reach."""
        position, velocity, _ = state
        jacobian, _ = self.robot.jacobian(position, return_valid=True)
        return np.asarray(np.einsum("nij,nj->ni", jacobian, velocity))
