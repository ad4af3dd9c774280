"""Force capability by the three methods that Corves et al. discuss."""

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats
from pkm_core.errors import InputError, unknown
from pkm_dynamics import Dynamics

FORCE_METHODS = ("scaling", "null_space", "polytope")


def force_capability(
    dynamics: Dynamics, pose: ArrayLike, direction: ArrayLike, method: str = "polytope"
) -> Array:
    """Return the force that the tool can exert along a direction, N, at one pose or a batch.

    "scaling" scales the minimum-norm efforts until one reaches its limit. "null_space" first shifts
    effort between the motors to lower the peak. "polytope" reads the exact answer off the facets.
    The last two agree, since our null-space optimisation is exact.
    """
    if method not in FORCE_METHODS:
        raise InputError(unknown("method", method, FORCE_METHODS))
    exact = dynamics.max_force(pose, direction)
    if method == "polytope":
        return exact
    robot = dynamics.robot
    u, single = robot.coordinates.rows(pose)
    unit, rest, limits = np.zeros(len(robot.axes)), np.zeros(len(robot.axes)), robot.effort_limits
    unit[robot.coordinates.linear] = as_floats(direction, "direction")
    unit /= np.linalg.norm(unit)
    if method == "scaling":
        # These are NaN where one-sided motors cannot hold the pose, which leaves no force.
        gravity_efforts, _ = dynamics.torques(u, rest, rest, return_valid=True)
        per_newton = unit @ np.linalg.pinv(robot.jacobian(u))[:, : len(unit)]
        lower, upper = robot.effort_bounds.T
        room = np.where(per_newton > 0, upper - gravity_efforts, gravity_efforts - lower)
        max_force_by_motor = np.nan_to_num(room) / np.maximum(abs(per_newton), 1e-300)
        force = max_force_by_motor.min(axis=1) * (abs(gravity_efforts) <= limits).all(axis=1)
    else:
        # The robot's weight makes the peak only convex in the force, not proportional, so bisect.
        force, step = np.zeros(len(u)), 2 * abs(robot.jacobian(u)[..., : len(unit)] @ unit) @ limits
        for _ in range(42):
            step = step / 2
            efforts, _ = dynamics.torques(
                u, rest, rest, "min_peak", wrench=-np.outer(force + step, unit), return_valid=True
            )
            force += step * (abs(efforts) <= limits).all(axis=1)
    return force[0] if single else force
