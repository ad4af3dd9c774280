"""What stands round a robot, and what it holds."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector
from pkm_core.errors import InputError, unknown
from pkm_core.read_only import ReadOnlyArrays, lock_arrays

from .frames import roll_pitch_yaw, transform
from .meshes import Mesh, read_mesh

SIZES = {
    "box": ("x", "y", "z"),
    "cylinder": ("radius", "length"),
    "sphere": ("radius",),
    "plane": (),
    "mesh": (),
}
MAX_OBSTACLES = 200
MAX_TRIANGLES = 500_000
_MAX_LENGTH = 1e4


@dataclass(frozen=True, eq=False)
class Obstacle(ReadOnlyArrays):
    """A box, cylinder, sphere, plane or mesh, in the base frame, or if `held` in the tool's.

    `size` is a box's sides, a cylinder's radius and its length along z, or a sphere's radius. A
    plane is solid below its z = 0. `mesh` is a file, or vertices and triangles.
    """

    name: str
    kind: str
    size: Array
    xyz: Array
    rpy: Array
    held: bool
    mesh: Mesh | None

    def __init__(
        self,
        name: str,
        kind: str,
        size: ArrayLike = (),
        xyz: ArrayLike = (0, 0, 0),
        rpy: ArrayLike = (0, 0, 0),
        *,
        held: bool = False,
        mesh: str | os.PathLike[str] | tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"an obstacle needs a name, got {name!r:.40}")
        if not isinstance(kind, str) or kind not in SIZES:
            raise InputError(f"{name}: {unknown('kind', kind, SIZES)}")
        sides = np.atleast_1d(as_floats(size, f"the size of {name}"))
        if not SIZES[kind] and sides.size:
            raise InputError(f"{name} is a {kind}, which has no size")
        sides = as_vector(sides, f"the size of {name}", SIZES[kind]) if SIZES[kind] else np.zeros(0)
        position = as_vector(xyz, f"xyz of {name}", ("x", "y", "z"))
        if (sides <= 0).any() or abs(np.append(sides, position)).max() > _MAX_LENGTH:
            raise InputError(f"{name} needs sizes above zero, and lengths of 10 km at most")
        if (kind == "mesh") != (mesh is not None):
            raise InputError(f"{name}: vertices and triangles go with the kind mesh, and only it")
        if held and kind == "plane":
            raise InputError(f"{name} is a plane, which cannot be held")
        vars(self).update(
            name=name,
            kind=kind,
            size=sides,
            xyz=position,
            rpy=as_vector(rpy, f"rpy of {name}", ("roll", "pitch", "yaw")),
            held=bool(held),
            mesh=None if mesh is None else _checked_mesh(name, mesh),
        )
        lock_arrays(self)

    @property
    def origin(self) -> Array:
        """`xyz` and `rpy` as a 4 x 4 transform."""
        return transform(self.xyz, self.rpy)

    def placed(self, origin: Array, held: bool) -> "Obstacle":
        """Return the same shape at another transform."""
        xyz, rpy = origin[:3, 3], roll_pitch_yaw(origin)
        return Obstacle(self.name, self.kind, self.size, xyz, rpy, held=held, mesh=self.mesh)


def _checked_mesh(name: str, given: str | os.PathLike[str] | tuple[ArrayLike, ArrayLike]) -> Mesh:
    parts = read_mesh(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(parts, tuple | list) or len(parts) != 2:
        raise InputError(f"the mesh of {name} must be a file, or vertices and triangles")
    vertices, triangles = (as_floats(part, f"the mesh of {name}") for part in parts)
    if any(part.ndim != 2 or part.shape[1] != 3 for part in (vertices, triangles)):
        raise InputError(f"{name} needs three values for each vertex and each triangle")
    if not 0 < len(triangles) <= MAX_TRIANGLES:
        raise InputError(f"{name} needs 1 to {MAX_TRIANGLES} triangles, got {len(triangles)}")
    if not (abs(vertices) <= _MAX_LENGTH).all():
        raise InputError(f"the vertices of {name} must be finite, and within 10 km")
    if not np.isin(triangles, np.arange(len(vertices))).all():
        raise InputError(f"the triangles of {name} must index its {len(vertices)} vertices")
    return Mesh(vertices.copy(), triangles.astype(np.int64))


@dataclass(frozen=True, eq=False)
class Scene:
    """Obstacles and held objects. The links keep `margin` metres from the obstacles."""

    obstacles: tuple[Obstacle, ...]
    margin: float

    def __init__(self, obstacles: Iterable[Obstacle] = (), margin: float = 0.0) -> None:
        given = tuple(obstacles) if isinstance(obstacles, Iterable) else (obstacles,)
        if not all(isinstance(each, Obstacle) for each in given):
            raise InputError(f"a Scene takes a list of Obstacle, got {obstacles!r:.60}")
        if len(given) > MAX_OBSTACLES:
            raise InputError(f"a scene has at most {MAX_OBSTACLES} obstacles, got {len(given)}")
        names = [each.name for each in given]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two obstacles are named {twice[0]!r}")
        vars(self).update(obstacles=given, margin=as_number(margin, "margin"))

    def __getitem__(self, name: str) -> Obstacle:
        named = {each.name: each for each in self.obstacles}
        if name not in named:
            raise InputError(unknown("obstacle", name, named))
        return named[name]

    def adding(self, *obstacles: Obstacle) -> "Scene":
        """Return a scene that has these too, each in place of any other of its name."""
        new = {each.name for each in Scene(obstacles).obstacles}
        return Scene([*(o for o in self.obstacles if o.name not in new), *obstacles], self.margin)

    def without(self, *names: str) -> "Scene":
        """Return a scene that lacks these."""
        gone = [self[name] for name in names]
        return Scene([each for each in self.obstacles if each not in gone], self.margin)


EMPTY_SCENE = Scene()
