"""The distances between a robot's links, and from them to a scene."""

import copy

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import CollisionError
from pkm_description.model import Assembled
from pkm_description.scene import Scene

from .gauge import Gauge, accelerations, sag
from .pairs import candidate_pairs, share_a_layer
from .solids import Solids

# Bodies this near are in contact, m.
TOUCH = 1e-6


class Contacts(Gauge):
    """One column for each pair of solids that could collide.

    Its margin is their distance, less what the scene asks a link to keep from an obstacle.
    """

    error = CollisionError

    def __init__(self, assembled: Assembled, scene: Scene) -> None:
        description = assembled.description
        obstacles = () if "scene" in description.skipped_checks else scene.obstacles
        self._solids = solids = Solids(description, obstacles)
        self._size, self._scene_margin = assembled.size, scene.margin

        self._use(candidate_pairs(assembled, solids))
        own = self.columns[~solids.is_obstacle[self._pairs[:, 1]]]
        touching = np.unique(self.subjects[own[self.violated(assembled.positions[None], own)[0]]])
        self.exempt = [self.names[subject] for subject in touching]
        """The bodies that are not checked only because they touch at home."""
        meet = share_a_layer(assembled, solids, self._pairs, self._required + TOUCH)
        self._use(self._pairs[meet & ~np.isin(self.subjects, touching)])

    def _use(self, pairs: Array) -> None:
        solids, (first, second) = self._solids, pairs.T
        index: dict[tuple[str, ...], int] = {}
        names = ((solids.names[i], solids.names[j]) for i, j in pairs.tolist())
        self.subjects = np.array([index.setdefault(pair, len(index)) for pair in names], int)
        self.names, self._pairs = list(index), np.ascontiguousarray(pairs)
        self._required = self._scene_margin * (solids.is_link[first] & solids.is_obstacle[second])
        self._has_mesh = solids.is_mesh[first] | solids.is_mesh[second]
        self._has_plane = solids.is_plane[second]

    def with_room(self, positions: Array, room: float) -> "Contacts":
        """Ask for more distance, but of no pair for over half of what these samples leave it."""
        other = copy.copy(self)
        left = self.near(positions, self.columns, 2 * room).min(axis=0)
        other._required = self._required + np.maximum(left / 2 - TOUCH, 0)
        return other

    def _bounds(
        self, frames: Array, columns: Array, enough: float, sags: Array | None = None
    ) -> Array:
        """Bound the margins from below, as `Solids.gaps` does the distances."""
        required = self._required[columns]
        return self._solids.gaps(frames, self._pairs[columns], required + enough, sags) - required

    def _exact(self, frames: Array, column: int) -> float:
        return self._solids.distance(frames, self._pairs[column]) - float(self._required[column])

    def _inexact(self, bounds: Array, columns: Array) -> Mask:
        """The kernel takes a mesh for its box, and knows an overlap's depth only in a plane."""
        overlap = bounds + self._required[columns] <= TOUCH
        return self._has_mesh[columns] | (overlap & ~self._has_plane[columns])

    def near(self, positions: Array, columns: Array, within: float) -> Array:
        """Return the margins, up to `within`. An overlap's depth may be understated."""
        frames = self._solids.frames(positions)
        found = self._bounds(frames, columns, within)
        if self._has_mesh.any():
            for n, c in np.argwhere((found <= within) & self._has_mesh[columns]):
                found[n, c] = self._exact(frames[n], columns[c])
        return np.minimum(found, within)

    def violated(self, positions: Array, columns: Array) -> Mask:
        return self.near(positions, columns, 2 * TOUCH) <= TOUCH

    def margins(self, positions: Array, columns: Array) -> Array:
        frames = self._solids.frames(positions)
        found = self._bounds(frames, columns, np.inf)
        for n, c in np.argwhere(self._inexact(found, columns)):
            found[n, c] = self._exact(frames[n], columns[c])
        return found

    def distances(self, positions: Array) -> Array:
        """Return the columns' distances, of which the least in each row is exact."""
        frames, columns = self._solids.frames(positions), self.columns
        # Most pairs are far apart, which takes far less work to show than how far.
        within = np.inf if self._has_mesh.any() else 0.1 * self._size
        found = self._solids.gaps(frames, self._pairs, np.full(len(columns), within))
        far = (found > within).all(axis=1)
        found[far] = self._solids.gaps(frames[far], self._pairs, np.full(len(columns), np.inf))
        inexact = self._inexact(found - self._required, columns)
        for n in np.flatnonzero(inexact.any(axis=1)):
            least = found[n, ~inexact[n]].min(initial=np.inf)
            for column in sorted(columns[inexact[n]], key=found[n].item):
                if found[n, column] > max(least, TOUCH):
                    break
                found[n, column] = self._solids.distance(frames[n], self._pairs[column])
                least = min(least, found[n, column])
        return found

    def holds_between(self, x: Array, positions: Array, columns: Array) -> Mask:
        solids, frames = self._solids, self._solids.frames(positions)
        runs, sags = frames.reshape(*x.shape, -1, 3, 4), np.zeros((*x.shape, frames.shape[1]))
        sags[:, :-1] = sag(x, solids.movement(accelerations(x, runs)))
        bounds = self._bounds(frames, columns, TOUCH / 2, sags.reshape(len(frames), -1))
        holds = (bounds > TOUCH / 2).reshape(*x.shape, -1)[:, :-1]
        if self._has_mesh.any():
            for c in np.flatnonzero(self._has_mesh[columns] & ~holds.all(axis=(0, 1))):
                holds[..., c] |= self._mesh_holds(x, runs, columns[c], ~holds[..., c])
        return holds

    def _mesh_holds(self, x: Array, runs: Array, column: int, steps: Mask) -> Mask:
        """A mesh is not convex, but a step shorter than its ends' distances cannot meet it."""
        margins = np.zeros(x.shape)
        ends = np.pad(steps, ((0, 0), (0, 1))) | np.pad(steps, ((0, 0), (1, 0)))
        margins[ends] = [self._exact(frames, column) for frames in runs[ends]]
        pair = self._pairs[column].tolist()
        travel = np.minimum(self._travel(x, runs, *pair), self._travel(x, runs, *pair[::-1]))
        before, after = margins[:, :-1], margins[:, 1:]
        least = np.minimum((before + after - travel) / 2, np.minimum(before, after))
        return steps & (least > TOUCH / 2)

    def _travel(self, x: Array, runs: Array, solid: int, observer: int) -> Array:
        """Bound how far a solid's points go in each step, as seen from another solid."""
        if self._solids.is_plane[solid]:
            return np.full(np.diff(x).shape, np.inf)
        frame, seen_from = runs[:, :, solid].copy(), runs[:, :, observer]
        frame[..., 3] -= seen_from[..., 3]
        relative = seen_from[..., :3].swapaxes(-1, -2) @ frame
        bend = self._solids.movement(accelerations(x, relative), solid)
        chord = self._solids.movement(np.diff(relative, axis=1), solid)
        return chord + 2 * sag(x, bend[..., None])[..., 0]

    def _kept_margin(self, subject: int) -> float:
        return float(self._required[self.subjects == subject].max())

    def onset(self, subject: int) -> str:
        first, second = self.names[subject]
        if margin := self._kept_margin(subject):
            return f"{first} comes within the scene's margin, {1e3 * margin:.3g} mm, of {second}"
        return f"{first} hits {second}"

    def excess(self, subject: int, margin: float, position: Array) -> str:
        distance, both = margin + self._kept_margin(subject), " and ".join(self.names[subject])
        if distance > TOUCH:
            return f"{both} are {1e3 * distance:.3g} mm apart"
        if distance < -TOUCH:
            return f"{both} overlap by {-1e3 * distance:.3g} mm"
        return f"{both} are 0 mm apart"
