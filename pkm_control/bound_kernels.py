"""Keep one-sided motors within their bounds by internal effort, within one control cycle."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel

_SWEEPS = 200


@brief_kernel
def shift_into_bounds(null_projector: Array, lower: Array, upper: Array, effort: Array) -> bool:
    """Add the least internal effort that keeps the bounds (Hildreth's method), or else clip.

    Returns whether the efforts still make the force that they made.
    """
    count, fits = len(effort), False
    pushed = np.zeros(count)
    for _ in range(_SWEEPS):
        for i in range(count):
            own = null_projector[i, i]
            if own > 1e-9:
                released = effort[i] - own * pushed[i]
                step = (min(max(released, lower[i]), upper[i]) - released) / own - pushed[i]
                pushed[i] += step
                for j in range(count):
                    effort[j] += step * null_projector[j, i]
        fits = True
        for i in range(count):
            slack = 1e-7 * (upper[i] - lower[i])
            fits &= lower[i] - slack <= effort[i] <= upper[i] + slack
        if fits:
            break
    for i in range(count):
        effort[i] = min(max(effort[i], lower[i]), upper[i])
    return fits
