"""Everything that can collide: the links' shapes, the held objects and the obstacles."""

import logging
import os
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import InputError
from pkm_description.meshes import read_mesh
from pkm_description.model import Description, Shape
from pkm_description.names import listed
from pkm_description.scene import Obstacle

from . import kernels
from .pieces import Piece, exact_distance, mesh_pieces, primitive_piece
from .tree import FrameTree

# A held object may overlap what it rests on by this much, m.
RESTING = 1e-4
# The most parts of a mesh. Those that move make pairs with each other, so they get fewer.
_MOVING_PARTS, _STILL_PARTS = 8, 256
# An edit of the scene keeps the work that was done for the shapes that it leaves alone.
_PIECES: WeakKeyDictionary[Shape | Obstacle, list[Piece]] = WeakKeyDictionary()


class _Solid(NamedTuple):
    name: str
    link: str
    origin: Array
    piece: Piece


def checked_shapes(description: Description) -> dict[str, tuple[Shape, ...]]:
    """Give each link its collision shapes, or its visual ones if the description has none."""
    visual = not any(link.collisions for link in description.links.values())
    return {
        name: link.shapes if visual else link.collisions for name, link in description.links.items()
    }


def read_meshes(description: Description) -> str | None:
    """Read the checked meshes that are not read yet, and say in one sentence which cannot be."""
    links, causes = [], []
    for link, shapes in checked_shapes(description).items():
        for shape in shapes:
            if shape.kind == "mesh" and shape not in _PIECES:
                try:
                    _PIECES[shape] = _read_pieces(shape)
                except InputError as cause:
                    _PIECES[shape] = []
                    links.append(link)
                    causes.append(str(cause))
    if not causes:
        return None
    return (
        f"{len(set(causes))} mesh file(s) cannot be read, so those parts of {listed(links)} are "
        f"not checked for collisions; the first: {causes[0]}"
    )


class Solids:
    """Convex pieces in a row: the links' first, then those that are held, then the obstacles'.

    Frames are (N, solids, 3, 4), and a pair is two solids' indices, the lower one first.
    """

    def __init__(self, description: Description, obstacles: Sequence[Obstacle]) -> None:
        needed = obstacles or "self_collision" not in description.skipped_checks
        if needed and (warning := read_meshes(description)):
            logging.getLogger("pkm").warning("%s: %s", description.name, warning)
        own = [
            _Solid(link, link, shape.origin @ piece.origin, piece)
            for link, shapes in (checked_shapes(description) if needed else {}).items()
            for shape in shapes
            for piece in _link_pieces(shape)
        ]
        held, still = (
            [
                _Solid(obstacle.name, link, obstacle.origin @ piece.origin, piece)
                for obstacle in obstacles
                if obstacle.held == moves
                for piece in _obstacle_pieces(obstacle)
            ]
            for moves, link in ((True, description.tool), (False, description.root))
        )
        solids = own + held + still
        self.names = [solid.name for solid in solids]
        """Of each solid's link or obstacle."""
        self.links = [solid.link for solid in solids]
        """What each is fixed to."""
        self.is_link: Mask = np.arange(len(solids)) < len(own)
        self.is_obstacle: Mask = np.arange(len(solids)) >= len(own) + len(held)
        self.frames = FrameTree(description, [(solid.link, solid.origin) for solid in solids])

        self._pieces = pieces = [solid.piece for solid in solids]
        self._cores = np.array([piece.core for piece in pieces], int)
        self._halves = np.array([piece.half for piece in pieces]).reshape(-1, 3)
        self._radii = np.array([piece.radius for piece in pieces], float)
        self.is_mesh: Mask = np.array([piece.mesh is not None for piece in pieces], bool)
        self.is_plane: Mask = self._cores == kernels.PLANE
        # How far a solid's points move with each column of its frame. A cylinder may spin freely.
        self._levers = np.column_stack([self._halves, np.ones(len(solids))])
        cylinders = self._cores == kernels.CYLINDER
        self._levers[cylinders, 2] += self._halves[cylinders, 0]
        self._levers[cylinders, :2] = 0

    def gaps(self, frames: Array, pairs: Array, enough: Array, sags: Array | None = None) -> Array:
        """Bound the pairs' distances from below, (N, pairs). Up to `enough` it is the cores' own.

        With `sags`, by which the solids leave straight lines, it holds until the next sample.
        """
        ahead, out = int(sags is not None), np.zeros((len(frames), len(pairs)))
        grown = self._radii + (np.zeros(frames.shape[:2]) if sags is None else sags)
        kernels.gaps(self._cores, self._halves, frames, grown, ahead, pairs, enough, out)
        return out

    def distance(self, frames: Array, pair: Array) -> float:
        """Ask coal about one pair in one sample's frames. An overlap is negative."""
        i, j = pair
        return exact_distance(self._pieces[i], frames[i], self._pieces[j], frames[j])

    def movement(self, change: Array, solid: int | slice = slice(None)) -> Array:
        """Bound how far any point of each solid, or of one, moves for a change in its frame."""
        lengths = np.sqrt(np.einsum("...ik,...ik->...k", change, change))
        return np.einsum("...k,...k->...", lengths, self._levers[solid])

    def spans(self, frames: Array, direction: Array) -> Array:
        """Return where each solid begins and ends along a direction, (2, solids), in one sample."""
        along = direction @ frames
        reach = (abs(along[:, :3]) * self._halves).sum(axis=1) + self._radii
        reach[self.is_plane] = np.inf
        return np.array([along[:, 3] - reach, along[:, 3] + reach])


def _link_pieces(shape: Shape) -> list[Piece]:
    if shape.kind != "mesh":
        return [primitive_piece(shape.kind, shape.size)] if (shape.size > 0).all() else []
    return _PIECES[shape]


def _read_pieces(shape: Shape) -> list[Piece]:
    file = shape.mesh.removeprefix("file://")
    if file == shape.mesh or not os.path.isfile(file):
        return []  # reading the description has warned of it
    return mesh_pieces(read_mesh(file, shape.size), _MOVING_PARTS)


def _obstacle_pieces(obstacle: Obstacle) -> list[Piece]:
    parts, inset = (_MOVING_PARTS, RESTING) if obstacle.held else (_STILL_PARTS, 0.0)
    if not obstacle.mesh:
        return [primitive_piece(obstacle.kind, obstacle.size, inset)]
    if obstacle not in _PIECES:
        _PIECES[obstacle] = mesh_pieces(obstacle.mesh, parts, inset)
    return _PIECES[obstacle]
