"""The forces through the joints that have a force limit, such as a rod's ball joints."""

from collections.abc import Mapping

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import RodForceError

from .tree.force_kernels import joint_forces
from .tree.model import TreeModel


class JointForces:
    """Unchecked batch calls on the full model. Samples out of reach are NaN."""

    def __init__(self, tree: TreeModel, limits: Mapping[str, float]) -> None:
        mechanism, description = tree.mechanism, tree.mechanism.description
        self.names, self.limits = tuple(limits), np.array([*limits.values()])
        first = len(mechanism.index) + 1 + len(description.couplings)
        rows = mechanism.index | {loop.name: first + k for k, loop in enumerate(description.loops)}
        held = mechanism.held
        places = np.where(held, held.cumsum().reshape(held.shape) - 1, held.sum())
        chosen = np.array([rows[name] for name in self.names], np.int64)
        self._tree, self._tables = tree, (*tree.tables, int(held.sum()), places, chosen)

    def __call__(
        self, u: Array, velocity: Array, acceleration: Array, efforts: Array | None = None
    ) -> Array:
        """Return (N, joints, 3), N, in the base's axes.

        Of `efforts` only the internal part counts. Without them it is zero: the least norm.
        """
        tree, out = self._tree, np.empty((len(u), len(self.names), 3))
        efforts = np.zeros((len(u), tree.motor_count)) if efforts is None else efforts
        rates, changes, efforts = (
            np.array(rows, float, order="C") for rows in (velocity, acceleration, efforts)
        )
        joint_forces(*self._tables, tree.solver.states(u), rates, changes, efforts, out)
        return out

    def loads(self, forces: Array, share: float = 1.0) -> Array:
        """Return each force's share of its limit, of which only `share` may be used."""
        return np.asarray(np.linalg.norm(forces, axis=-1) / (share * self.limits))

    def error(self, when: str, forces: Array, share: float = 1.0) -> RodForceError:
        """Name the joint that is farthest over its limit, in one sample."""
        worst = int(self.loads(forces).argmax())
        force, limit = np.linalg.norm(forces[worst]), share * self.limits[worst]
        return RodForceError(
            f"{when}: joint {self.names[worst]} carries {force:.4g} N, "
            f"{force - limit:.3g} over its limit of {limit:.4g}"
        )
