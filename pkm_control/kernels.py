"""The arithmetic of one control cycle. As many small NumPy calls, it would cost much more."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel


@brief_kernel
def polynomial(rows: Array, x: float) -> Array:
    """Return Σ rows[k] xᵏ for a cubic."""
    return ((rows[3] * x + rows[2]) * x + rows[1]) * x + rows[0]


@brief_kernel
def pid_effort(
    gains: Array,
    limits: Array,
    period: float,
    inertia: Array,
    null_projector: Array,
    errors: Array,
    feed_forward: Array,
) -> tuple[Array, Array]:
    """Return the effort demanded and the one within the limits.

    `errors` has those of position and velocity, then the integral. That advances unless a motor
    saturates, and only by the part of the error that a pose explains.
    """
    desired = gains[0] * errors[0] + gains[1] * errors[1] + gains[2] * errors[2]
    demanded = feed_forward + (inertia * desired).sum(axis=1)
    if not math.isfinite(demanded.sum()):
        return demanded, feed_forward
    effort = np.minimum(np.maximum(demanded, -limits), limits)
    if (effort == demanded).all():
        errors[2] += period * (errors[0] - (null_projector * errors[0]).sum(axis=1))
    return demanded, effort
