"""Small dense linear algebra. At these sizes a call into LAPACK costs more than the work."""

import math

import numpy as np

from pkm_core.arrays import Array, Mask, valid_rows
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


@kernel
def _reversals(matrices: Array, out: Mask) -> None:
    """Find the sign of each det(Mₙᵀ Mₙ₊₁) by Gaussian elimination."""
    rows, size = matrices.shape[1], matrices.shape[2]
    gram = np.empty((size, size))
    for n in range(len(out)):
        for a in range(size):
            for b in range(size):
                gram[a, b] = 0.0
                for i in range(rows):
                    gram[a, b] += matrices[n, i, a] * matrices[n + 1, i, b]
        negative = False
        for a in range(size):
            best = a
            for b in range(a + 1, size):
                if abs(gram[b, a]) > abs(gram[best, a]):
                    best = b
            if not abs(gram[best, a]) > 0.0:
                negative = False
                break
            negative ^= (best != a) ^ (gram[best, a] < 0.0)
            for k in range(a, size):
                gram[a, k], gram[best, k] = gram[best, k], gram[a, k]
            for b in range(a + 1, size):
                for k in range(a + 1, size):
                    gram[b, k] -= gram[b, a] / gram[a, a] * gram[a, k]
        out[n] = negative


def reversals(matrices: Array) -> Mask:
    """Tell where det(Mₙᵀ Mₙ₊₁) is negative, for (N, rows, columns). With NaN it is not."""
    out = np.empty(max(len(matrices) - 1, 0), bool)
    _reversals(np.array(matrices, float, order="C"), out)
    return out


@kernel
def _normal_equations(matrices: Array, out: Array) -> int:
    """Solve the normal equations, and count the matrices that have none."""
    rows, size = matrices.shape[1], matrices.shape[2]
    gram, row, failures = np.empty((size, size)), np.empty(size), 0
    for n in range(len(matrices)):
        for a in range(size):
            for b in range(a + 1):
                gram[a, b] = 0.0
                for i in range(rows):
                    gram[a, b] += matrices[n, i, a] * matrices[n, i, b]
        if not factor(gram, size, 0.0):
            failures += 1
            continue
        for i in range(rows):
            for a in range(size):
                row[a] = matrices[n, i, a]
            solve(gram, size, row)
            for a in range(size):
                out[n, a, i] = row[a]
    return failures


def pseudo_inverses(matrices: Array) -> Array:
    """Return M⁺ of each of (N, rows, columns). Only where the rank falls does it take an SVD."""
    out = np.full((len(matrices), matrices.shape[2], matrices.shape[1]), np.nan)
    if _normal_equations(np.array(matrices, float, order="C"), out):
        singular = valid_rows(matrices) & ~valid_rows(out)
        out[singular] = np.linalg.pinv(matrices[singular])
    return out


def singular_values(matrices: Array) -> Array:
    """Return the singular values of (N, rows, columns), one a column, in no order."""
    out = np.empty((len(matrices), matrices.shape[2]))
    _jacobi(matrices.copy(), out)
    return out
