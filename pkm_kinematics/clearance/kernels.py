"""Place frames, and bound the distance between convex shapes from below by GJK.

Gilbert, Johnson and Keerthi, "A fast procedure for computing the distance between complex objects
in three-dimensional space". Every step's direction gives a separating slab, so the answer is a true
lower bound even where the iteration stops early.
"""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel, subroutine

from ..rods.vectors import Vector, add, at, cross, dot, mix, sub, times

FIXED, REVOLUTE, PRISMATIC = 0, 1, 2
# A shape is its core, with half sizes along its axes, grown by a radius. A sphere's is a point.
BOX, CYLINDER, PLANE = 0, 1, 2

_MAX_STEPS = 60


@kernel
def place(tree: Array, origins: Array, positions: Array, frames: Array) -> None:
    """Fill in frames (N, F, 3, 4). A row of `tree` is a frame's parent, kind and position's column.

    Frame 0 is the base, and every joint moves about or along its own z.
    """
    for n in range(len(frames)):
        for f in range(len(tree)):
            parent, kind, cos, sin, slide = tree[f, 0], tree[f, 1], 1.0, 0.0, 0.0
            if kind == REVOLUTE:
                cos, sin = math.cos(positions[n, tree[f, 2]]), math.sin(positions[n, tree[f, 2]])
            elif kind == PRISMATIC:
                slide = positions[n, tree[f, 2]]
            for i in range(3):
                if f == 0:
                    a, b, c, d = 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2), 0.0
                else:
                    a, b = frames[n, parent, i, 0], frames[n, parent, i, 1]
                    c, d = frames[n, parent, i, 2], frames[n, parent, i, 3]
                x = a * origins[f, 0, 0] + b * origins[f, 1, 0] + c * origins[f, 2, 0]
                y = a * origins[f, 0, 1] + b * origins[f, 1, 1] + c * origins[f, 2, 1]
                z = a * origins[f, 0, 2] + b * origins[f, 1, 2] + c * origins[f, 2, 2]
                d += a * origins[f, 0, 3] + b * origins[f, 1, 3] + c * origins[f, 2, 3]
                frames[n, f, i, 0], frames[n, f, i, 1] = cos * x + sin * y, cos * y - sin * x
                frames[n, f, i, 2], frames[n, f, i, 3] = z, d + slide * z


@helper
def _column(frames: Array, n: int, s: int, k: int) -> Vector:
    return frames[n, s, 0, k], frames[n, s, 1, k], frames[n, s, 2, k]


@subroutine
def _support(kinds: Array, sizes: Array, frames: Array, n: int, s: int, along: Vector) -> Vector:
    """Return the point of a shape's core that lies farthest in a direction."""
    ex, ey, ez = _column(frames, n, s, 0), _column(frames, n, s, 1), _column(frames, n, s, 2)
    x, y = dot(ex, along), dot(ey, along)
    if kinds[s] == CYLINDER:
        scale = sizes[s, 0] / max(math.sqrt(x * x + y * y), 1e-150)
        x, y = scale * x, scale * y
    else:
        x, y = math.copysign(sizes[s, 0], x), math.copysign(sizes[s, 1], y)
    z = math.copysign(sizes[s, 2], dot(ez, along))
    return add(mix(x, ex, y, ey), mix(z, ez, 1.0, _column(frames, n, s, 3)))


@subroutine
def _nearest(simplex: Array, count: int, w: Vector) -> tuple[Vector, int]:
    """Add `w` to a simplex, and keep the face nearest to the origin: its point, and its size."""
    best, first, second = w, -1, -1
    inside = count == 3
    for i in range(count):
        e = sub(at(simplex, i, 0), w)
        t = -dot(w, e) / max(dot(e, e), 1e-300)
        point = mix(1.0, w, t, e)
        if 0.0 < t <= 1.0 and dot(point, point) < dot(best, best):
            best, first, second = point, i, -1
        for j in range(i + 1, count):
            f = sub(at(simplex, j, 0), w)
            normal = cross(e, f)
            area = max(dot(normal, normal), 1e-300)
            a, b = dot(cross(f, w), normal) / area, dot(cross(w, e), normal) / area
            point = times(dot(normal, w) / area, normal)
            if a > 0.0 and b > 0.0 and a + b <= 1.0 and dot(point, point) < dot(best, best):
                best, first, second = point, i, j
            if inside:
                inside = dot(normal, w) * dot(normal, sub(at(simplex, 3 - i - j, 0), w)) < 0.0
    if inside:
        return (0.0, 0.0, 0.0), 0
    size = 0
    for kept in (first, second):
        if kept >= 0:
            simplex[size, 0], simplex[size, 1], simplex[size, 2] = at(simplex, kept, 0)
            size += 1
    simplex[size, 0], simplex[size, 1], simplex[size, 2] = w
    return best, size + 1


@kernel
def gaps(
    kinds: Array,
    sizes: Array,
    frames: Array,
    grown: Array,
    ahead: int,
    pairs: Array,
    enough: Array,
    out: Array,
) -> None:
    """Bound the gap of each pair of shapes, (N - ahead, pairs). It is exact up to `enough`.

    With `ahead` of 1 it is the widest slab that parts them both at a sample and at the next, and
    so all the while that their points move in straight lines. `grown` (N, shapes) is added to each
    core. Cores that overlap have a gap of zero. Only a pair's second shape may be a plane.
    """
    simplex, bounds = np.empty((4, 3)), np.empty((len(frames), len(kinds), 6))
    for n in range(len(frames)):
        for s in range(len(kinds)):
            for i in range(3):
                x, y = abs(frames[n, s, i, 0]), abs(frames[n, s, i, 1])
                reach = (x * sizes[s, 0] + y * sizes[s, 1]) + abs(frames[n, s, i, 2]) * sizes[s, 2]
                bounds[n, s, i] = frames[n, s, i, 3] - reach
                bounds[n, s, 3 + i] = frames[n, s, i, 3] + reach

    for p in range(len(pairs)):
        a, b, v = pairs[p, 0], pairs[p, 1], (0.0, 0.0, 1.0)
        for n in range(len(frames) - ahead):
            m, skin, lower = n + ahead, grown[n, a] + grown[n, b], 0.0
            if kinds[b] == PLANE:
                up = _column(frames, n, b, 2)
                here = dot(up, _support(kinds, sizes, frames, n, a, times(-1.0, up)))
                there = dot(up, _support(kinds, sizes, frames, m, a, times(-1.0, up)))
                out[n, p] = min(here, there) - dot(up, _column(frames, n, b, 3)) - skin
                continue
            for i in range(6):
                s, t, k = (a, b, i) if i < 3 else (b, a, i - 3)
                here = bounds[n, s, k] - bounds[n, t, 3 + k]
                lower = max(lower, min(here, bounds[m, s, k] - bounds[m, t, 3 + k]))
            count = 0
            for _ in range(_MAX_STEPS):
                if lower - skin > enough[p]:
                    break
                w, least, back = v, math.inf, times(-1.0, v)
                for k in range(n, m + 1):
                    point = sub(
                        _support(kinds, sizes, frames, k, a, back),
                        _support(kinds, sizes, frames, k, b, v),
                    )
                    if dot(point, v) < least:
                        w, least = point, dot(point, v)
                length = math.sqrt(dot(v, v))
                lower = max(lower, least / length)
                # The first direction is the last sample's, and no point of this one.
                if lower - skin > enough[p] or (count > 0 and length - lower < 1e-9):
                    break
                nearest, count = _nearest(simplex, count, w)
                if not dot(nearest, nearest) > 1e-20:
                    break
                v = nearest
            out[n, p] = lower - skin
