"""A timed motion with its efforts, sampled."""

import os
import pathlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, require_finite
from pkm_core.errors import InputError, SingularityError
from pkm_core.files import write_csv
from pkm_dynamics import energy
from pkm_kinematics import Robot
from pkm_kinematics.singularity import path_margins

from .cycles import Cycle, Heating, within_heat
from .limits import Limits
from .profiles import Jet
from .segments import Segment
from .turns import MotorPath, count_turns

MAX_SAMPLES = 2_000_000


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays have one row a sample. `joints` are the motors, rails last.

    They are writable, since a kernel would have to copy each read-only row that it is given.
    """

    time: Array
    pose: Array
    velocity: Array
    acceleration: Array
    joints: Array
    joint_velocity: Array
    joint_acceleration: Array
    effort: Array
    margin: Array
    """The least of the singularity margins."""
    _segments: tuple[Segment, ...]
    _limits: tuple[Limits, ...]
    """One for each segment, since joined plans may differ in payload or in reserve."""
    _motor_path: MotorPath

    def __repr__(self) -> str:
        return f"<Plan for {self._robot.name}: {self.duration:.4g} s, {len(self.time)} samples>"

    @property
    def _robot(self) -> Robot:
        return self._limits[0].robot

    @property
    def duration(self) -> float:
        return sum(segment.duration for segment in self._segments)

    @property
    def redundancy(self) -> Array:
        """The rails' positions, with no columns for a robot that has none."""
        return self.joints[:, self.joints.shape[1] - len(self._robot.redundant_motors) :]

    def energy(self, measure: str = "absolute") -> float:
        """Return the energy spent; `pkm_dynamics.energy` describes the measures."""
        return energy(self.time, self.effort, self.joint_velocity, measure)

    def at(self, time: ArrayLike) -> "Plan":
        """Evaluate the same motion exactly at other times. It rests before and after itself."""
        times = np.atleast_1d(as_floats(time, "time"))
        if times.ndim != 1 or len(times) > MAX_SAMPLES:
            raise InputError(f"time must be a list of at most {MAX_SAMPLES} values")
        require_finite(times, "time")
        return _sample_at(self._limits, self._segments, times.copy(), self._motor_path)

    def resample(self, period: float) -> "Plan":
        """Sample every `period` seconds, up to the first sample at or past the end."""
        count = np.ceil(self.duration / as_number(period, "period", positive=True) - 1e-9)
        if count >= MAX_SAMPLES:
            raise InputError(f"a period of {period:g} s gives more than {MAX_SAMPLES} samples")
        return self.at(np.arange(count + 1) * period)

    def slowed(self, factor: float) -> "Plan":
        """Return the same motion, taking `factor` times as long; at least one."""
        if as_number(factor, "factor") < 1:
            raise InputError(f"factor must be at least 1, got {factor:g}")
        return sample(
            self._limits,
            tuple(segment.with_duration(factor * segment.duration) for segment in self._segments),
            self._motor_path.joints[0],
        )

    def cycle(self) -> Cycle:
        """Return the motors' RMS loads when the plan is repeated, and the rate they sustain."""
        return Heating(self._limits, self._segments).cycle()

    def sustainable(self) -> "Plan":
        """Return the same motion with its moves, but not its waits, slowed to that rate."""
        return concatenate_cooled([self], [True], repeat=True)

    def then(self, other: "Plan") -> "Plan":
        """Append a plan that starts where this one ends."""
        start = other._segments[0](np.zeros(1)).position[0]
        if (
            other._robot.solver is not self._robot.solver
            or abs(start - self._segments[-1].end).max() > 1e-9
        ):
            raise InputError("the second plan must start where the first ends, on the same robot")
        return concatenate_plans([self, other])

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write time, pose, each motor's position, velocity and effort, and the margin."""
        robot = self._robot
        kinds = ("position", "velocity", "effort")
        header = [
            "time",
            *robot.axes,
            *(f"{m}_{kind}" for kind in kinds for m in robot.motors),
            "margin",
        ]
        columns = self.time, self.pose, self.joints, self.joint_velocity, self.effort, self.margin
        write_csv(pathlib.Path(path), header, np.column_stack(columns).tolist())


def concatenate_plans(plans: list[Plan]) -> Plan:
    """Put plans one after another."""
    limits = tuple(each for plan in plans for each in plan._limits)
    segments = tuple(segment for plan in plans for segment in plan._segments)
    return sample(limits, segments, plans[0]._motor_path.joints[0])


def concatenate_cooled(plans: list[Plan], free: list[bool], repeat: bool) -> Plan:
    """Put plans one after another, slowing the `free` ones if the whole would overheat a motor."""
    limits = tuple(each for plan in plans for each in plan._limits)
    segments = [segment for plan in plans for segment in plan._segments]
    flags = [flag for plan, flag in zip(plans, free, strict=True) for _ in plan._segments]
    cooled = within_heat(limits, segments, flags, repeat)
    return sample(limits, cooled, plans[0]._motor_path.joints[0])


def _groups(keys: Array) -> Iterator[tuple[int, Array]]:
    """Yield each key with the rows that have it."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows):
            yield keys[rows[0]], rows


def _starts(segments: tuple[Segment, ...]) -> Array:
    return np.cumsum([0, *(segment.duration for segment in segments)])


def evaluate_segments(segments: tuple[Segment, ...], time: Array) -> Jet:
    """Evaluate segments that follow one another."""
    starts = _starts(segments)
    if len(segments) == 1:
        out = np.array(segments[0](time))
    else:
        out = np.empty((3, len(time), len(segments[0].end)))
        for k, rows in _groups(starts[1:-1].searchsorted(time, side="right")):
            out[:, rows] = segments[k](time[rows] - starts[k])
    out[1:, (time < 0) | (time > starts[-1] * (1 + 1e-12))] = 0
    return Jet(*out)


def sample_times(segments: tuple[Segment, ...]) -> Array:
    """Give each segment 200 steps, or fewer, down to 40, where there are many segments."""
    steps = int(np.clip(4000 // len(segments), 40, 200))
    times = (
        t + segment.times(steps)[1:]
        for t, segment in zip(_starts(segments), segments, strict=False)
    )
    return np.concatenate([[0], *times])


def sample(
    limits: tuple[Limits, ...], segments: tuple[Segment, ...], guess: Array | None = None
) -> Plan:
    """Build the plan. Its motors start with the whole turns of `guess`."""
    return _sample_at(limits, segments, sample_times(segments), guess)


def _sample_at(
    limits: tuple[Limits, ...],
    segments: tuple[Segment, ...],
    time: Array,
    turns: MotorPath | Array | None,
) -> Plan:
    """`turns` are those of the same motion, or else of its start."""
    robot = limits[0].robot
    u, u_dot, u_ddot = state = evaluate_segments(segments, time)
    effort, limits_index = (
        np.empty((len(time), len(robot.motors))),
        np.array([*map(limits.index, limits)]),
    )
    for k, rows in _groups(limits_index[_starts(segments)[1:-1].searchsorted(time, side="right")]):
        effort[rows] = limits[k].efforts(Jet(u[rows], u_dot[rows], u_ddot[rows]))
    if not np.isfinite(effort).all():
        index = np.isfinite(effort).all(axis=1).argmin()
        robot.jacobian(u[index])
        raise SingularityError(f"at t = {time[index]:.4g} s: the pose is exactly singular")
    jacobian = robot.jacobian(u)
    joint_acceleration = (
        jacobian @ u_ddot[..., None] + robot.jacobian_derivative(u, u_dot) @ u_dot[..., None]
    )
    pose, velocity, acceleration = (part[:, : len(robot.axes)] for part in state)
    joints, speeds = robot.inverse_kinematics(u), (jacobian @ u_dot[..., None])[..., 0]
    if isinstance(turns, MotorPath):
        joints = turns.with_turns(robot, time, joints)
    else:
        turns = count_turns(robot, time, joints, speeds, turns)
        joints = turns.joints.copy()
    motors = joints, speeds, joint_acceleration[..., 0]
    margin = path_margins(robot.solver, u).margin
    return Plan(
        time, pose, velocity, acceleration, *motors, effort, margin, segments, limits, turns
    )
