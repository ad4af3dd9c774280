"""A description's tree and the equations that close its loops, one configuration at a time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description

from .closure_kernels import linearize
from .tables import POSE, Work, build_tables, find_mounts

# Singular values below this count as zero.
RANK_TOLERANCE = 1e-4


class Linearization(NamedTuple):
    """A configuration's errors and pose, and their Jacobians by the joints' positions."""

    error: Array
    """Dimensionless, with one row for each freedom that a coupling or a loop takes away."""
    closure_jacobian: Array
    pose: Array
    """The tool's x, y, z, roll, pitch and yaw."""
    pose_jacobian: Array
    work: Work


class Mechanism:
    """Every joint has one axis, so positions and velocities share the order of `movable`."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.index = {joint.name: i for i, joint in enumerate(description.movable)}
        self.motors = [self.index[name] for name in description.motors]
        self.size = _typical_length(description)
        self.mounts = find_mounts(description)
        self.tables = build_tables(description, self.mounts, self.size)
        self.units = self.tables.joints["unit"].copy()
        """What one unit of each joint is when made dimensionless."""
        geared = {name for coupling in description.couplings for name in coupling.weights}
        self.turning = np.array(
            [joint.kind == "revolute" and joint.name not in geared for joint in description.movable]
        )
        """The joints of which a whole turn changes nothing else."""
        constraints = self.tables.constraints
        self.held = numbers(constraints["scale"][:-1], 6) != 0
        """Which of its six rows each coupling and loop holds."""
        self._owners = np.repeat(
            range(len(constraints)), constraints["last"] - constraints["first"]
        )
        self._weights = np.append(np.ones(POSE), np.zeros(len(self.index)))

    def __reduce__(self) -> tuple[type["Mechanism"], tuple[Description]]:
        return Mechanism, (self.description,)

    def linearize(self, positions: Array, near: Array | None = None) -> Linearization:
        """Evaluate a configuration. The tool's angles are those nearest to the pose `near`."""
        state = np.concatenate([np.zeros(POSE) if near is None else near, positions])
        work = linearize(self.tables, self._weights, state)
        slopes = np.zeros((len(work.rows), 6, len(positions)))
        slopes[self._owners, :, self.tables.entries["joint"]] = numbers(work.columns, 12)[:, :6]
        slopes /= self.units
        error = numbers(work.rows["error"][:-1], 6)[self.held]
        return Linearization(error, slopes[:-1][self.held], state[:POSE], slopes[-1], work)

    def gaps(self, positions: Array) -> dict[str, float]:
        """Return how far each loop and coupling is from closed, in metres or radians."""
        description = self.description
        errors = numbers(self.linearize(positions).work.rows["error"][:-1], 6)
        errors[len(description.couplings) :, :3] *= self.size
        names = [c.name for c in description.couplings] + [loop.name for loop in description.loops]
        return dict(zip(names, np.linalg.norm(errors, axis=1).tolist(), strict=True))

    @cached_property
    def limits(self) -> Array:
        """Every joint's lower and upper position. A passive hinge's whole turn is no limit."""
        limits = np.array([(joint.lower, joint.upper) for joint in self.description.movable])
        free = self.turning & (limits[:, 1] - limits[:, 0] > 2 * np.pi - 0.01)
        free[self.motors] = False
        limits[free] = -np.inf, np.inf
        return limits.T

    def beyond(self, positions: Array) -> Array:
        """Return how far each joint is beyond its limits, dimensionless. Rounding is no excess."""
        excess = abs(positions - positions.clip(*self.limits)) / self.units
        return np.where(excess > 1e-3, excess, 0.0)

    def open_joints(self, positions: Array) -> Array:
        """Mark with ones the joints in loops that are not closed."""
        error, jacobian = self.linearize(positions)[:2]
        rows = jacobian[abs(error) >= 0.5 * abs(error).max(initial=0)]
        return np.asarray(abs(rows).max(axis=0, initial=0) > 1e-9, float)

    def freedoms(self, positions: Array, tolerance: float = RANK_TOLERANCE) -> Array:
        """Return a dimensionless basis, as columns, of the motions that keep the loops closed."""
        return pseudo_inverse(self.linearize(positions).closure_jacobian * self.units, tolerance)[1]

    def close(self, start: Array, tolerance: float = RANK_TOLERANCE) -> tuple[Array, float]:
        """Close the loops by short least-norm steps; return the positions and the error left.

        This assumes no rank, so it serves a mechanism of which nothing is known yet. No step is
        taken along singular values under `tolerance`, where it would only chase rounding.
        """
        positions, stalls, least = start, 0, np.inf
        for _ in range(60):
            error, jacobian = self.linearize(positions)[:2]
            left = float(abs(error).max(initial=0))
            stalls, least = (stalls + 1 if left > 0.99 * least else 0), min(least, left)
            if not 1e-13 < left < np.inf or stalls > 6:
                return positions, left
            step = -pseudo_inverse(jacobian * self.units, tolerance)[0] @ error
            longest = abs(step).max()
            if longest < 1e-11:
                return positions, left
            positions = positions + step * self.units * min(1, 0.4 / longest)
        return positions, float(abs(self.linearize(positions).error).max(initial=0))


def numbers(records: Array, width: int) -> Array:
    """Read records that hold only floats as (N, width)."""
    return np.ascontiguousarray(records).view(float).reshape(-1, width)


def pseudo_inverse(matrix: Array, tolerance: float = RANK_TOLERANCE) -> tuple[Array, Array]:
    """Return the pseudo-inverse of a dimensionless matrix, and its null space as columns."""
    if not matrix.size:
        return matrix.T, np.eye(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > tolerance).sum())
    return (right[:rank].T / values[:rank]) @ left[:, :rank].T, right[rank:].T


def _typical_length(description: Description) -> float:
    """Take the longest moving link."""
    moving = {
        name
        for name in description.links
        if any(j.kind != "fixed" for j in description.chain(name))
    }
    spans = [j.origin for j in description.joints.values() if j.parent in moving]
    spans += [f for loop in description.loops for f in (loop.parent_frame, loop.child_frame)]
    return max((float(np.linalg.norm(span[:3, 3])) for span in spans), default=0.0) or 1.0
