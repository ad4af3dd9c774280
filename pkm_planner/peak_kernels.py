"""Find where a sampled load may peak between its samples."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel


@helper
def _either(first: float, second: float, higher: bool) -> float:
    if math.isnan(first) or math.isnan(second):
        return second if math.isnan(first) else first
    return max(first, second) if higher else min(first, second)


@kernel
def peak_bounds(time: Array, load: Array, tolerance: float) -> Array:
    """Bound a load within each step; zero where it passes its samples by no more than a factor.

    Near a peak a load lies under the lines through the steps on either side. Twice their rise is
    allowed for. A step in acceleration gives no such line.
    """
    steps = len(time) - 1
    slopes, bounds = np.full(steps + 2, np.nan), np.zeros(steps)
    for k in range(steps):
        if time[k + 1] - time[k] > 1e-8 * time[-1]:
            slopes[k + 1] = (load[k + 1] - load[k]) / (time[k + 1] - time[k])
    for k in range(steps):
        if math.isnan(slopes[k + 1]):
            continue
        span, ends = time[k + 1] - time[k], max(load[k], load[k + 1])
        # The flanks of a sharp peak bend upward, so next to a sampled one the higher line counts.
        beside = slopes[k] > 0 >= slopes[k + 1] or slopes[k + 1] > 0 >= slopes[k + 2]
        line = _either(load[k] + slopes[k] * span, load[k + 1] - slopes[k + 2] * span, beside)
        bound = ends + 2 * (ends if math.isnan(line) else line - ends)
        bounds[k] = bound if bound > ends * tolerance else 0.0
    return bounds
