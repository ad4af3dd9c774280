"""A description as a Pinocchio tree, with the equations that close its loops."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pinocchio as pin

from pkm_core.arrays import Array
from pkm_description.frames import roll_pitch_yaw, wrap
from pkm_description.model import AXES, Description

Equations: TypeAlias = Callable[[Array], tuple[Array, Array]]
"""Maps joint positions to an error and its Jacobian, both made dimensionless."""

# Singular values below this count as zero. CAD exports round π/2 to five decimals, which leaves
# the redundant constraints of a planar loop independent by about 1e-5.
RANK_TOLERANCE = 1e-4

_TWIST = np.eye(6)
_HELD = {
    "fixed": _TWIST,
    "revolute": _TWIST[:5],
    "spherical": _TWIST[:3],
    "prismatic": _TWIST[[0, 1, 3, 4, 5]],
    "cylindrical": _TWIST[[0, 1, 3, 4]],
}


class Mechanism:
    """Every joint has one axis, so positions and velocities share the order of `movable`."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.lock = threading.RLock()
        """Guards `data`, Pinocchio's scratch space."""
        self.model = pin.Model()
        self.mounts: dict[str, tuple[int, Any]] = {description.root: (0, pin.SE3.Identity())}
        """For each link, the joint that carries it and its placement there."""
        for joint in description.joints.values():
            carrier, placement = self.mounts[joint.parent]
            placement = placement * pin.SE3(joint.origin)
            if joint.kind != "fixed":
                turns = joint.kind == "revolute"
                kind = (
                    pin.JointModelRevoluteUnaligned if turns else pin.JointModelPrismaticUnaligned
                )
                carrier = self.model.addJoint(carrier, kind(joint.axis), placement, joint.name)
                placement = pin.SE3.Identity()
            self.mounts[joint.child] = carrier, placement
            link = description.links[joint.child]
            inertia = pin.Inertia(link.mass, link.center, _positive(link.inertia))
            self.model.appendBodyToJoint(carrier, inertia, placement)
        self.data = self.model.createData()

        self.index = {joint.name: i for i, joint in enumerate(description.movable)}
        self.motors = [self.index[name] for name in description.motors]
        zero = description.frames()
        self.size = _typical_length(description)
        self.units = np.array(
            [self.size if j.kind == "prismatic" else 1 for j in description.movable]
        )
        """What one unit of each joint is when made dimensionless."""
        self.loop_ends = [
            (self.frame(loop.parent, loop.parent_frame), self.frame(loop.child, loop.child_frame))
            for loop in description.loops
        ]
        self._level = {name: frame[:3, :3] for name, frame in zero.items()}
        self._scale = np.repeat([1 / self.size, 1], 3)
        self._tool_frames: dict[str, tuple[int, Any, Array]] = {}

        self._gears = np.zeros((len(description.couplings), len(self.index)))
        self._gear_offsets = np.array([coupling.offset for coupling in description.couplings])
        for row, coupling in enumerate(description.couplings):
            for name, weight in coupling.weights.items():
                self._gears[row, self.index[name]] = weight
        lengths = np.linalg.norm(self._gears * self.units, axis=1) + 1e-300
        self._gears /= lengths[:, None]
        self._gear_offsets /= lengths

    def __reduce__(self) -> tuple[Any, ...]:
        return Mechanism, (self.description,)

    def frame(self, link: str, offset: Array) -> tuple[int, Any, Array]:
        """Return a frame's carrying joint, its placement there, and which joints move it."""
        carrier, placement = self.mounts[link]
        above = {joint.name for joint in self.description.chain(link)}
        return (
            carrier,
            placement * pin.SE3(offset),
            np.array([n in above for n in self.index], float),
        )

    def closure(self, positions: Array) -> tuple[Array, Array]:
        """Return the loops' and couplings' errors, and their Jacobian. Also updates `data`."""
        twists = pin.computeJointJacobians(self.model, self.data, positions).reshape(6, -1)
        errors, rows = [self._gears @ positions - self._gear_offsets], [self._gears]
        for index in range(len(self.loop_ends)):
            error, held, joint, sides = self.loop_state(index)
            errors.append(error)
            rows.append((held * self._scale) @ joint.toActionMatrixInverse() @ twists * sides)
        return np.concatenate(errors), np.concatenate(rows)

    def loop_state(self, index: int) -> tuple[Array, Array, Any, Array]:
        """Describe a loop at the positions last given to `closure`.

        Returns its error, the twists that it holds, the frame they are in, and +1 for the joints
        above its child, -1 for those above its parent.
        """
        (i, on_parent, above_parent), (j, on_child, above_child) = self.loop_ends[index]
        parent, child = self.data.oMi[i] * on_parent, self.data.oMi[j] * on_child
        relative, kind = parent.actInv(child), self.description.loops[index].kind
        gap = np.zeros(6)
        gap[:3] = relative.translation / self.size
        parent.translation = child.translation
        if kind in ("fixed", "prismatic"):
            gap[3:] = pin.log3(relative.rotation)
        elif kind != "spherical":
            x, y, z = relative.rotation[:, 2].tolist()
            sine = max(np.hypot(x, y), 1e-300)
            gap[3:5] = np.array([-y, x]) / sine * np.arctan2(sine, z)
            if kind == "universal":
                held = np.vstack([_TWIST[:3], [0, 0, 0, y, -x, 0]])
                return np.append(gap[:3], z), held, parent, above_child - above_parent
            if sine == 1e-300 and z < 0:
                gap[3] = np.pi
        return _HELD[kind] @ gap, _HELD[kind], parent, above_child - above_parent

    def gaps(self, positions: Array) -> dict[str, float]:
        """Return how far each loop and coupling is from closed, in metres or radians."""
        with self.lock:
            error, _ = self.closure(positions)
            gaps = {c.name: abs(e) for c, e in zip(self.description.couplings, error, strict=False)}
            for index, loop in enumerate(self.description.loops):
                error, held, _, _ = self.loop_state(index)
                gaps[loop.name] = np.linalg.norm(error * np.where(held[:, :3].any(1), self.size, 1))
        return {name: float(gap) for name, gap in gaps.items()}

    def tool_state(self, tool: str) -> tuple[Array, Array]:
        """Return x y z roll pitch yaw of a link, and their Jacobian, as `closure` last left it.

        The angles are about the base's axes, from the link's orientation at joint zero.
        """
        if tool not in self._tool_frames:
            self._tool_frames[tool] = self.frame(tool, np.eye(4))
        carrier, placement, above = self._tool_frames[tool]
        frame = self.data.oMi[carrier] * placement
        angles = roll_pitch_yaw(frame.rotation @ self._level[tool].T)
        frame.rotation = np.eye(3)
        jacobian = frame.toActionMatrixInverse() @ self.data.J.reshape(6, -1) * above
        jacobian[3:] = pin.rpy.computeRpyJacobianInverse(angles, pin.WORLD) @ jacobian[3:]
        return np.concatenate([frame.translation, angles]), jacobian

    def holding_motors(self, q: Array) -> Equations:
        """Build the equations of closed loops and given motor positions."""
        rows = np.eye(len(self.index))[self.motors] / self.units

        def equations(positions: Array) -> tuple[Array, Array]:
            error, jacobian = self.closure(positions)
            miss = (positions[self.motors] - q) / self.units[self.motors]
            return np.concatenate([error, miss]), np.concatenate([jacobian, rows])

        return equations

    def newton(
        self, equations: Equations, start: Array, iterations: int = 25
    ) -> tuple[Array, float]:
        """Solve in least squares by short least-norm steps; return positions and the error left."""
        positions, stalls, least = start, 0, np.inf
        with self.lock:
            for _ in range(iterations):
                error, jacobian = equations(positions)
                left = float(abs(error).max(initial=0))
                stalls, least = (stalls + 1 if left > 0.99 * least else 0), min(least, left)
                if not 1e-13 < left < np.inf or stalls > 6:
                    return positions, left
                step = least_norm(jacobian * self.units, -error)
                longest = abs(step).max()
                if longest < 1e-11:
                    return positions, left
                positions = positions + step * self.units * min(1, 0.4 / longest)
            return positions, float(abs(equations(positions)[0]).max(initial=0))


class Task:
    """The coordinates u of a mechanism: some axes of its tool, then its redundant motors."""

    def __init__(self, mechanism: Mechanism, description: Description) -> None:
        self.mechanism, self._description = mechanism, description
        self.axes = [AXES.index(axis) for axis in description.axes]
        self._rails = [mechanism.index[name] for name in description.redundant]
        self._rail_rows = np.eye(len(mechanism.index))[self._rails]
        self.angles = np.array([axis >= 3 for axis in self.axes] + [False] * len(self._rails))
        lengths = [1.0 if axis >= 3 else mechanism.size for axis in self.axes]
        self.units = np.concatenate([lengths, mechanism.units[self._rails]])
        # Planning asks for the Jacobian, the margins and the dynamics of the same samples.
        self._remembered_motion = functools.lru_cache(2048)(self._motion)

    def __reduce__(self) -> tuple[Any, ...]:
        return Task, (self.mechanism, self._description)

    def evaluate(self, positions: Array) -> tuple[Array, Array, Array]:
        """Return the closure error, u, and the stacked dimensionless Jacobian of both."""
        with self.mechanism.lock:
            error, closing = self.mechanism.closure(positions)
            pose, moving = self.mechanism.tool_state(self._description.tool)
        rows = np.concatenate([moving[self.axes], self._rail_rows]) / self.units[:, None]
        u = np.concatenate([pose[self.axes], positions[self._rails]])
        return error, u, np.concatenate([closing, rows])

    def difference(self, u: Array, other: Array) -> Array:
        """Subtract coordinates, taking angles the short way round."""
        return np.where(self.angles, wrap(u - other), u - other)

    def holding(self, target: Array) -> Equations:
        """Build the equations of closed loops and given coordinates."""

        def equations(positions: Array) -> tuple[Array, Array]:
            error, u, jacobian = self.evaluate(positions)
            return np.concatenate([error, self.difference(u, target) / self.units]), jacobian

        return equations

    def motion(self, positions: Array) -> tuple[Array, Array, Array]:
        """Return dθ/du, a basis of the idle motions, and the inverse of the stacked Jacobian."""
        return self._remembered_motion(positions.tobytes())

    def _motion(self, key: bytes) -> tuple[Array, Array, Array]:
        positions, units = np.frombuffer(key).copy(), self.mechanism.units
        inverse, idle = pseudo_inverse(self.evaluate(positions)[2] * units)
        inverse = inverse * units[:, None]
        return inverse[:, -len(self.units) :] / self.units, idle * units[:, None], inverse

    def jacobian_rate(self, positions: Array, rates: Array) -> Array:
        """Differentiate the stacked Jacobian along a motion, by central differences."""
        step = 1e-5 / max(abs(rates / self.mechanism.units).max(), 1e-100)
        ahead, behind = (self.evaluate(positions + s * rates)[2] for s in (step, -step))
        return np.asarray((ahead - behind) / (2 * step))


def least_norm(matrix: Array, target: Array) -> Array:
    """Solve a dimensionless system in least squares, ignoring its null directions."""
    return np.linalg.lstsq(matrix, target, rcond=RANK_TOLERANCE / 10)[0]


def pseudo_inverse(matrix: Array) -> tuple[Array, Array]:
    """Return the pseudo-inverse of a dimensionless matrix, and its null space as columns."""
    if not matrix.size:
        return matrix.T, np.eye(matrix.shape[1])
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > RANK_TOLERANCE).sum())
    return (right[:rank].T / values[:rank]) @ left[:, :rank].T, right[rank:].T


def _positive(inertia: Array) -> Array:
    """Drop negative principal moments, which Pinocchio refuses and `check` reports."""
    values, vectors = np.linalg.eigh(inertia)
    mended = vectors * np.maximum(values, 1e-14 * abs(values).max()) @ vectors.T
    return np.asarray((mended + mended.T) / 2)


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
