"""Piecewise polynomials and their two derivatives, which every check of a motion evaluates."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel


@kernel
def piecewise_jet(breaks: Array, coefficients: Array, x: Array) -> Array:
    """Return (3, samples, columns). `coefficients` is (pieces, powers, columns), lowest first.

    Each piece's own variable goes from 0 to 1 between its breaks.
    """
    out, piece = np.empty((3, len(x), coefficients.shape[2])), 0
    for i in range(len(x)):
        while piece > 0 and x[i] < breaks[piece]:
            piece -= 1
        while piece < len(coefficients) - 1 and x[i] >= breaks[piece + 1]:
            piece += 1
        span = breaks[piece + 1] - breaks[piece]
        local = (x[i] - breaks[piece]) / span
        for column in range(coefficients.shape[2]):
            value = first = second = 0.0
            for power in range(coefficients.shape[1] - 1, -1, -1):
                second = second * local + 2 * first
                first = first * local + value
                value = value * local + coefficients[piece, power, column]
            out[0, i, column] = value
            out[1, i, column] = first / span
            out[2, i, column] = second / span**2
    return out
