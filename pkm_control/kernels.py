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
def feed_back(
    gains: Array,
    limits: Array,
    period: float,
    inertia: Array,
    spare: Array,
    errors: Array,
    forward: Array,
) -> tuple[Array, Array]:
    """Return the effort asked for and the one within the limits.

    `errors` has those of position and velocity, then the integral. That advances unless a motor
    saturates, and only by the part of the error that a pose explains.
    """
    wanted = gains[0] * errors[0] + gains[1] * errors[1] + gains[2] * errors[2]
    asked = forward + (inertia * wanted).sum(axis=1)
    if not math.isfinite(asked.sum()):
        return asked, forward
    effort = np.minimum(np.maximum(asked, -limits), limits)
    if (effort == asked).all():
        errors[2] += period * (errors[0] - (spare * errors[0]).sum(axis=1))
    return asked, effort
