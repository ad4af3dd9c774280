"""Efforts and loads for a robot with effort bounds, torque-speed curves or force limits."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import LimitError
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution import bounded
from pkm_dynamics.distribution.distributor import distributor
from pkm_dynamics.dynamics import excess
from pkm_dynamics.envelope import Bounds

from .profiles import JetLike

FULL_POLYTOPE = ("within_limits", "min_peak")


class RatedLoads:
    """One motion's samples, of whose limits only `share` may be used."""

    def __init__(self, dynamics: Dynamics, state: JetLike, share: float, distribution: str) -> None:
        self._dynamics, self._distribution = dynamics, distribution
        u, velocity, acceleration = (np.array(rows, order="C") for rows in state)
        self._jacobian, mass, bias = dynamics.solver.evaluate(u, velocity)
        self._force = bias + np.einsum("nij,nj->ni", mass, acceleration)
        speeds = np.einsum("nij,nj->ni", self._jacobian, velocity)
        self._bounds = dynamics.envelope.bounds(speeds, share)

    def efforts(self) -> Array:
        """Return the efforts: NaN where there are none, and the most central where none fit."""
        problem, count = (self._jacobian, self._force), self._jacobian.shape[1]
        if self._distribution == "within_limits":
            return bounded.fit(*problem, self._bounds, np.ones(count), np.zeros(count))
        efforts = np.empty(self._jacobian.shape[:2])
        distributor(self._dynamics.robot, self._distribution)(*problem, efforts)
        if self._distribution == "min_peak":
            outside = ~bounded.within(self._bounds, efforts)
            efforts[outside] = bounded.central(*problem, self._bounds)[outside]
        return efforts

    def loads(self, efforts: Array) -> Array:
        """Return how near each motor must come to a bound, which one that rests on it hides."""
        envelope, bounds = self._dynamics.envelope, self._bounds
        loads = envelope.loads(bounded.central(self._jacobian, self._force, bounds), bounds)
        if self._distribution in FULL_POLYTOPE:
            return loads
        reach = np.maximum(-bounds.lower, bounds.upper)
        return np.asarray(np.maximum(loads, envelope.loads(efforts, Bounds(-reach, reach))))


def overload(
    dynamics: Dynamics, share: float, when: str, effort: Array, speed: Array, forces: Array
) -> LimitError:
    """Name the motor or the joint that is most overloaded in one sample."""
    envelope, joints = dynamics.envelope, dynamics.joint_forces
    if joints:
        motors = envelope.bounds(speed, share).excess(effort) / np.minimum(
            envelope.at_rest.radius, 1e300
        )
        if joints.loads(forces, share).max() - 1 > motors.clip(-1).max():
            return joints.error(when, forces, share)
    if envelope.shaped:
        return LimitError(f"{when}: {envelope.excess(effort, speed, share)}")
    return LimitError(f"{when}: {excess(dynamics.robot, effort, share * envelope.limits)}")
