"""How near a pose is to each kind of singularity."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pkm_core.arrays import Array, Mask

from .linear import singular_values
from .solver import Solver

KINDS = ("serial", "parallel", "internal")
SINGULAR_MARGIN = 1e-3
# A robot that has stopped too near a singularity may leave it, keeping this share of its margin.
ESCAPE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Singularity:
    """Margins, which are zero at a singularity and near one far from it.

    Each is a number for one pose, and an array for a batch.
    """

    serial: Any
    """The least sine between a rod and its arm's plane of lost motion: a limb is stretched."""
    parallel: Any
    """The least singular value of A, with angles in metres: the tool moves with motors locked."""
    internal: Any
    """The I4R's plate can tilt, with a guide that is free to twist (isostatic). Otherwise 1."""
    internal_overconstrained: Any
    """The same with a guide that cannot twist."""

    @property
    def margin(self) -> Any:
        """The least of the serial, parallel and internal margins."""
        return np.minimum(np.minimum(self.serial, self.parallel), self.internal)

    @property
    def nearest(self) -> Any:
        """The kind whose margin is least."""
        return np.array(KINDS, object)[np.argmin([self.serial, self.parallel, self.internal], 0)]

    @property
    def kind(self) -> Any:
        """The nearest kind where the margin is under 0.001, and otherwise "none"."""
        return np.where(self.margin < SINGULAR_MARGIN, self.nearest, "none").astype(object)[()]


def weighted_matrices(solver: Solver, u: Array) -> tuple[Array, Array]:
    """Return A with every column in metres, and each limb's own entry of B, likewise."""
    a, b = solver.velocity_matrices(u)
    own = np.diagonal(b, axis1=1, axis2=2)
    return a / solver.scales[: a.shape[2]], own / solver.levers[: own.shape[1]]


def fill_margins(solver: Solver, u: Array, out: Array) -> None:
    """Fill (N, 4) with the fields of `Singularity`."""
    a, own = weighted_matrices(solver, u)
    out[:, 0] = np.minimum(abs(own).min(axis=1), 1)
    out[:, 1] = singular_values(a).min(axis=1)
    out[:, 2:] = solver.internal_margins(u)


def crossings(a: Array) -> Mask:
    """Tell, for each step between neighbouring matrices A, if a parallel singularity lies in it.

    With as many limbs as axes this is a change in the sign of det A.
    """
    return np.asarray(np.linalg.det(np.nan_to_num(a[:-1].transpose(0, 2, 1) @ a[1:])) < 0)
