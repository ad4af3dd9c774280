"""Follow a stream of velocities or targets. Each message buys a short motion that ends at rest.

That motion passes the gate like any other. If it does not, a slower one is tried, and failing that
the robot finishes the last. So it slows before any limit, and stops when the stream does.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_vector
from pkm_core.errors import (
    DescriptionError,
    InputError,
    LimitError,
    NotReadyError,
    PkmError,
    SingularityError,
    UnreachableError,
    unknown,
)
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_kinematics.linear import pseudo_inverses
from pkm_kinematics.robot import clearances
from pkm_planner.limits import MIN_MARGIN
from pkm_planner.profiles import Jet
from pkm_planner.splices import Receipt, Samples, Splice

from .jog_profiles import JogLimits, stream_profile
from .servo import Servo
from .splicing import Checked, Splicer

_STEP, _BRAKING_SAMPLES = 0.004, 16
# Of a limb's length: the robot rests at least this far from a limit, along its way.
_STANDOFF = 0.01
_ATTEMPTS, _LEAST_SHARE = 3, 1 / 64
# Motors that are not named give way this much more readily.
_OTHERS = 1e-3


class JogCommand(NamedTuple):
    """A velocity or a position, of the coordinates or of some `motors`. Rails may be left out."""

    values: ArrayLike | None = None
    """None stops."""
    is_position: bool = False
    motors: Sequence[str] = ()


class JogSettings(NamedTuple):
    """Zero takes the robot's own. Speed is at the controller's full `speed`."""

    speed: float = 0.0
    acceleration: float = 0.0
    jerk: float = 0.0
    timeout: float = 0.0


def jog_limits(dynamics: Dynamics, settings: JogSettings) -> JogLimits:
    """By default the motors use a quarter of their spare effort and half their speed, at home."""
    robot, solver = dynamics.robot, dynamics.robot.solver
    jacobian, mass, weight = dynamics.solver.evaluate(solver.home[None], 0 * solver.home[None])
    sharing = pseudo_inverses(jacobian)[0].T
    spare = (robot.effort_limits - abs(sharing @ weight[0])).clip(1e-9)
    needed = np.linalg.norm(sharing @ mass[0] / solver.scales, axis=1).clip(1e-12)
    gains = np.linalg.norm(jacobian[0] / solver.scales, axis=1).clip(1e-12)
    speed = settings.speed or min(2 * solver.size, 0.5 * (robot.velocity_limits / gains).min())
    acceleration = settings.acceleration or min(40 * solver.size, 0.25 * (spare / needed).min())
    jerk = settings.jerk or acceleration / 0.02
    return JogLimits(speed, acceleration, jerk, settings.timeout or 0.15, solver.scales)


class Jogger:
    """`apply` hands a checked splice to the loop's thread, and returns what the splicer did."""

    def __init__(
        self,
        servo: Servo,
        splicer: Splicer,
        settings: JogSettings,
        apply: Callable[[Checked], Receipt | None],
    ) -> None:
        self._servo, self._splicer, self._apply = servo, splicer, apply
        self.limits = jog_limits(servo.dynamics, settings)
        self._move, self._permit, self._heard = 0, 0, -math.inf
        self._time, self._state = np.zeros(0), Jet(*np.zeros((3, 0, 0)))
        self._joints = np.zeros((0, 0))
        self._share, self._lead = 1.0, 0.008

    def hear(self) -> int:
        """Note that a message has come, and return the permit of its stream.

        A stream that a stop has ended stays so until it has been silent for a second.
        """
        now = time.monotonic()
        if now > self._heard + max(1.0, self.limits.timeout):
            self._permit = self._servo.permit
            if self._servo.fault or not self._servo.enabled:
                self._permit = -1
        self._heard = now
        return self._permit

    def follow(
        self, dynamics: Dynamics, command: JogCommand, speed: float, permit: int
    ) -> PkmError | None:
        """Act on one message. Returns what holds the robot back, and raises what refuses it."""
        servo, robot = self._servo, dynamics.robot
        if self._splicer.lead == math.inf:
            raise DescriptionError("jogging needs pkm's own loop; ros2_control cannot alter a move")
        values = _checked(robot, command)
        released = not (command.is_position or values.any())
        if not self._splicer.runs(self._move):
            servo.require_ready()
            if released:
                self._permit = servo.permit
                return None
        if permit != servo.permit:
            raise NotReadyError("a stop or a disable has ended this stream; pause it for a second")
        cause, self._share = None, 1.0 if released else min(2 * self._share, 1.0)
        for _ in range(_ATTEMPTS):
            try:
                self._send(dynamics, command._replace(values=values), speed, permit)
                return cause
            except (LimitError, SingularityError, UnreachableError) as refusal:
                cause, self._share = cause or refusal, max(self._share / 2, _LEAST_SHARE)
        return cause

    def _send(self, dynamics: Dynamics, command: JogCommand, speed: float, permit: int) -> None:
        robot, splicer = dynamics.robot, self._splicer
        for _ in range(_ATTEMPTS):
            began = splicer.time
            start, state, joints = self._next_state()
            limits = self.limits._replace(speed=speed * self.limits.speed)
            trace = _trace_motors if command.motors else _trace_coordinates
            times, motion = trace(robot, limits, state, joints, command, self._share)
            samples = Samples.of(robot, times, motion, joints)
            _require_room(robot, motion.position)
            checked = splicer.check(dynamics, Splice(permit, samples, start, self._move), speed)
            receipt = checked and self._apply(checked)
            self._lead = min(max(0.9 * self._lead, 1.5 * (splicer.time - began), _STEP), 0.1)
            if receipt:
                kept = (began <= self._time) & (self._time < start - 1e-9)
                self._time = np.append(self._time[kept], receipt.start + times)
                known = [*self._state, self._joints] if kept.any() else [None] * 4
                added = zip(known, [*motion, samples.motors.position], strict=True)
                *rows, self._joints = (
                    b if a is None else np.vstack([a[kept], b]) for a, b in added
                )
                self._move, self._state = receipt.move, Jet(*rows)
                return

    def _next_state(self) -> tuple[float, Jet, Array]:
        """Return the first sample that can still be changed: its time, coordinates and motors."""
        splicer, (reference, _) = self._splicer, self._servo.following
        if splicer.runs(self._move) and splicer.time < self._time[-1]:
            soonest = splicer.time + splicer.lead + self._lead
            k = min(int(self._time.searchsorted(soonest)), len(self._time) - 1)
            state = Jet(*(rows[k] for rows in self._state))
            return max(self._time[k], soonest), state, self._joints[k]
        u = reference.u[-1]
        return 0.0, Jet(u, 0 * u, 0 * u), reference.position[-1]


def _checked(robot: Robot, command: JogCommand) -> Array:
    """Return the values, with a column for each rail or motor. NaN leaves one where it is."""
    name = "the target" if command.is_position else "the velocity"
    if command.values is None:
        return np.zeros(len(robot.coordinates.names))
    if not command.motors:
        columns = robot.coordinates.names
        given = columns if np.size(command.values) == len(columns) else robot.axes
        values = as_vector(command.values, name, given)
        rails = np.full(len(columns) - len(given), np.nan if command.is_position else 0.0)
        return np.append(values, rails).clip(-1e6, 1e6)
    for motor in command.motors:
        if motor not in robot.motors:
            raise InputError(unknown("motor", motor, robot.motors))
    if not len(set(command.motors)) == len(command.motors) <= len(robot.coordinates.names):
        raise InputError(f"name {len(robot.coordinates.names)} motors at most, and each once")
    full = np.full(len(robot.motors), np.nan if command.is_position else 0.0)
    chosen = [robot.motors.index(motor) for motor in command.motors]
    full[chosen] = as_vector(command.values, name, command.motors).clip(-1e6, 1e6)
    return full


def _trace(
    limits: JogLimits, start: Jet, goal: Array, is_position: bool, share: float
) -> tuple[Array, Jet]:
    """Sample the profile, finely for as long as the next message may change it."""
    if is_position:
        way = np.nan_to_num(goal - start.position)
        farthest = 4 * limits.speed * limits.timeout if share < 1 else math.inf
        goal = start.position + share * way * min(1.0, farthest / max(limits.length(way), 1e-300))
    else:
        goal = share * goal * min(1.0, limits.speed / max(limits.length(goal), 1e-300))
    profile = stream_profile(limits, start, goal, is_position)
    end = profile.times[-1]
    fine = min(limits.timeout, end / 2)
    times = np.linspace(0, fine, min(max(round(fine / _STEP), 4), 100), endpoint=False)
    times = np.append(times, np.linspace(fine, end, _BRAKING_SAMPLES))
    return times, profile(times)


def _trace_coordinates(
    robot: Robot, limits: JogLimits, start: Jet, joints: Array, command: JogCommand, share: float
) -> tuple[Array, Jet]:
    return _trace(limits, start, np.asarray(command.values), command.is_position, share)


def _trace_motors(
    robot: Robot, limits: JogLimits, start: Jet, joints: Array, command: JogCommand, share: float
) -> tuple[Array, Jet]:
    """The other motors stay still, or with spare motors move as little as they can."""
    u, rate, change = start
    jacobian, levers = robot.jacobian(u), robot.solver.levers
    weights = levers * np.where(np.isin(robot.motors, command.motors), 1.0, _OTHERS)

    def inverse(jacobians: Array) -> Array:
        return np.asarray(np.linalg.pinv(weights[:, None] * jacobians) * weights)

    here = joints if command.is_position else 0 * joints
    goal = here + jacobian @ inverse(jacobian) @ np.nan_to_num(np.asarray(command.values) - here)
    moving = jacobian @ rate, jacobian @ change + robot.jacobian_derivative(u, rate) @ rate
    limits = limits._replace(weights=levers)
    times, motors = _trace(limits, Jet(joints, *moving), goal, command.is_position, share)

    path = u + (motors.position - joints) @ inverse(jacobian).T
    for _ in range(4):
        inverses = inverse(robot.jacobian(path))
        missing = motors.position - robot.inverse_kinematics(path)
        missing -= robot.solver.motor_turns.nearest(missing)
        path = path + np.einsum("nij,nj->ni", inverses, missing)
    rates = np.einsum("nij,nj->ni", inverses, motors.velocity)
    drift = np.einsum("nij,nj->ni", robot.jacobian_derivative(path, rates), rates)
    changes = np.einsum("nij,nj->ni", inverses, motors.acceleration - drift)
    return times, Jet(path, rates, changes)


def _require_room(robot: Robot, u: Array) -> None:
    """Keep the margin that plans need, and rest short of every limit. Moving away is allowed."""
    way = u[-1] - u[0]
    length = np.linalg.norm(way * robot.solver.scales)
    beyond = u[-1] + way * _STANDOFF * robot.solver.size / max(length, 1e-6 * robot.solver.size)
    found = robot.singularity(np.vstack([u, beyond]))
    if found.margin.min() < min(MIN_MARGIN, found.margin[0] - 1e-9):
        raise SingularityError(f"a {found.nearest[found.margin.argmin()]} singularity lies ahead")
    cause = clearances(robot).pose_violation(beyond)
    if cause and clearances(robot).clear(u[:1])[0]:
        raise type(cause)(f"just ahead, {cause}")
