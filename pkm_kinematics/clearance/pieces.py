"""Shapes as the kernels and coal take them. The kernels know a mesh by its parts' boxes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pkm_core.arrays import Array
from pkm_description.meshes import Mesh

from . import kernels

if TYPE_CHECKING:
    import coal

# A mesh is split only down to this many triangles, which coal indexes in milliseconds.
_FEW_TRIANGLES = 2000


@dataclass(frozen=True, eq=False)
class Piece:
    """A convex core of some half sizes, grown by a radius. A `mesh` lies within its core."""

    core: int
    half: Array
    radius: float = 0.0
    mesh: Mesh | None = None
    origin: Array = field(default_factory=lambda: np.eye(4))
    """In the frame of the whole shape."""

    @cached_property
    def geometry(self) -> "coal.CollisionGeometry":
        """The same for coal, which is never asked about a plane."""
        import coal

        if self.mesh:
            model = coal.BVHModelOBBRSS()
            model.beginModel(len(self.mesh.triangles), len(self.mesh.vertices))
            model.addTriangles(self.mesh.triangles)
            model.addVertices(self.mesh.vertices)
            model.endModel()
            return model
        if self.radius:
            return coal.Sphere(self.radius)
        x, y, z = self.half.tolist()
        if self.core == kernels.CYLINDER:
            return coal.Cylinder(x, 2 * z)
        return coal.Box(2 * x, 2 * y, 2 * z)


def primitive_piece(kind: str, size: Array, inset: float = 0.0) -> Piece:
    """Convert a box, cylinder, sphere or plane, with its surface moved in by `inset`."""
    if kind == "box":
        return Piece(kernels.BOX, _less(size / 2, inset))
    if kind == "cylinder":
        return Piece(kernels.CYLINDER, _less(size[[0, 0, 1]] * [1, 1, 0.5], inset))
    if kind == "sphere":
        return Piece(kernels.BOX, np.zeros(3), float(_less(size, inset)[0]))
    return Piece(kernels.PLANE, np.zeros(3))


def mesh_pieces(mesh: Mesh, most: int, inset: float = 0.0) -> list[Piece]:
    """Split a mesh in up to `most` parts, whose boxes follow it more closely than one would."""
    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    center, half = (low + high) / 2, np.maximum((high - low) / 2, 1e-300)
    vertices = center + (mesh.vertices - center) * (_less(half, inset) / half)
    centroids = vertices[mesh.triangles].mean(axis=1)
    parts = _halved(centroids, np.arange(len(centroids)), most)
    return [_boxed(vertices, mesh.triangles[rows]) for rows in parts]


def _less(half: Array, inset: float) -> Array:
    return np.maximum(half - inset, half / 2)


def _halved(centroids: Array, rows: Array, most: int) -> Iterator[Array]:
    if most < 2 or len(rows) <= _FEW_TRIANGLES:
        yield rows
        return
    points = centroids[rows]
    order = points[:, np.ptp(points, axis=0).argmax()].argpartition(len(rows) // 2)
    for half in np.split(rows[order], [len(rows) // 2]):
        yield from _halved(centroids, half, most // 2)


def _boxed(vertices: Array, triangles: Array) -> Piece:
    """Use the mesh's own axes, or its principal ones if their box is smaller."""
    used, corners = np.unique(triangles.ravel(), return_inverse=True)
    points = vertices[used]
    spread = points - points.mean(axis=0)
    principal = np.linalg.eigh(spread.T @ spread)[1]
    principal[:, 0] *= np.sign(np.linalg.det(principal))

    def area(axes: Array) -> float:
        sides = np.ptp(points @ axes, axis=0)
        return float(sides @ np.roll(sides, 1))

    origin = np.eye(4)
    origin[:3, :3] = axes = min((np.eye(3), principal), key=area)
    local = points @ axes
    low, high = local.min(axis=0), local.max(axis=0)
    origin[:3, 3] = axes @ (low + high) / 2
    mesh = Mesh(local - (low + high) / 2, corners.reshape(-1, 3))
    return Piece(kernels.BOX, (high - low) / 2, mesh=mesh, origin=origin)


def exact_distance(a: Piece, frame_a: Array, b: Piece, frame_b: Array) -> float:
    """Return the distance of two pieces, or less than zero by the depth of their overlap.

    A mesh's depth is that of one triangle. Only `b` may be a plane, and then `a` is a mesh.
    """
    import coal

    if a.mesh and b.core == kernels.PLANE:
        up = frame_b[:, 2]
        heights = a.mesh.vertices @ (up @ frame_a[:, :3])
        return float(heights.min() + up @ (frame_a - frame_b)[:, 3])
    first, second = (coal.Transform3s(f[:, :3].copy(), f[:, 3].copy()) for f in (frame_a, frame_b))
    request, result = coal.DistanceRequest(), coal.DistanceResult()
    request.gjk_tolerance = 1e-9
    return float(coal.distance(a.geometry, first, b.geometry, second, request, result))
