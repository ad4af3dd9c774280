"""Small dense linear algebra. At these sizes a call into LAPACK costs more than the work."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel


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


@kernel
def _jacobi(matrices: Array, out: Array) -> None:
    """Fill (N, columns) with singular values, unsorted, by one-sided Jacobi rotations in place."""
    rows, columns = matrices.shape[1], matrices.shape[2]
    for n in range(len(matrices)):
        for _ in range(30):
            rotated = False
            for a in range(columns):
                for b in range(a):
                    aa, bb, ab = 0.0, 0.0, 0.0
                    for i in range(rows):
                        aa += matrices[n, i, a] ** 2
                        bb += matrices[n, i, b] ** 2
                        ab += matrices[n, i, a] * matrices[n, i, b]
                    if not ab * ab > 1e-26 * aa * bb + 1e-290:
                        continue
                    rotated, gap = True, bb - aa
                    tan = (
                        2.0 * ab / (gap + math.copysign(math.sqrt(gap * gap + 4.0 * ab * ab), gap))
                    )
                    cos = 1.0 / math.sqrt(1.0 + tan * tan)
                    for i in range(rows):
                        first, second = matrices[n, i, a], matrices[n, i, b]
                        matrices[n, i, a] = cos * (first - tan * second)
                        matrices[n, i, b] = cos * (tan * first + second)
            if not rotated:
                break
        for a in range(columns):
            square = 0.0
            for i in range(rows):
                square += matrices[n, i, a] ** 2
            out[n, a] = math.sqrt(square)


def singular_values(matrices: Array) -> Array:
    """Return the singular values of (N, rows, columns), one a column, in no order."""
    out = np.empty((len(matrices), matrices.shape[2]))
    _jacobi(matrices.copy(), out)
    return out
