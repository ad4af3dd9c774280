"""Cholesky solves for kernels. At these sizes a call into LAPACK costs more than the work."""

import math

from .arrays import Array
from .jit import helper


@helper
def factor(matrix: Array, size: int, tolerance: float) -> bool:
    """Factor the lower triangle in place as L Lᵀ, keeping 1 / L_ii on the diagonal.

    Fails on NaN, and where a pivot falls below `tolerance` times its diagonal entry.
    """
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = value * matrix[j, j]
            elif value > tolerance * matrix[i, i] and value > 0.0:
                matrix[i, i] = 1.0 / math.sqrt(value)
            else:
                return False
    return True


@helper
def solve(factors: Array, size: int, vector: Array) -> None:
    """Solve in place with the result of `factor`."""
    for i in range(size):
        value = vector[i]
        for k in range(i):
            value -= factors[i, k] * vector[k]
        vector[i] = value * factors[i, i]
    for i in range(size - 1, -1, -1):
        value = vector[i]
        for k in range(i + 1, size):
            value -= factors[k, i] * vector[k]
        vector[i] = value * factors[i, i]
