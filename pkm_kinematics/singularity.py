"""How near a pose is to each kind of singularity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, Mask

from .linear import reversals, singular_values
from .solver import Solver

KINDS = ("serial", "parallel", "internal")
SINGULAR_MARGIN = 1e-3
# A robot that has stopped too near a singularity may leave it, keeping this fraction of its margin.
ESCAPE_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Singularity:
    """Margins, which are zero at a singularity and near one far from it.

    Each is a number for one pose, and an array for a batch.
    """

    serial: Array
    """The least sine between a rod and its arm's plane of lost motion: a limb is stretched."""
    parallel: Array
    """The smallest singular value of A, angles in metres: the tool moves with motors locked."""
    internal: Array
    """The I4R's plate can tilt, with a guide that is free to twist (isostatic). Otherwise 1."""
    internal_overconstrained: Array
    """The same with a guide that cannot twist."""

    @property
    def margin(self) -> Array:
        """The least of the serial, parallel and internal margins; a NumPy scalar for one pose."""
        return np.minimum(np.minimum(self.serial, self.parallel), self.internal)

    @property
    def nearest(self) -> str | Array:
        """The kind whose margin is least."""
        margins = np.array([self.serial, self.parallel, self.internal])
        return np.array(KINDS, object)[margins.argmin(axis=0)]

    @property
    def kind(self) -> str | Array:
        """The nearest kind where the margin is under 0.001, and otherwise "none"."""
        return np.where(self.margin < SINGULAR_MARGIN, self.nearest, "none").astype(object)[()]


class WeightedMatrices(NamedTuple):
    """A and the diagonal of B, with every coordinate and motor position in metres."""

    a: Array
    b_diagonal: Array


def weighted_matrices(solver: Solver, u: Array) -> WeightedMatrices:
    """Return the velocity matrices, made homogeneous by the characteristic lengths."""
    a, b = solver.velocity_matrices(u)
    b_diagonal = np.diagonal(b, axis1=1, axis2=2)
    return WeightedMatrices(
        a / solver.scales[: a.shape[2]], b_diagonal / solver.levers[: b_diagonal.shape[1]]
    )


def fill_margins(solver: Solver, u: Array, out: Array) -> Array:
    """Fill (N, 4) with the fields of `Singularity`, and return the weighted A."""
    a, b_diagonal = weighted_matrices(solver, u)
    out[:, 0] = np.minimum(abs(b_diagonal).min(axis=1), 1)
    out[:, 1] = singular_values(a).min(axis=1)
    out[:, 2:] = solver.internal_margins(u)
    return a


class PathMargins(NamedTuple):
    """The least margin of each sample, and the matrices in which `crossings` looks between them."""

    margin: Array
    a: Array


def path_margins(solver: Solver, u: Array) -> PathMargins:
    """Survey a path, without regard to the motors' ranges."""
    a = fill_margins(solver, u, margins := np.empty((len(u), 4)))
    return PathMargins(Singularity(*margins.T).margin, a)


def crossings(a: Array) -> Mask:
    """Tell, for each step between neighbouring matrices A, if a parallel singularity lies in it.

    With as many limbs as axes this is a change in the sign of det A.
    """
    return reversals(a)
