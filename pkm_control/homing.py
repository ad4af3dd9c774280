"""Home incremental encoders: all limbs together, gently, to switches or to hard stops."""

from abc import abstractmethod
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import InputError, PkmError
from pkm_dynamics import Dynamics

from .drive import Command, Drive, DriveError, Feedback
from .gains import Timing
from .monitor import measured_coordinates
from .reference import Reference

HOMING_KINDS = ("switch", "stop")
# As shares of a limb's length: the usual speed a second, the way back from a home, and the
# following error at which homing gives up.
_SPEED, _CLEARANCE, _LOST = 0.12, 0.02, 0.15
_EFFORT_SHARE, _CREEP_SHARE, _SMOOTHING = 0.1, 0.08, 0.06

_Steps: TypeAlias = Generator[None, None, None]


class Home(NamedTuple):
    """Where a motor's switch or stop is, and how to get there. Zero takes the default."""

    kind: str
    position: float
    direction: float
    speed: float = 0.0
    effort: float = 0.0


class IncrementalDrive(Drive):
    """Drives that may have to be homed. Until then their positions are off by some constant."""

    homes: tuple[Home, ...] = ()
    """One a motor, or none for absolute encoders."""
    homed: bool = True
    switches: Mask
    """Which motors were on their home switches at the last reading."""

    @abstractmethod
    def shift(self, change: Array) -> None:
        """Add this to every later position."""


class Homing:
    """One run. The pose is unknown, so the loop takes the inertia and the weight of a fixed one.

    It passes its efforts through that inertia as the servo does. What the motors of a redundant
    robot cannot do together is taken out of their paths, so they have nothing to fight over.
    """

    def __init__(self, dynamics: Dynamics, drive: IncrementalDrive) -> None:
        robot, self._drive = dynamics.robot, drive
        size, self._levers, self._motors = robot.solver.size, robot.solver.levers, robot.motors
        self._kind, self._size = drive.homes[0].kind, size
        self._homes, self._direction, speed, effort = np.array([h[1:] for h in drive.homes]).T
        self._clearance = _CLEARANCE * size / self._levers
        self._near_homes = self._rest_near_homes(dynamics)
        self._model = Reference.holding(dynamics, robot.solver.home)
        self._redundant = len(robot.motors) > len(robot.solver.home)

        self.weight = self._model.effort[0]
        """The efforts to switch the motors on with."""
        usual = np.minimum(_SPEED * size / self._levers, 0.1 * robot.velocity_limits)
        self._speed = np.where(speed > 0, speed, usual)
        friction = np.array([robot.description.joints[m].friction for m in robot.motors])
        usual = np.maximum(_EFFORT_SHARE * robot.effort_limits, abs(self.weight)) + 1.5 * friction
        self._effort, self._limits = np.where(effort > 0, effort, usual), robot.effort_limits
        if not np.isfinite(self._effort).all():
            raise InputError("motors without effort limits need a home_effort in the drives file")
        span = np.minimum(np.ptp(robot.position_limits, axis=1), 8 * size / self._levers)
        self._patience = 2 * float((span / self._speed).max())
        self._gains = Timing(drive.period / 1.5, (drive.delay + drive.torque_lag) / 1.5).gains

        count = len(robot.motors)
        self._position, self._path, self._velocity, self._pace = np.zeros((4, count))
        self._push, self._integral, self._free_integral, self._drift = np.zeros((4, count))
        self._held = np.zeros(count, bool)
        self._steps = self._run()
        self.done = False
        self.failure: PkmError | None = None
        """What ended it early."""

    def _rest_near_homes(self, dynamics: Dynamics) -> Reference:
        robot = dynamics.robot
        inside = self._homes.clip(*robot.position_limits.T) - self._direction * self._clearance
        try:
            held = Reference.holding(dynamics, measured_coordinates(robot, inside, None), inside)
        except PkmError as cause:
            raise InputError(f"the motors cannot all be at their home_position: {cause}") from None
        if (abs(held.position[0] - inside) > self._clearance / 2).any():
            raise InputError("the motors cannot all be at their home_position: they fit no pose")
        return held

    def begin(self, feedback: Feedback) -> None:
        """Start from the reading with which the motors came on."""
        self._position, self._path = feedback.position, feedback.position.copy()

    def command(self, feedback: Feedback) -> Command | None:
        """Answer a reading, or return None once the drive is homed. Raises DriveError."""
        period, self._position = self._drive.period, feedback.position
        blend = min(period / _SMOOTHING, 1)
        self._drift += blend * (feedback.velocity - self._drift)
        if next(self._steps, True):
            return None
        self._pace += blend * (self._velocity - self._pace)
        self._pace[self._held] = 0
        self._path += period * self._pace
        self._path += self._feasible(self._path - self._position) - (self._path - self._position)
        error = self._path - self._position
        if (lag := abs(error) * self._levers).max() > _LOST * self._size:
            raise _failed(f"{self._motors[int(lag.argmax())]} does not follow")

        if not self._drive.takes_effort:
            self._push += blend * (feedback.effort - self.weight - self._push)
            return Command(self._path.copy(), self.weight, self.weight)
        desired = self._gains @ [error, self._pace - feedback.velocity, self._integral]
        push = self._model.inertia[0] @ desired
        if (excess := abs(push / self._effort).max() / 1.5) <= 1:
            self._integral += period * error
        if not self._stalled().any():
            self._free_integral = self._integral.copy()
        self._push = push / max(excess, 1)
        effort = (self.weight + self._push).clip(-self._limits, self._limits)
        return Command(self._path.copy(), self.weight, effort)

    def _feasible(self, motion: Array) -> Array:
        """Change a motion as little as the loops require, and not at the motors that are held."""
        if not self._redundant:
            return motion
        null = self._model.null_projector[0]
        free = np.where(self._held, 1e-3, 1.0)
        return motion - free * np.linalg.lstsq(null * free, null @ motion, rcond=1e-6)[0]

    def _stalled(self) -> Mask:
        return (self._drift * self._pace < 0.2 * self._pace**2) & (self._pace != 0)

    def _pressing(self) -> Mask:
        return (np.sign(self._pace) * self._push > self._effort) & self._stalled()

    def _free(self, motors: Mask) -> Mask:
        return motors & ~self._pressing()

    def _let_go(self) -> None:
        """Stop pressing against a stop."""
        self._path, self._integral = self._position.copy(), self._free_integral.copy()
        self._push = 0 * self._push

    def _move(self, velocity: Array, waiting: Callable[[], Mask], way: float, goal: str) -> _Steps:
        """Move until no motor is waiting, for little longer than `way` clearances should take."""
        self._velocity = self._feasible(velocity)
        allowed = 3 + 2 * way / float(abs(velocity / self._clearance).max())
        for _ in range(round(allowed / self._drive.period)):
            if not waiting().any():
                return
            yield
        raise _failed(f"{self._motors[int(waiting().argmax())]} did not {goal}")

    def _go_to(self, goal: Array) -> _Steps:
        way = self._feasible(goal - self._path)
        duration = max(float(abs(way / self._speed).max()), self._drive.period)
        self._velocity = way / duration
        yield from self._wait(duration)
        self._velocity = 0 * way
        yield from self._wait(4 * _SMOOTHING)

    def _wait(self, duration: float) -> _Steps:
        for _ in range(round(duration / self._drive.period)):
            yield

    def _run(self) -> _Steps:
        yield from self._gather()
        self._held[:], self._model = False, self._near_homes
        marks = self._position.copy()
        if self._kind == "switch":
            yield from self._cross_switches(marks)
        elif self._redundant:
            yield from self._touch_stops(marks)
        # The weight of the new pose takes over from what the integral had made up.
        self.weight, self._integral = self._model.effort[0], 0 * self._integral
        yield from self._go_to(self._near_homes.position[0] + marks - self._homes)
        self._drive.shift(self._homes - marks)

    def _gather(self) -> _Steps:
        """Move every motor toward its home, and hold each as it arrives."""
        on_switch = self._drive.switches.copy() if self._kind == "switch" else self._held.copy()
        wanted = self._speed * self._direction * np.where(on_switch, -1, 1)
        for _ in range(round(self._patience / self._drive.period)):
            pressing = self._pressing()
            if self._kind == "switch":
                if pressing.any():
                    name = self._motors[int(pressing.argmax())]
                    raise _failed(f"{name} is blocked, or needs more home_effort")
                self._held |= self._drive.switches != on_switch
            elif pressing.any():
                self._held |= pressing
                self._let_go()
            velocity = self._feasible(wanted * ~self._held) * ~self._held
            # The loops may leave the last motors no way to go.
            if not (velocity / wanted).max() > 0.1:
                self._velocity = 0 * velocity
                return
            self._velocity = velocity / max(abs(velocity / wanted).max(), 1)
            yield
        name = self._motors[int(self._held.argmin())]
        raise _failed(f"{name} did not reach its {self._kind} in {self._patience:.0f} s")

    def _cross_switches(self, marks: Array) -> _Steps:
        """Leave all the switches, then creep over them and mark where each one closes."""
        drive, toward = self._drive, self._speed * self._direction
        yield from self._move(-toward / 4, lambda: drive.switches, 2, "leave its switch")
        waiting, before = np.ones(len(marks), bool), self._position
        self._pace = 0 * self._pace

        def mark() -> Mask:
            nonlocal before
            closed = waiting & drive.switches
            marks[closed], waiting[closed] = (before + self._position)[closed] / 2, False
            before = self._position
            return waiting

        yield from self._move(_CREEP_SHARE * toward, mark, 1, "reach its switch")

    def _touch_stops(self, marks: Array) -> _Steps:
        """Redundant motors cannot all lie on their stops, so each leads the others to its own."""
        backed_off = self._position - self._direction * self._clearance
        for motor, alone in enumerate(np.eye(len(marks), dtype=bool)):
            yield from self._go_to(backed_off)
            toward = self._feasible(alone * self._direction)
            velocity = toward * self._speed[motor] / abs(toward[motor])
            yield from self._move(velocity, partial(self._free, alone), 2, "reach its stop")
            marks[motor], self._pace = self._position[motor], 0 * self._pace
            self._let_go()


def _failed(cause: str) -> DriveError:
    return DriveError(f"homing failed: {cause}", "homing_failed")
