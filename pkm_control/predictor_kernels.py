"""One cycle of the predictive loop. A state has a row a quantity, and a column a motor."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel

# The rows of a state. The commands that are still on their way follow, the newest first.
ERROR, RATE, DISTURBANCE, ACTING, NEWEST = range(5)


@brief_kernel
def shaped_effort(
    times: Array, efforts: Array, static: Array, middle: float, period: float, lag: float
) -> Array:
    """Return the effort to hold for the cycle around `middle`, so that a lagging motor follows.

    Let P be the double integral of τ + lag τ̇, and δ² the second difference over a cycle. Then
    δ²P / period² has the impulse of the planned efforts and its first moment, even where they
    step, and 1 - δ²/8 undoes the smoothing of that mean and of the hold.
    """
    weights = (-0.125, 1.5, -2.75, 1.5, -0.125)  # of P at -2 to 2 cycles from the middle
    out = np.zeros(efforts.shape[1])
    first = np.searchsorted(times, middle - 2 * period, side="right")
    for motor in range(len(out)):
        once = twice = 0.0
        now, k = middle - 2 * period, first
        for point in range(1, 5):
            end = middle + (point - 2) * period
            while now < end:
                until = min(times[k], end) if k < len(times) else end
                if 0 < k < len(times):
                    slope = (efforts[k, motor] - efforts[k - 1, motor]) / (times[k] - times[k - 1])
                    value = efforts[k - 1, motor] + slope * (now - times[k - 1])
                else:
                    slope, value = 0.0, static[0 if k == 0 else -1, motor]
                span = until - now
                twice += span * (once + span * (value / 2 + span * slope / 6))
                once += span * (value + span * slope / 2)
                now = until
                while k < len(times) and times[k] <= now:
                    k += 1
            out[motor] += weights[point] * (twice + lag * once) / period**2
    return out


@brief_kernel
def observe(
    transition: Array, gains: Array, null_projector: Array, state: Array, error: Array, sent: Array
) -> None:
    """Carry a state through a cycle that began with the command `sent`, and correct it.

    What no pose explains is left out, since no effort could ever work it off.
    """
    size, count = state.shape
    new = np.zeros((NEWEST + 2, count))
    for motor in range(count):
        for row in range(NEWEST):
            new[row, motor] = transition[row, NEWEST] * sent[motor]
            for k in range(size):
                new[row, motor] += transition[row, k + (k >= NEWEST)] * state[k, motor]
        innovation = error[motor] - new[ERROR, motor]
        for row in range(len(gains)):
            new[row, motor] += gains[row] * innovation
        new[NEWEST, motor], new[NEWEST + 1, motor] = sent[motor], error[motor]
        for k in range(size - 1, NEWEST, -1):
            state[k, motor] = state[k - 1, motor]
    for row in range(NEWEST + 2):
        for motor in range(count):
            value = new[row, motor]
            for other in range(count):
                value -= null_projector[motor, other] * new[row, other]
            if row <= NEWEST:
                state[row, motor] = value
            else:
                error[motor] = value
