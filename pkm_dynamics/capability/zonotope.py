"""What motors within their limits can do at rest: the set {x : h + W x = Jᵀ τ, |τ| ≤ limits}.

W is the mass matrix for accelerations, and the identity for forces. Only the first `linear`
components of x are free; the others, such as yaw and the rails, are held at zero.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError

from . import kernels as zonotope_kernels

_MAX_CANDIDATES = 2**18


@dataclass(frozen=True, eq=False)
class Polytope:
    """A convex set, both as its vertices and as `normals @ x <= offsets` with unit normals."""

    vertices: Array
    normals: Array
    offsets: Array


@cache
def spanning_sets(motors: int, size: int) -> Array:
    """List the sets of motors that can span a facet."""
    _require_tractable(math.comb(motors, size - 1))
    return np.array(list(itertools.combinations(range(motors), size - 1)), np.int64)


def facet_normals(jacobian: Array, limits: Array) -> Array:
    """Return C, (N, facets, size), such that the motors can make F exactly where |C F| ≤ 1."""
    sets = spanning_sets(*jacobian.shape[1:])
    normals = np.empty((len(jacobian), len(sets), jacobian.shape[2]))
    zonotope_kernels.facets(jacobian, limits, sets, normals)
    return normals


def vertex_candidates(
    jacobian: Array, weight: Array, bias: Array, limits: Array, linear: list[int]
) -> Array:
    """Return points, (N, candidates, linear), that include every vertex; the surplus are NaN.

    At a vertex every motor is at a limit, but for one for each component held at zero.
    """
    motors, size = jacobian.shape[1:]
    held = [axis for axis in range(size) if axis not in linear]
    _require_tractable(math.comb(motors, len(held)) * 2 ** (motors - len(held)))
    both = np.linalg.solve(weight, np.dstack([jacobian.transpose(0, 2, 1) * limits, -bias]))
    generators, center = both[..., :-1], both[..., -1:]
    signs = np.array(list(itertools.product((-1.0, 1.0), repeat=motors - len(held)))).T
    found = []
    for free in map(list, itertools.combinations(range(motors), len(held))):
        points = center + np.delete(generators, free, axis=2) @ signs
        if held:
            rows = generators[:, held]
            lengths = np.linalg.norm(rows, axis=2, keepdims=True) + 1e-300
            block = rows[..., free] / lengths
            singular = abs(np.linalg.det(block)) < 1e-13
            block[singular] = np.eye(len(held))
            fractions = np.linalg.solve(block, -points[:, held] / lengths)
            outside = singular[:, None] | (abs(fractions) > 1 + 1e-9).any(axis=1)
            points = np.where(outside[:, None], np.nan, points + generators[..., free] @ fractions)
        found.append(points[:, linear].transpose(0, 2, 1))
    return np.concatenate(found, axis=1)


def polytope(
    jacobian: Array, weight: Array, bias: Array, limits: Array, linear: list[int]
) -> Polytope:
    """Describe the set for a batch of one. It is empty if the motors cannot hold the pose."""
    points = vertex_candidates(jacobian, weight, bias, limits, linear)[0]
    points = points[np.isfinite(points).all(axis=1)]
    (normals,) = facet_normals(jacobian, limits)
    normals = np.vstack([normals, -normals])
    offsets, normals = 1 - normals @ bias[0], normals @ weight[0][:, linear]
    lengths = np.linalg.norm(normals, axis=1)
    nonzero = lengths > 1e-12 * lengths.max()
    normals, offsets = (
        normals[nonzero] / lengths[nonzero, None],
        offsets[nonzero] / lengths[nonzero],
    )

    scale = abs(points).max(initial=1e-300)
    points = points[np.unique((points / scale).round(9) + 0.0, axis=0, return_index=True)[1]]
    touching = abs(points @ normals.T - offsets) < 1e-8 * scale
    is_vertex = [
        np.linalg.matrix_rank(normals[t], 1e-8) == len(linear) if t.any() else False
        for t in touching
    ]
    return Polytope(points[np.array(is_vertex, bool)], normals, offsets)


def _require_tractable(count: int) -> None:
    if count > _MAX_CANDIDATES:
        raise InputError(
            f"so many motors give {count} candidates, over the limit of {_MAX_CANDIDATES}"
        )
