"""The closed form that the families share. Each adds its anchors and its forward kinematics."""

import copy
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from pkm_core.arrays import Array, show, valid_rows
from pkm_core.errors import DescriptionError, InputError, UnreachableError
from pkm_description.frames import wrap
from pkm_description.model import Description

from ..general.modes import ModeSearch
from ..singularity import fill_margins
from ..solver import DISAGREEMENT_LIMIT, Solver, VelocityMatrices
from . import forward_kernels, inverse_kernels
from . import limb as col
from .geometry import AnchorParts, find_rods, limb_table, mismatch, set_working_mode, without_limits

_EXACT = 1e-9
_WRIST = ("wrist_swing", "wrist_sway", "wrist_twist")


class LimbVectors(NamedTuple):
    """A - P, dA/dq, B - A and dB/dt in the symbols of `limb`, each (N, limbs, 3)."""

    arm: Array
    tangent: Array
    rod: Array
    swept: Array


class _RodFrames(NamedTuple):
    """Each arm's axis, and the angle in its plane at which its rod is drawn."""

    normal: Array
    drawn: Array


class _Candidates(NamedTuple):
    """Refined seeds, and for each its largest length error and its count of flipped elbows."""

    poses: Array
    fits: Array


class RodSolver(Solver):
    """A robot whose limbs are rows of the table in `limb`."""

    axes: ClassVar[tuple[str, ...]]
    period: ClassVar[float] = 0.0
    """The turn after which the plate is back in place, or zero if there is none."""

    def __init__(self, description: Description) -> None:
        self.description = description
        count = len(description.motors) - len(description.redundant)
        home = description.home
        if description.axes != self.axes or home is None or len(home) != len(self.axes):
            raise mismatch(description, f"its axes and home are not {' '.join(self.axes)}")
        if not description.tool or count < len(self.axes):
            raise mismatch(description, f"it needs a tool and at least {len(self.axes)} arms")
        self.turns = int("yaw" in self.axes)
        self.translations = len(self.axes) - self.turns
        self.home = np.concatenate([home, np.zeros(len(description.redundant))])
        self.rods = [find_rods(description, motor) for motor in description.motors[:count]]

        position = description.frames()[description.tool][:3, 3]
        position[: self.translations] = home[: self.translations]
        self.limbs = limb_table(description, self.rods, position, self.split_anchor)
        mode = description.working_mode
        try:
            self.limbs = self._with_mode(np.ones(count) if mode is None else mode)
        except InputError as cause:
            raise DescriptionError(f"{description.name}: {cause}") from None

        self.size = float(self.limbs[:, col.ROD].mean())
        self.levers = np.append(self.limbs[:, col.ARM], np.ones(len(description.redundant)))
        self.scales = np.ones(len(self.home))
        if self.turns:
            turned = self.limbs[:, col.SWEPT : col.SLIDE + 3]
            self.scales[self.translations] = max(np.linalg.norm(turned, axis=1).max(), 1e-9)
        tolerance = DISAGREEMENT_LIMIT * self.size if count > len(self.axes) else _EXACT
        self._tracking_options = np.array([tolerance, self.period, 0.0])
        self._home_options = np.array([tolerance, self.period, 1e3])

    def split_anchor(self, point: Array, link: str) -> AnchorParts:
        """Split a point of the plate into its fixed, swept and sliding parts."""
        return AnchorParts(point, np.zeros(3), np.zeros(3))

    @abstractmethod
    def seeds(self, centers: Array) -> Array:
        """Return (N, seeds, axes) poses, among which is every solution, from `sphere_centers`."""

    def plate_joints(self, turn: Array) -> dict[str, Array]:
        """Return the joints inside the plate."""
        return {}

    def _with_mode(self, mode: Array) -> Array:
        if mode.shape != (len(self.limbs),) or (abs(mode) != 1).any():
            raise InputError(f"working_mode needs {len(self.limbs)} values, each 1 or -1")
        count = len(self.limbs)
        return set_working_mode(
            self.limbs, mode, lambda table: self._angles(table, self.home[None])[0, :count]
        )

    def _angles(self, table: Array, u: Array) -> Array:
        """Solve without regard to the limits."""
        q = np.empty((len(u), len(self.description.motors)))
        none = np.empty((len(u), 0, 0))
        inverse_kernels.inverse(without_limits(table), self.translations, self.turns, u, q, none)
        return q

    def in_working_mode(self, mode: Array) -> Solver:
        other = copy.copy(self)
        other.limbs = self._with_mode(mode)
        return other

    def motor_positions(self, u: Array) -> Array:
        return self._angles(self.limbs, u)

    def motor_positions_from(self, u: Array, guess: Array) -> Array:
        mirrored = self.limbs.copy()
        mirrored[:, col.BRANCH] *= -1
        own, other = self._angles(self.limbs, u), self._angles(mirrored, u)
        return np.where(abs(wrap(other - guess)) < abs(wrap(own - guess)), other, own)

    def inverse(self, u: Array, q: Array, jacobian: Array) -> int:
        return inverse_kernels.inverse(self.limbs, self.translations, self.turns, u, q, jacobian)

    def inverse_one(self, pose: Array, q: Array) -> bool:
        return inverse_kernels.inverse_one(self.limbs, self.translations, self.turns, pose, q)

    def limb_vectors(self, u: Array) -> LimbVectors:
        """Return the limbs' vectors at these coordinates."""
        out = np.empty((len(u), len(self.limbs), 4, 3))
        inverse_kernels.postures(self.limbs, self.translations, self.turns, u, out)
        return LimbVectors(out[:, :, 0], out[:, :, 1], out[:, :, 2], out[:, :, 3])

    def unlimited_inverse(self, u: Array) -> Array:
        q = self._angles(self.limbs, u[None])[0]
        if np.isfinite(q).all():
            return np.asarray(q)
        # The distances from the anchor to the elbow's circle say how far the rod is from fitting.
        limbs, axes = self.limbs, len(self.axes)
        fixed, swept, slide = (limbs[:, c : c + 3] for c in (col.FIXED, col.SWEPT, col.SLIDE))
        turn = u[axes - 1] * self.turns
        rails = np.append(u[axes:], 0.0)[limbs[:, col.RAIL_INDEX].astype(int)]
        reach = fixed + np.cos(turn) * swept + np.sin(turn) * np.cross([0, 0, 1], swept)
        reach += turn * slide - limbs[:, :3] - rails[:, None] * limbs[:, col.RAIL : col.RAIL + 3]
        reach[:, : self.translations] += u[: self.translations].clip(-1e100, 1e100)
        in_plane = np.hypot(
            *((reach * limbs[:, c : c + 3]).sum(1) for c in (col.ALONG, col.ACROSS))
        )
        out_of_plane = np.sqrt(np.maximum((reach**2).sum(axis=1) - in_plane**2, 0))
        far = np.hypot(in_plane - limbs[:, col.ARM], out_of_plane) - limbs[:, col.ROD]
        near = limbs[:, col.ROD] - np.hypot(in_plane + limbs[:, col.ARM], out_of_plane)
        worst = int(np.maximum(far, near).argmax())
        miss, side = max((far[worst], "far from"), (near[worst], "close to"))
        raise UnreachableError(
            f"pose {show(u[:axes])} is out of reach: {miss:.3g} m too {side} "
            f"{self.description.motors[worst]}"
        )

    def jacobian_derivative(self, u: Array, velocity: Array) -> Array:
        out = np.zeros((len(u), len(self.description.motors), u.shape[1]))
        shape = self.translations, self.turns
        inverse_kernels.jacobian_derivative(self.limbs, *shape, u, velocity, out)
        return out

    def velocity_matrices(self, u: Array) -> VelocityMatrices:
        _, tangent, rod, swept = self.limb_vectors(u)
        unit = rod / self.limbs[:, col.ROD, None]
        a = np.empty((*unit.shape[:2], len(self.axes)))
        a[..., : self.translations] = unit[..., : self.translations]
        if self.turns:
            a[..., -1] = np.einsum("nik,nik->ni", unit, swept)
        count, each = len(self.limbs), np.arange(len(self.limbs))
        b = np.zeros((len(u), count, len(self.description.motors)))
        b[:, each, each] = np.einsum("nik,nik->ni", unit, tangent)
        for i in each[self.limbs[:, col.RAIL_INDEX] >= 0]:
            rail = self.limbs[i, col.RAIL : col.RAIL + 3]
            b[:, i, count + int(self.limbs[i, col.RAIL_INDEX])] = unit[:, i] @ rail
        return VelocityMatrices(a, b)

    def _fit(self, q: Array, poses: Array | None = None) -> _Candidates:
        if poses is None:
            centers = np.empty((len(q), len(self.limbs), 3))
            forward_kernels.sphere_centers(self.limbs, q, centers)
            poses = self.seeds(centers)
        fits = np.empty((len(q), poses.shape[1], 2))
        forward_kernels.fit(self.limbs, self.translations, self.turns, q, poses, fits)
        return _Candidates(poses, fits)

    def forward(self, q: Array, guess: Array, pose: Array, disagreement: Array) -> int:
        choose, scales = forward_kernels.choose, self.scales
        if not guess.shape[1]:
            poses, fits = self._fit(q)
            self._prefer_home_aspect(q, poses, fits)
            return choose(
                poses, fits, self.home[None], scales, self._home_options, pose, disagreement
            )
        # Tracking: a guess that barely has to move is the nearest mode, with no need for the rest.
        if self.turns:
            tracked = self._fit(q, guess[:, None].copy())
            choose(*tracked, guess, scales, self._tracking_options, pose, disagreement)
            if abs((pose - guess) * scales[: len(self.axes)]).max(initial=0) < 1e-3 * self.size:
                return 0
        return choose(*self._fit(q), guess, scales, self._tracking_options, pose, disagreement)

    def _prefer_home_aspect(self, q: Array, poses: Array, fits: Array) -> None:
        """Penalise modes that lie across a parallel singularity from home."""
        if len(self.limbs) > len(self.axes):
            return
        rails = np.repeat(q[:, None, len(self.limbs) :], poses.shape[1], axis=1)
        u = np.concatenate([poses, rails], axis=2).reshape(-1, len(self.home))
        a, _ = self.velocity_matrices(np.vstack([u, self.home]))
        signs = np.sign(np.linalg.det(np.nan_to_num(a)))
        fits[..., 1] += 0.5 * (signs[:-1] != signs[-1]).reshape(fits.shape[:2])

    def modes(self, q: Array) -> Array:
        poses, fits = (each[0] for each in self._fit(q[None]))
        # Encoders that disagree leave no exact pose; the fits as good as the best stand in.
        least, tolerance = fits[:, 0].min(), self._home_options[0]
        noise = min(1e3 * least, forward_kernels.NOISE_SHARE * tolerance)
        bound = min(max(_EXACT, 2 * least, noise), tolerance)
        poses = poses[fits[:, 0] <= bound]
        if self.period:
            poses[:, -1] = wrap(poses[:, -1])
        scales = self.scales[: len(self.axes)]
        distinct: list[Array] = []
        for pose in sorted(poses, key=lambda p: np.linalg.norm((p - self.home[: len(p)]) * scales)):
            gaps = np.reshape(distinct, (-1, len(pose))) - pose
            if self.period:
                gaps[:, -1] = wrap(gaps[:, -1])
            if (abs(gaps * scales).max(axis=1) > 1e-6 * self.size).all():
                distinct.append(pose)
        modes = np.reshape(distinct, (-1, len(self.axes)))
        self._require_isolated(q, modes)
        return modes

    def _require_isolated(self, q: Array, modes: Array) -> None:
        """If the tool can move with the motors locked, the modes are singular."""
        rails, margins = np.tile(q[len(self.limbs) :], (len(modes), 1)), np.empty((len(modes), 4))
        with np.errstate(all="ignore"):
            fill_margins(self, np.hstack([modes, rails]), margins)
        if (margins[:, 1] < 1e-4).any():
            home = self.task.state(self.assembled.positions)
            ModeSearch(self.task, home, _EXACT, q).require_isolated()

    def within_ranges_one(self, pose: Array) -> bool:
        return self.ranges.plainly_hold(self.plate_joints(pose[-1]))

    def some_joints(self, u: Array, columns: Array) -> Array:
        plate, movable = self.plate_joints(u[:, len(self.axes) - 1]), self.description.movable
        names = [movable[column].name for column in columns.tolist()]
        if all(name in plate for name in names):
            return np.array([plate[name] for name in names]).T
        return super().some_joints(u, columns)

    @cached_property
    def _rod_frames(self) -> _RodFrames:
        planes = self.limbs[:, col.ALONG : col.ALONG + 6].reshape(-1, 2, 3)
        drawn = np.einsum("ijk,ik->ji", planes, [each[0].tip - each[0].elbow for each in self.rods])
        return _RodFrames(np.cross(planes[:, 0], planes[:, 1]), np.arctan2(drawn[1], drawn[0]))

    @cached_property
    def _joint_columns(self) -> Array:
        """Where each movable joint is among the values that `joint_positions` lays side by side."""
        description, count = self.description, len(self.rods)
        names = [*description.motors, *self.plate_joints(np.zeros(1)), *_WRIST]
        columns = {name: k for k, name in enumerate(names)}
        for i, rods in enumerate(self.rods):
            columns |= {each.swing.name: len(names) + i for each in rods}
            columns |= {each.sway.name: len(names) + count + i for each in rods if each.sway}
        if extra := [joint.name for joint in description.movable if joint.name not in columns]:
            raise mismatch(description, f"joint {extra[0]!r} is not part of that family")
        return np.array([columns[joint.name] for joint in description.movable])

    def joint_positions(self, u: Array) -> Array:
        q, (normal, drawn) = self.motor_positions(u), self._rod_frames
        arm, tangent, rod, _ = self.limb_vectors(u)
        # A rod lies to one side of its arm, so this angle never meets its cut.
        bend = np.arctan2(*(np.einsum("nik,nik->ni", rod, side) for side in (tangent, arm)))
        swing = bend - wrap(drawn + self.limbs[:, col.OFFSET])
        sway = np.arcsin(
            (np.einsum("nik,ik->ni", rod, normal) / self.limbs[:, col.ROD]).clip(-1, 1)
        )
        turn = u[:, self.translations] if self.turns else np.zeros(len(u))
        wrist = turn * bool(self.period) - q[:, 0] - swing[:, 0], -sway[:, 0], np.zeros(len(u))
        values = np.column_stack([q, *self.plate_joints(turn).values(), *wrist, swing, sway])
        positions = values.take(self._joint_columns, axis=1)
        positions[~valid_rows(q)] = np.nan
        return positions
