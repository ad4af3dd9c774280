"""The facets of the zonotope Jᵀ τ, |τ| ≤ limits, and how far it reaches.

Each facet is spanned by size - 1 rows of J. With normal c it reads |c · F| ≤ Σ limit_i |c · J_i|.
"""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel
from pkm_kinematics.rods.vectors import at, cross, dot


@helper
def _orthogonalise(basis: Array, row: int) -> float:
    """Make a row a unit vector square to those above; return the share of it that was left."""
    size, before, after = basis.shape[1], 1e-300, 0.0
    for a in range(size):
        before += basis[row, a] ** 2
    for other in range(row):
        along = 0.0
        for a in range(size):
            along += basis[row, a] * basis[other, a]
        for a in range(size):
            basis[row, a] -= along * basis[other, a]
    for a in range(size):
        after += basis[row, a] ** 2
    scale = 1.0 / math.sqrt(after + 1e-300)
    for a in range(size):
        basis[row, a] *= scale
    return after / before


@helper
def _facet(
    jacobian: Array, size: int, limits: Array, spans: Array, facet: int, basis: Array
) -> float:
    """Put a facet's normal in the last row of `basis`, and return its offset, or -1 if flat."""
    last = size - 1
    if size == 3:
        first, second = at(jacobian, spans[facet, 0], 0), at(jacobian, spans[facet, 1], 0)
        normal = cross(first, second)
        if not dot(normal, normal) > 1e-22 * dot(first, first) * dot(second, second):
            return -1.0
        basis[2, 0], basis[2, 1], basis[2, 2] = normal
        offset = 0.0
        for i in range(len(limits)):
            offset += limits[i] * abs(dot(normal, at(jacobian, i, 0)))
        return offset
    for row in range(last):
        for a in range(size):
            basis[row, a] = jacobian[spans[facet, row], a]
        if not _orthogonalise(basis, row) > 1e-22:
            return -1.0
    for axis in range(size):
        for a in range(size):
            basis[last, a] = 1.0 if a == axis else 0.0
        if _orthogonalise(basis, last) > 0.5 / size:
            break
    offset = 0.0
    for i in range(len(limits)):
        along = 0.0
        for a in range(size):
            along += basis[last, a] * jacobian[i, a]
        offset += limits[i] * abs(along)
    return offset


@kernel
def facets(jacobian: Array, limits: Array, spans: Array, normals: Array) -> None:
    """Fill (N, facets, size) with normals scaled so that |c · F| ≤ 1; zero for a flat facet."""
    size = jacobian.shape[2]
    basis = np.zeros((size, size))
    for n in range(len(jacobian)):
        for facet in range(len(spans)):
            offset = _facet(jacobian[n], size, limits, spans, facet, basis)
            for a in range(size):
                normals[n, facet, a] = (
                    basis[size - 1, a] / max(offset, 1e-150) if offset >= 0 else 0
                )


@helper
def _reach(
    jacobian: Array,
    size: int,
    limits: Array,
    spans: Array,
    forces: Array,
    bias: Array,
    both: bool,
    out: Array,
) -> None:
    basis = np.zeros((size, size))
    for n in range(len(out)):
        least, rows = math.inf, jacobian[n]  # of r²
        for facet in range(len(spans)):
            offset = _facet(rows, size, limits, spans, facet, basis)
            if offset < 0.0:
                continue
            held, square, along = 0.0, 0.0, 0.0
            for a in range(size):
                held += basis[size - 1, a] * bias[n, a]
            for column in range(forces.shape[1]):
                along = 0.0
                for a in range(size):
                    along += basis[size - 1, a] * forces[n, column, a]
                square += along * along
            if abs(held) > offset:
                least = 0.0
            elif square > 0.0:
                used = abs(held) if both else held * math.copysign(1.0, along)
                least = min(least, (offset - used) ** 2 / square)
        valid = math.isfinite(bias[n, 0])
        out[n] = (math.sqrt(least) if least < math.inf else 0.0) if valid else math.nan


@kernel
def reach(
    jacobian: Array, limits: Array, spans: Array, forces: Array, bias: Array, both: bool, out: Array
) -> None:
    """Find the largest r such that h + r W x lies within the zonotope for every unit x.

    `forces` holds the transposed columns of W, (N, columns, size). Unless `both`, there is one
    column, and x = 1 only.
    """
    if jacobian.shape[2] == 3:  # as a constant, so that the loops unroll
        _reach(jacobian, 3, limits, spans, forces, bias, both, out)
    else:
        _reach(jacobian, jacobian.shape[2], limits, spans, forces, bias, both, out)
