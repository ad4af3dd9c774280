"""Triangle meshes, and their files."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array
from pkm_core.errors import InputError

_LFS = b"version https://git-lfs"


class Mesh(NamedTuple):
    """Points, (N, 3), and triangles as rows of three indices."""

    vertices: Array
    triangles: Array


def read_mesh(file: str | os.PathLike[str], scale: ArrayLike = 1.0) -> Mesh:
    """Read an STL, OBJ, DAE or PLY file."""
    path = Path(file).absolute()
    if not os.path.isfile(path):
        raise InputError(f"there is no mesh file {path}")
    vertices, triangles = _read(path, path.stat().st_mtime_ns)
    return Mesh(vertices * np.asarray(scale), triangles)


@lru_cache(16)
def _read(path: Path, _modified: int) -> Mesh:
    if _is_lfs_pointer(path):
        raise InputError(f"{path} is only a Git LFS pointer; `git lfs pull` gets the mesh")
    try:
        mesh = _read_collada(path) if path.suffix.lower() == ".dae" else _read_other(path)
    except Exception:  # each of the readers fails in its own way
        raise InputError(f"cannot read {path} as a mesh") from None
    if not len(mesh.triangles) or not np.isfinite(mesh.vertices).all():
        raise InputError(f"{path} has no triangles, or a vertex that is not finite")
    return mesh


def _is_lfs_pointer(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_LFS)) == _LFS
    except OSError:
        return False  # reading it as a mesh fails too


def _read_other(path: Path) -> Mesh:
    import trimesh  # slow to import, and the built-in robots have no meshes

    found: Any = trimesh.load(path, force="mesh", process=False, skip_materials=True)
    return Mesh(np.array(found.vertices, float), np.array(found.faces, np.int64))


def _read_collada(path: Path) -> Mesh:
    """As in RViz, the file's unit counts and its up axis does not. coal leaves out both."""
    import coal

    model = coal.MeshLoader().load(str(path))
    corners = (model.tri_indices(k) for k in range(model.num_tris))
    triangles = np.array([(each[0], each[1], each[2]) for each in corners], np.int64)
    unit = ElementTree.parse(path).find("{*}asset/{*}unit")
    metres = 1.0 if unit is None else float(unit.get("meter", 1))
    return Mesh(metres * np.array(model.vertices()), triangles)


def coarsened(mesh: Mesh, most: int) -> Mesh:
    """Merge the vertices in each cell of an ever wider grid, until `most` triangles are left."""
    coarse, cell = mesh, np.ptp(mesh.vertices, axis=0).max() / 200 or 1.0
    while len(coarse.triangles) > most:
        cells = ((mesh.vertices - mesh.vertices.min(axis=0)) / cell).astype(int)
        _, kept, merged = np.unique(cells @ [1, 1000, 1000_000], True, True)
        a, b, c = (triangles := merged[mesh.triangles]).T
        triangles = triangles[(a != b) & (b != c) & (c != a)]
        coarse, cell = Mesh(mesh.vertices[kept], triangles), 1.4 * cell
    return coarse
