"""Kinematics by continuation: every answer is followed from a known one, so it keeps its mode."""

from collections import OrderedDict
from collections.abc import Callable, Iterator

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import DescriptionError, UnreachableError
from pkm_description.model import Description

from ..singularity import crossings, fill_margins
from ..solver import DISAGREEMENT_LIMIT, Solver
from .assembly import Assembly
from .mechanism import Equations, least_norm

_REMEMBERED = 8192
_MODE_STARTS = 120


class GeneralSolver(Solver):
    """Solves a description whose roles are all known, starting from an assembly of it."""

    def __init__(self, description: Description, assembly: Assembly) -> None:
        self.description = description
        self.size = self.mechanism.size
        self._tolerance = assembly.tolerance
        self._axes, self._motors = len(description.axes), self.mechanism.motors
        self._solved: OrderedDict[bytes, Array] = OrderedDict()
        self.scales, self.levers = np.ones(len(self.task.units)), self._find_levers()
        self._settle(assembly.positions)
        if description.home is None:
            self._choose_home(assembly)
        else:
            self._move_home(description.home)

    def _find_levers(self) -> Array:
        """Measure each rotary motor's arm, out to the next joint or loop that is off its axis."""
        description, levers = self.description, []
        frames = description.frames()
        points = [(j.child, frames[j.child]) for j in description.joints.values()]
        points += [(k.parent, frames[k.parent] @ k.parent_frame) for k in description.loops]
        points += [(k.child, frames[k.child] @ k.child_frame) for k in description.loops]
        for motor in (description.joints[name] for name in description.motors):
            origin = frames[motor.child]
            radii = (
                np.linalg.norm(np.cross(origin[:3, :3] @ motor.axis, (point - origin)[:3, 3]))
                for link, point in points
                if motor in description.chain(link)
            )
            arm = next((radius for radius in radii if radius > 0.05 * self.size), self.size)
            levers.append(arm if motor.kind == "revolute" else 1.0)
        return np.array(levers)

    def _settle(self, positions: Array) -> None:
        """Make a configuration home, and weigh the angles by how much they move the motors."""
        self.home = self.task.evaluate(positions)[1]
        self._home = self._last = self.home, positions
        self._solved.clear()
        columns = self.task.motion(positions)[0][self._motors] * self.levers[:, None]
        lengths = np.linalg.norm(columns, axis=0)
        linear = ~self.task.angles & (np.arange(len(lengths)) < self._axes)
        reference = lengths[linear].mean() if linear.any() else 1.0
        levers = (lengths / max(reference, 1e-9)).clip(1e-3 * self.size, 10 * self.size)
        self.scales = np.where(self.task.angles, levers, 1.0)

    def _choose_home(self, assembly: Assembly) -> None:
        """Keep the assembly unless it is at a motor's limit or near a singularity.

        A neighbour across a singularity from a regular assembly is another mode, so is not taken.
        """
        lower, upper = self.limits
        best, least, drawn = assembly.positions, -np.inf, None
        for positions in [assembly.positions, *assembly.neighbours]:
            q = positions[self._motors]
            with np.errstate(invalid="ignore"):
                cramped = np.minimum(q - lower, upper - q) < np.minimum(
                    0.1 * (upper - lower), 0.2 * self.mechanism.units[self._motors]
                )
                target = np.where(cramped, (lower + upper) / 2, q)
            moved = self._follow(
                self.mechanism.holding_motors, q, target, positions, self._tolerance
            )
            if moved is None:
                continue
            self._settle(moved)
            margins = np.empty((1, 4))
            fill_margins(self, self.home[None], margins)
            margin = np.nan_to_num(margins.min())
            a = self.velocity_matrices(self.home[None])[0]
            if drawn is None:
                drawn = a * (margin > 0.02)
            elif crossings(np.vstack([drawn, a]))[0]:
                continue
            if margin > least:
                best, least = moved, margin
            if margin > (0.3 if positions is assembly.positions else 0.6):
                break
        self._settle(best)

    def _move_home(self, pose: Array) -> None:
        if len(pose) != self._axes:
            axes = " ".join(self.description.axes)
            raise DescriptionError(f"home needs {self._axes} values ({axes}), got {len(pose)}")
        rails = np.clip(0.0, *self.limits[:, len(self._motors) - len(self.home) + self._axes :])
        target = np.concatenate([pose, rails])
        positions = self._solve(target)
        if positions is None:
            raise DescriptionError(
                f"the home pose {show(pose)} cannot be reached from the assembly at "
                f"{show(self.home[: self._axes])}; give joint positions near it under `assembly`"
            )
        self._settle(positions)
        self.home = target
        self._home = self._last = target, positions

    def _follow(
        self,
        holding: Callable[[Array], Equations],
        start: Array,
        goal: Array,
        positions: Array,
        tolerance: float,
    ) -> Array | None:
        """Carry a solution along a straight line, in steps too short to change its mode."""
        done, step = 0.0, 1.0
        while done < 1:
            ahead = min(1.0, done + step)
            equations = holding(start + ahead * (goal - start))
            found, error = self.mechanism.newton(equations, positions, 9)
            if error <= tolerance and self._same_mode(equations, positions, found):
                done, step, positions = ahead, 1.5 * step, found
            elif (step := min(step, 1 - done) / 3) < 2e-3:
                return None
        return positions

    def _same_mode(self, equations: Equations, before: Array, after: Array) -> bool:
        """Near a singularity another mode is close by, but there some motion's effect reverses."""
        units = self.mechanism.units
        if not abs((after - before) / units).max() < 0.8:
            return False
        with self.mechanism.lock:
            change = least_norm(*(equations(each)[1] * units for each in (before, after)))
        # No eigenvalue is negative if the discs that hold them stay to the right of zero.
        if (2 * change.diagonal() > abs(change).sum(axis=1)).all():
            return True
        return bool(np.linalg.eigvals(change).real.min() > -1e-6)

    def _starts(self, u: Array) -> Iterator[tuple[Array, Array]]:
        """Yield known solutions to follow from. The last may lead round a hole in the workspace."""
        last, home = (
            abs((u - start) / self.task.units).max() for start, _ in (self._last, self._home)
        )
        if last < min(home, 0.3):
            yield self._last
        yield self._home
        known = np.frombuffer(b"".join(self._solved)).reshape(-1, len(u))
        gaps = abs((u - known) / self.task.units).max(axis=1)
        if gaps.min(initial=np.inf) < min(last, home, 0.3):
            nearest = known[gaps.argmin()]
            yield nearest, self._solved[nearest.tobytes()]

    def _solve(self, u: Array) -> Array | None:
        """Return the joint positions at these coordinates, if the robot can get there."""
        if not abs(u / self.task.units).max() < 1e6:
            return None
        with self.mechanism.lock:
            if (key := u.tobytes()) in self._solved:
                return self._solved[key]
            for start, positions in self._starts(u):
                found = self._follow(self.task.holding, start, u, positions, self._tolerance)
                if found is not None:
                    self._last, self._solved[key] = (u.copy(), found), found
                    if len(self._solved) > _REMEMBERED:
                        self._solved.popitem(last=False)
                    return found
        return None

    def joint_positions(self, u: Array) -> Array:
        out = np.full((len(u), len(self.mechanism.index)), np.nan)
        for row, sample in zip(out, u, strict=True):
            if (positions := self._solve(sample)) is not None:
                row[:] = positions
        return out

    def inverse(self, u: Array, q: Array, jacobian: Array) -> int:
        lower, upper = self.limits + np.array([[-1e-12], [1e-12]])
        positions = self.joint_positions(u)
        motors = positions[:, self._motors]
        valid = ((lower <= motors) & (motors <= upper)).all(axis=1)
        q[:], jacobian[:] = np.nan, np.nan
        q[valid] = motors[valid, : q.shape[1]]
        for n in np.flatnonzero(valid) if jacobian.shape[2] else ():
            jacobian[n] = self.task.motion(positions[n])[0][self._motors]
        return int((~valid).sum())

    def unlimited_inverse(self, u: Array) -> Array:
        if (positions := self._solve(u)) is not None:
            return np.asarray(positions[self._motors])
        reached, missed = 0.0, 1.0
        for _ in range(10):
            middle = (reached + missed) / 2
            if self._solve(self.home + middle * (u - self.home)) is None:
                missed = middle
            else:
                reached = middle
        edge = (self.home + reached * (u - self.home))[: self._axes]
        raise UnreachableError(
            f"pose {show(u[: self._axes])} is out of reach: coming from home, "
            f"the limbs stop near {show(edge)}"
        )

    def jacobian_derivative(self, u: Array, velocity: Array) -> Array:
        out = np.empty((len(u), len(self._motors), u.shape[1]))
        for n, positions in enumerate(self.joint_positions(u)):
            motion, _, inverse = self.task.motion(positions)
            rate = self.task.jacobian_rate(positions, motion @ velocity[n])
            out[n] = -inverse[self._motors] @ rate @ motion
        return out

    def velocity_matrices(self, u: Array) -> tuple[Array, Array]:
        rails = u.shape[1] - self._axes
        limbs = len(self._motors) - rails
        jacobian = np.full((len(u), limbs, u.shape[1]), np.nan)
        for n, positions in enumerate(self.joint_positions(u)):
            if np.isfinite(positions).all():
                jacobian[n] = self.task.motion(positions)[0][self._motors[:limbs]]
        by_pose = jacobian[..., : self._axes]
        # A motor that the pose does not move at all has a row of zeros, not of noise.
        lengths = np.linalg.norm(by_pose / self.scales[: self._axes], axis=2, keepdims=True)
        lengths = np.maximum(lengths, 0.5 / self.levers[:limbs, None])
        own = np.broadcast_to(np.eye(limbs), (len(u), limbs, limbs))
        return by_pose / lengths, np.dstack([own, -jacobian[..., self._axes :]]) / lengths

    def forward(self, q: Array, guess: Array, pose: Array, disagreement: Array) -> int:
        pose[:], disagreement[:] = np.nan, np.inf
        rails = len(self.home) - self._axes
        tolerance = DISAGREEMENT_LIMIT if len(self._motors) > len(self.home) else self._tolerance
        for n, target in enumerate(q):
            near = self.home[: self._axes] if not guess.shape[1] else guess[n]
            if not (abs(np.concatenate([target, near])) < 1e6).all():
                continue
            start = None
            if guess.shape[1]:
                start = self._solve(np.concatenate([near, target[len(target) - rails :]]))
            start = self._home[1] if start is None else start
            hold = self.mechanism.holding_motors
            # Between two consistent sets of redundant motors lie sets that are not.
            lenient = 10 * tolerance if tolerance == DISAGREEMENT_LIMIT else tolerance
            found = self._follow(hold, start[self._motors], target, start, lenient)
            if found is not None:
                found, _ = self.mechanism.newton(hold(target), found)
                found, _ = self.mechanism.newton(self.mechanism.closure, found)
                disagreement[n] = abs((found[self._motors] - target) * self.levers).max()
                if disagreement[n] <= 10 * self._tolerance + tolerance * self.size:
                    pose[n] = self._unwrapped(found, start, near)
            elif len(modes := self.modes(target)):
                gaps = np.linalg.norm((modes - near) * self.scales[: self._axes], axis=1)
                pose[n], disagreement[n] = modes[gaps.argmin()], 0.0
        return int(np.isnan(pose[:, 0]).sum())

    def _unwrapped(self, positions: Array, start: Array, near: Array) -> Array:
        """Read the pose, counting the turns that the joints made since `start`."""
        _, u, jacobian = self.task.evaluate(positions)
        swept = jacobian[-len(u) :] @ (positions - start) * self.task.units
        expected = np.concatenate([near, u[self._axes :]]) + swept
        return np.asarray(expected + self.task.difference(u, expected))[: self._axes]

    def modes(self, q: Array) -> Array:
        mechanism, random = self.mechanism, np.random.default_rng(0)
        hold = mechanism.holding_motors(q)
        poses: list[Array] = []
        for spread in np.linspace(0, 2, _MODE_STARTS).clip(max=1):
            noise = random.uniform(-np.pi, np.pi, len(mechanism.units)) * mechanism.units
            start = self._home[1] + spread * noise
            start[self._motors] = q
            positions, error = mechanism.newton(hold, start, iterations=40)
            if error <= self._tolerance:
                u = self.task.evaluate(positions)[1]
                gaps = (abs(self.task.difference(u, p) / self.task.units).max() for p in poses)
                if min(gaps, default=1) > 1e-5 + 100 * self._tolerance:
                    poses.append(u)
        poses.sort(key=lambda u: np.linalg.norm(self.task.difference(u, self.home) * self.scales))
        return np.reshape(poses, (-1, len(self.home)))[:, : self._axes]
