"""Kinematics of any tree with loops. Each answer is followed from home, so it keeps its mode."""

from functools import cached_property, lru_cache

import numpy as np
from numpy import empty  # saves a slow lookup for one sample

from pkm_core.arrays import Array, show, valid_rows
from pkm_core.errors import DescriptionError, UnreachableError
from pkm_core.jit import bind, in_chunks
from pkm_description.frames import wrap
from pkm_description.model import Description

from ..singularity import crossings, fill_margins
from ..solver import DISAGREEMENT_LIMIT, Solver, VelocityMatrices
from . import pose_kernels
from .assembly import Assembly
from .levers import find_levers, find_scales
from .modes import ModeSearch
from .pose_kernels import COORDINATES, MOTORS, Roadmap
from .roadmap import build_roadmap, home_only
from .tables import POSE
from .task import Task

_NOTHING = np.empty((0, 0))


class _Batch:
    """The solution of some coordinates."""

    def __init__(self, task: Task, roadmap: Roadmap, u: Array) -> None:
        self._task = task
        self.q = empty((len(u), len(task.motors)))
        """NaN out of reach, and beyond a limit."""
        self.states = empty((len(u), POSE + len(task.mechanism.index)))
        """NaN out of reach."""
        pose_kernels.inverse(task.tables, task.slots, roadmap, u, self.q, self.states)

    @cached_property
    def jacobian(self) -> Array:
        return self._task.motions(self.states, self._task.mechanism.motors).slopes


class GeneralSolver(Solver):
    """Solves a description whose roles are all known, starting from an assembly of it."""

    def __init__(self, description: Description, assembly: Assembly) -> None:
        self.description = description
        self.size = self.mechanism.size
        self.levers = find_levers(description, self.size)
        samples = [assembly.positions, *assembly.neighbours[:6]]
        self.task = Task(self.mechanism, self.levers, samples)
        self._tolerance, self._axes = assembly.tolerance, len(description.axes)
        spare = len(description.motors) > len(self.task.units)
        self._disagreement_limit = DISAGREEMENT_LIMIT * self.size * spare
        self._settle(self.task.state(assembly.positions))
        if description.home is None:
            self._choose_home(assembly)
        else:
            self._move_home(description.home)
        self._use(build_roadmap(self.task, self._home, self._tolerance))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if not callable(value)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._use(self._roadmap)

    def _use(self, roadmap: Roadmap) -> None:
        task, self._roadmap = self.task, roadmap
        self._engine = engine = task.tables, task.slots, roadmap
        # A pose that needs the landmarks takes the batch path, so that a refusal tries them once.
        direct = *engine[:2], roadmap._replace(landmarks=roadmap.landmarks[:1])
        self._inverse = bind(pose_kernels.inverse, direct, *[_NOTHING] * 3)
        rest = *[_NOTHING] * 3, empty(0), empty(0, bool)
        self._forward = bind(pose_kernels.forward, (*engine, self._disagreement_limit), *rest)

        # A check asks for the motors, the Jacobian, the margins and the dynamics of the same
        # samples. Only a whole batch that is the same to the bit is reused, so no answer changes.
        @lru_cache(4)
        def solve_bytes(u: bytes) -> _Batch:
            return _Batch(task, roadmap, np.frombuffer(u).reshape(-1, len(task.units)).copy())

        self._solve_bytes = solve_bytes

    def _solve(self, u: Array) -> _Batch:
        return self._solve_bytes(u.tobytes())

    def _settle(self, state: Array) -> None:
        """Make a state home."""
        self._home, self.home = state, state[self.task.coordinates]
        self.scales = find_scales(self.task, state, self.levers)
        self._use(home_only(self.task, state, self._tolerance))

    def _choose_home(self, assembly: Assembly) -> None:
        """Keep the assembly unless it is at a motor's limit or near a singularity.

        A neighbour across a singularity from a regular assembly is another mode, so is not taken.
        """
        (lower, upper), motors = self.limits, self.mechanism.motors
        best, least, drawn = self._home, -np.inf, None

        def beyond(positions: Array) -> int:
            return int(np.count_nonzero(self.mechanism.beyond(positions)))

        allowed = beyond(assembly.positions)
        for positions in [assembly.positions, *assembly.neighbours]:
            q = positions[motors]
            with np.errstate(invalid="ignore"):
                cramped = np.minimum(q - lower, upper - q) < np.minimum(
                    0.1 * (upper - lower), 0.2 * self.mechanism.units[motors]
                )
                target = np.where(cramped, (lower + upper) / 2, q)
            moved, errors = self.task.solve(MOTORS, target, self.task.state(positions)[None])
            if not errors[0] <= self._tolerance or beyond(moved[0, POSE:]) > allowed:
                continue
            self._settle(self.task.state(moved[0, POSE:]))
            margins = np.empty((1, 4))
            fill_margins(self, self.home[None], margins)
            margin = np.nan_to_num(margins.min())
            a = self.velocity_matrices(self.home[None])[0]
            if drawn is None:
                drawn = a * (margin > 0.02)
            elif crossings(np.vstack([drawn, a]))[0]:
                continue
            if margin > least:
                best, least = self._home, margin
            if margin > (0.3 if positions is assembly.positions else 0.6):
                break
        self._settle(best)

    def _move_home(self, pose: Array) -> None:
        if len(pose) != self._axes:
            axes = " ".join(self.description.axes)
            raise DescriptionError(f"home needs {self._axes} values ({axes}), got {len(pose)}")
        rails = np.clip(0.0, *self.limits[:, len(self.levers) - len(self.home) + self._axes :])
        target = np.concatenate([pose, rails])[None]
        if not valid_rows(self._solve(target).states)[0]:
            self._use(build_roadmap(self.task, self._home, self._tolerance))
        state = self._solve(target).states[0].copy()
        if not np.isfinite(state).all():
            raise DescriptionError(
                f"the home pose {show(pose)} cannot be reached from the assembly at "
                f"{show(self.home[: self._axes])}; give joint positions near it under `assembly`"
            )
        state[self.task.coordinates] = target[0]
        self._settle(state)

    def states(self, u: Array) -> Array:
        batch = self._solve(u)
        return np.where(np.isnan(batch.q[:, :1]), np.nan, batch.states)

    def state_one(self, u: Array, state: Array) -> bool:
        return not self._inverse(u, _NOTHING, state)

    def _read_states(self, u: Array, slots: range) -> Array:
        def work(u: Array, out: Array) -> int:
            out[:] = self._solve(u).states[:, slots.start : slots.stop]
            return 0

        in_chunks(work, u, out := empty((len(u), len(slots))))
        return out

    def joint_positions(self, u: Array) -> Array:
        return self._read_states(u, range(POSE, len(self._home)))

    def tool_positions(self, u: Array) -> Array:
        return self._read_states(u, range(3))

    def inverse(self, u: Array, q: Array, jacobian: Array) -> int:
        batch = self._solve(u)
        failed = np.isnan(batch.q[:, 0])
        q[:] = batch.q[:, : q.shape[1]]
        if jacobian.shape[2]:
            jacobian[:] = batch.jacobian
            jacobian[failed] = np.nan
        return int(failed.sum())

    def inverse_one(self, pose: Array, q: Array) -> bool:
        return not self._inverse(pose[None], q[None], _NOTHING)

    def within_ranges_one(self, pose: Array) -> bool:
        state = empty((1, len(self._home)))
        return self.state_one(pose[None], state) and self.ranges.plainly_hold(
            dict(zip(self.mechanism.index, state[0, POSE:].tolist(), strict=True))
        )

    def motor_positions(self, u: Array) -> Array:
        return self._solve(u).states[:, self.task.motors]

    def motor_positions_from(self, u: Array, guess: Array) -> Array:
        starts = self._solve(u).states
        starts = np.where(np.isnan(starts), self._home, starts)
        near = guess - self.motor_turns.nearest(guess - starts[:, self.task.motors])
        states, errors = self.task.solve(COORDINATES, u, self.task.fit(u, near, starts))
        return np.where(errors[:, None] <= self._tolerance, states[:, self.task.motors], np.nan)

    def unlimited_inverse(self, u: Array) -> Array:
        q = self.motor_positions(u[None])[0]
        if np.isfinite(q).all():
            return np.asarray(q)
        reached, missed, state = 0.0, 1.0, self._home[None]
        for _ in range(10 if abs(u / self.task.units).max() < 1e3 else 0):
            middle = (reached + missed) / 2
            target = self.home + middle * (u - self.home)
            found, errors = self.task.solve(COORDINATES, target, state)
            if errors[0] <= self._tolerance:
                reached, state = middle, found
            else:
                missed = middle
        raise UnreachableError(
            f"pose {show(u[: self._axes])} is out of reach: coming from home, "
            f"the limbs stop near {show(state[0, self.task.axes])}"
        )

    def jacobian_derivative(self, u: Array, velocity: Array) -> Array:
        def work(u: Array, velocity: Array, out: Array) -> int:
            states = self._solve(u).states
            out[:] = self.task.motions(states, self.mechanism.motors, velocity).changes
            return 0

        in_chunks(work, u, velocity, out := empty((len(u), len(self.levers), u.shape[1])))
        return out

    def velocity_matrices(self, u: Array) -> VelocityMatrices:
        limbs = len(self.levers) - u.shape[1] + self._axes

        def work(u: Array, a: Array, b: Array) -> int:
            jacobian = self._solve(u).jacobian[:, :limbs]
            by_pose = jacobian[..., : self._axes]
            # A motor that the pose does not move at all has a row of zeros, not of noise.
            lengths = np.sqrt(by_pose**2 @ self.scales[: self._axes, None] ** -2)
            lengths = np.maximum(lengths, 0.5 / self.levers[:limbs, None])
            a[:] = by_pose / lengths
            b[..., :limbs], b[..., limbs:] = np.eye(limbs), -jacobian[..., self._axes :]
            b /= lengths
            return 0

        a, b = empty((len(u), limbs, self._axes)), empty((len(u), limbs, len(self.levers)))
        in_chunks(work, u, a, b)
        return VelocityMatrices(a, b)

    def forward(self, q: Array, guess: Array, pose: Array, disagreement: Array) -> int:
        sure, limit = empty(len(q), bool), self._disagreement_limit
        pose_kernels.forward(*self._engine, limit, q, guess, pose, disagreement, sure)
        for n in np.flatnonzero(~sure):
            self._choose_mode(q[n], guess[n], pose[n], disagreement[n : n + 1])
        return int(np.isnan(pose[:, 0]).sum())

    def forward_one(self, q: Array, guess: Array, pose: Array) -> bool:
        return not self._forward(q[None], guess[None], pose[None], empty(1), empty(1, bool))

    def _choose_mode(self, q: Array, guess: Array, pose: Array, disagreement: Array) -> None:
        """Replace the pose that the motors led to, or NaN, if a search finds a better one."""
        task, axes, rails = self.task, self._axes, q[len(q) - len(self.home) + self._axes :]
        near = guess if len(guess) else self.home[:axes]
        start = self._solve(np.append(near, rails)[None]).states[0]
        start = start if np.isfinite(start).all() else self._home
        states = ModeSearch(task, self._home, self._tolerance, q).quick(start)
        if self._disagreement_limit:
            states = task.solve(pose_kernels.FIT, q, states).states
        poses, gaps = (
            states[:, task.axes],
            abs((states[:, task.motors] - q) * self.levers).max(axis=1),
        )
        poses = np.where(task.angles[:axes], near + wrap(poses - near), poses)
        if self._disagreement_limit:
            poses[gaps > self._disagreement_limit] = np.nan
        # The pose that was followed comes first, since it alone has the right turns.
        poses, gaps = np.vstack([pose, poses]), np.append(disagreement, gaps)
        offsets = np.where(task.angles[:axes], wrap(poses - near), poses - near)
        costs = np.linalg.norm(offsets * self.scales[:axes], axis=1) / self.size
        costs[0] -= 1e-4
        if not len(guess):
            costs += 1e3 * self._strangeness(q, np.hstack([poses, np.tile(rails, (len(poses), 1))]))
        if np.isfinite(costs).any():
            pose[:], disagreement[:] = poses[np.nanargmin(costs)], gaps[np.nanargmin(costs)]

    def _strangeness(self, q: Array, u: Array) -> Array:
        """Count two for another working mode, and one for lying across a parallel singularity."""
        u = np.vstack([u, self.home])
        apart = self.motor_positions(u)[:-1] - q
        apart -= self.motor_turns.nearest(apart)
        a = np.nan_to_num(self.velocity_matrices(u)[0])
        across = np.linalg.det(a[-1].T @ a[:-1]) < 0
        return 2 * ~(abs(apart * self.levers).max(axis=1) < 0.02 * self.size) + across

    def modes(self, q: Array) -> Array:
        task, axes = self.task, self._axes
        if not abs(q).max() < 1e6:
            return np.empty((0, axes))
        poses = ModeSearch(task, self._home, self._tolerance, q).exhaustive()[:, task.axes]
        gaps = np.linalg.norm((poses - self.home[:axes]) * self.scales[:axes], axis=1)
        return np.asarray(poses[gaps.argsort(kind="stable")])
