"""Choose among the motor efforts that make the same force."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_vector
from pkm_core.errors import DescriptionError, InputError, unknown
from pkm_kinematics import Robot

from ..envelope import Envelope
from . import kernels
from .bounded import BoundedDistributor

DISTRIBUTIONS = ("min_norm", "weighted", "min_peak", "within_limits")

Distribute: TypeAlias = Callable[[Array, Array, Array], int]
"""Takes J and F, fills in τ, and counts the singular samples."""


def rated_limits(robot: Robot, purpose: str) -> Array:
    """Return the effort limits, all of which `purpose` needs, writable as kernels take them."""
    unrated = np.array(robot.motors)[np.isinf(robot.effort_limits)]
    if len(unrated):
        raise DescriptionError(
            f"{purpose} needs an effort limit for {', '.join(unrated)}; "
            "give one in the URDF or under `motors` in a side file"
        )
    return robot.effort_limits.copy()


def distributor(
    robot: Robot, name: str, weights: ArrayLike | None = None, preload: ArrayLike | None = None
) -> Distribute:
    """Build the function for one distribution; `Dynamics.torques` describes them."""
    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise InputError(unknown("distribution", name, DISTRIBUTIONS))
    inverse_weights, target = (
        _inverse_weights(robot, name, weights),
        _preload_efforts(robot, name, preload),
    )
    if robot.description.ratings.sheets:
        envelope = Envelope(robot)
        if envelope.one_sided or (envelope.curved and name == "within_limits"):
            return BoundedDistributor(envelope, name, inverse_weights, target)
    if name in ("min_norm", "weighted"):
        return lambda jacobian, force, out: kernels.least_squares(
            jacobian, force, inverse_weights, target, out
        )
    limits = rated_limits(robot, name)
    if name == "min_peak":
        return lambda jacobian, force, out: kernels.least_peak(jacobian, force, limits, out)

    def within_limits(jacobian: Array, force: Array, out: Array) -> int:
        """Samples that no torques within the limits can serve keep their least peak."""
        failures = kernels.least_peak(jacobian, force, limits, out)
        feasible = (abs(out) <= limits).all(axis=1)
        inside = out[feasible]
        kernels.active_set(
            jacobian[feasible], force[feasible], inverse_weights, target, limits, inside
        )
        out[feasible] = inside
        return failures

    return within_limits


def _inverse_weights(robot: Robot, name: str, weights: ArrayLike | None) -> Array:
    if weights is None:
        if name == "weighted":
            return (rated_limits(robot, name) / robot.effort_limits.max()) ** 2
        return np.ones(len(robot.motors))
    if name not in ("weighted", "within_limits"):
        raise InputError(f"weights go with weighted or within_limits, not with {name}")
    given = as_vector(weights, "weights", robot.motors)
    if (given <= 0).any():
        raise InputError("weights must all be above zero")
    return np.asarray(given.min() / given)


def _preload_efforts(robot: Robot, name: str, preload: ArrayLike | None) -> Array:
    motors = len(robot.motors)
    if preload is None:
        return np.zeros(motors)
    given = as_floats(preload, "preload")
    efforts = as_vector(
        given * (-1.0) ** np.arange(motors) if given.ndim == 0 else given, "preload", robot.motors
    )
    if efforts.any() and name == "min_peak":
        raise InputError("min_peak leaves no freedom for a preload; use within_limits")
    if efforts.any() and motors == len(robot.axes) + len(robot.redundant_motors):
        raise InputError(f"{robot.name} has no spare motor to hold a preload")
    return efforts
