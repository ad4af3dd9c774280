"""What a kind of robot must compute. `Robot` adds the input checks and the errors."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, valid_rows
from pkm_core.errors import InputError
from pkm_description.model import AXES, Assembled, Description

from .clearance.ranges import Ranges
from .general.mechanism import Mechanism
from .general.task import Task
from .general.turns import Turns

# Motors that disagree by more than this fraction of the robot's size belong to no pose.
DISAGREEMENT_LIMIT = 0.02
# How far a motor may be from its guess, in radians or sizes of the robot.
_AT_GUESS, _NEAR_GUESS = 0.02, 0.3


class VelocityMatrices(NamedTuple):
    """A and B of A ẋ = B q̇: the parallel and the serial Jacobian."""

    a: Array
    b: Array


class Solver(ABC):
    """Works on checked batches, and marks a sample that has no answer with NaN.

    Its coordinates u are the pose followed by the positions of the redundant motors.
    """

    description: Description
    home: Array
    """The home coordinates."""
    size: float
    """A typical limb length, m."""
    scales: Array
    """Metres that a unit of each coordinate is worth: 1, or a lever for an angle."""
    levers: Array
    """Metres that a unit of each motor's position is worth."""

    @cached_property
    def mechanism(self) -> Mechanism:
        """The tree and its loops, which closed forms build only if asked."""
        return Mechanism(self.description)

    @cached_property
    def task(self) -> Task:
        """The coordinates as functions of the mechanism's joints."""
        return Task(self.mechanism, self.levers)

    @cached_property
    def motor_turns(self) -> Turns:
        """The whole turns of the motors that leave the robot as it is."""
        return Turns(self.mechanism, self.mechanism.motors)

    @cached_property
    def joint_turns(self) -> Turns:
        """The same for every movable joint."""
        return Turns(self.mechanism, [*self.mechanism.index.values()])

    @cached_property
    def limits(self) -> Array:
        """The motors' lower and upper positions, (2, motors)."""
        joints = [self.description.joints[name] for name in self.description.motors]
        return np.array([[j.lower for j in joints], [j.upper for j in joints]])

    @cached_property
    def assembled(self) -> Assembled:
        """The description with its loops closed at home, which is what the model writers take."""
        return Assembled(self.description, self.joint_positions(self.home[None])[0], self.size)

    @cached_property
    def ranges(self) -> Ranges:
        """The passive joints' limits."""
        return Ranges(self.assembled)

    def tool_positions(self, u: Array) -> Array:
        """Return the tool's x, y and z, whichever of them the pose has."""
        description = self.description
        if {"x", "y", "z"} <= set(description.axes):
            return u[:, [description.axes.index(axis) for axis in "xyz"]]
        frames = map(description.frames, self.joint_positions(u))
        return np.array([placed[description.tool][:3, 3] for placed in frames]).reshape(-1, 3)

    @property
    def turning_radius(self) -> float | None:
        """For a robot that only turns, how far its motors' arms go as the tool turns, m/rad."""
        description = self.description
        return (
            float(self.scales[: len(description.axes)].mean()) if description.only_turns else None
        )

    def tool_frames(self, u: Array) -> Array:
        """Return the tool's frames in the root's, (N, 4, 4), with any parasitic motion."""
        from scipy.spatial.transform import Rotation

        description, poses = self.description, self.states(u)[:, : len(AXES)]
        at_zero = description.frames()[description.tool][:3, :3]
        if description.family and "z" not in description.axes:
            # A planar closed form's states hold only its own axes.
            poses[:, 2] = self.tool_positions(u[:1])[0, 2]
        frames = np.tile(np.eye(4), (len(u), 1, 1))
        frames[:, :3, 3] = poses[:, :3]
        frames[:, :3, :3] = Rotation.from_euler("xyz", poses[:, 3:]).as_matrix()
        if description.orientation != "absolute":
            frames[:, :3, :3] = frames[:, :3, :3] @ at_zero
        return frames

    @abstractmethod
    def inverse(self, u: Array, q: Array, jacobian: Array) -> int:
        """Fill in motor positions and dq/du, and count the samples out of reach.

        Either result may have no columns. A motor beyond its limits counts as out of reach.
        """

    def inverse_one(self, pose: Array, q: Array) -> bool:
        """Try a fast path for one pose of a robot without rails. False leaves it to `inverse`."""
        return False

    def within_ranges_one(self, pose: Array) -> bool:
        """Try a fast test of that pose's passive joints. False leaves it to `ranges.margins`."""
        return False

    @abstractmethod
    def unlimited_inverse(self, u: Array) -> Array:
        """Solve one sample without regard to limits, or raise UnreachableError with the cause."""

    @abstractmethod
    def motor_positions(self, u: Array) -> Array:
        """Solve a batch in the working mode, without regard to limits."""

    @abstractmethod
    def motor_positions_from(self, u: Array, guess: Array) -> Array:
        """The same in whichever mode the guessed motor positions lead to, with any turns."""

    def inverse_near(self, any_mode: bool, u: Array, guess: Array, q: Array) -> int:
        """Fill in motor positions with the turns of a guess; count those out of reach or range.

        Only those out of reach are NaN. With `any_mode`, another mode is taken where it is near
        the guess, and nearer.
        """

        def turned(found: Array, guess: Array) -> tuple[Array, Array]:
            found = found + self.motor_turns.nearest(guess - found)
            apart = abs(found - guess) / self.mechanism.units[self.mechanism.motors]
            return found, np.nan_to_num(apart.max(axis=1), nan=np.inf)

        q[:], apart = turned(self.motor_positions(u), guess)
        usable = (abs(guess) < 1e6).all(axis=1)
        if len(rows := np.flatnonzero(usable & (apart > _AT_GUESS) & any_mode)):
            other, other_apart = turned(
                self.motor_positions_from(u[rows], guess[rows]), guess[rows]
            )
            nearer = other_apart < np.minimum(apart[rows], _NEAR_GUESS)
            q[rows[nearer]] = other[nearer]
        q[~usable] = np.nan
        lower, upper = self.limits
        return int((~((lower - 1e-12 <= q) & (q <= upper + 1e-12)).all(axis=1)).sum())

    @abstractmethod
    def forward(self, q: Array, guess: Array, pose: Array, disagreement: Array) -> int:
        """Fill in the pose that fits best, and count the samples that nothing fits.

        `guess` has no columns if there is none. The disagreement is in metres.
        """

    def forward_one(self, q: Array, guess: Array, pose: Array) -> bool:
        """Try a fast path for one sample with a guess. False leaves it to `forward`."""
        return False

    @abstractmethod
    def modes(self, q: Array) -> Array:
        """List the poses that one sample of motor positions admits, nearest to home first."""

    @abstractmethod
    def jacobian_derivative(self, u: Array, velocity: Array) -> Array:
        """Return d/dt of dq/du."""

    @abstractmethod
    def velocity_matrices(self, u: Array) -> VelocityMatrices:
        """Return A and B of A ẋ = B q̇, with one row for each motor that is not redundant."""

    @abstractmethod
    def joint_positions(self, u: Array) -> Array:
        """Return every movable joint's position, in the description's order."""

    def some_joints(self, u: Array, columns: Array) -> Array:
        """Return some columns of `joint_positions`, which a closed form may have more cheaply."""
        return self.joint_positions(u)[:, columns]

    def states(self, u: Array) -> Array:
        """Return the states of `general.tables`, which are NaN out of reach and beyond a limit."""
        states = np.zeros((len(u), len(AXES) + len(self.description.movable)))
        states[:, self.task.coordinates] = u
        states[:, len(AXES) :] = self.joint_positions(u)
        q = np.empty((len(u), len(self.levers)))
        self.inverse(u, q, np.empty((len(u), 0, 0)))
        return np.where(valid_rows(q)[:, None], states, np.nan)

    def state_one(self, u: Array, state: Array) -> bool:
        """Try a fast path to fill in one row of `states`. False leaves it to that."""
        return False

    def internal_margins(self, u: Array) -> Array:
        """Return the isostatic and over-constrained margins, (N, 2), or ones if none applies."""
        return np.ones((len(u), 2))

    def in_working_mode(self, mode: Array) -> "Solver":
        """Return the same robot with each elbow on the given side."""
        raise InputError(
            "working_mode needs a closed form; choose another robot's with `assembly` "
            "in its side file"
        )
