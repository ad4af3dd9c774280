"""A robot's coordinates u, which are its pose and then its rails, as callers give them."""

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, Batch, as_floats, as_rows, as_vector, match_rows
from pkm_description.model import Description


class Coordinates:
    """Checks the shapes of arguments, and fills in rails that were left out."""

    def __init__(self, description: Description, home: Array) -> None:
        self._axes, self._rails = description.axes, description.redundant
        self._rails_at_home = home[len(self._axes) :]
        self.names = self._axes + self._rails
        linear = [i for i, axis in enumerate(self._axes) if axis in ("x", "y", "z")]
        self.linear = linear or list(range(len(self._axes)))
        """Where lengths are measured: x, y and z, or the angles of a robot that only turns."""

    def rows(self, pose: ArrayLike, redundancy: ArrayLike | None = None) -> Batch:
        """Return coordinates as (N, pose and rails). Rails that are not given are at home."""
        if redundancy is None:
            return self._with_rails(pose, "pose", self._rails_at_home)
        poses, one_pose = as_rows(pose, "pose", self._axes)
        given = as_floats(redundancy, "redundancy")
        if given.ndim == 0 and self._rails:
            given = np.full(len(self._rails), given)
        rails, one_rail = as_rows(given, "redundancy", self._rails)
        count = len(rails) if one_pose else len(poses)
        both = match_rows(poses, count, "pose"), match_rows(rails, count, "redundancy")
        return Batch(np.hstack(both), one_pose and one_rail)

    def rates(self, value: ArrayLike, name: str) -> Batch:
        """Return velocities, accelerations or forces as (N, pose and rails), zero if not given."""
        return self._with_rails(value, name, 0.0)

    def vector(self, pose: ArrayLike, name: str) -> Array:
        """Return one finite sample of coordinates."""
        rows, single = self._with_rails(pose, name, self._rails_at_home)
        return as_vector(rows[0] if single else rows, name, self.names)

    def _with_rails(self, value: ArrayLike, name: str, rails: Array | float) -> Batch:
        array = as_floats(value, name)
        if not self._rails or array.shape[-1:] == (len(self.names),):
            return as_rows(array, name, self.names)
        rows, single = as_rows(array, name, self._axes)
        return Batch(np.hstack([rows, np.full((len(rows), len(self._rails)), rails)]), single)
