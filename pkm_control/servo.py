"""The control loop: follow a reference, watch for faults, and stop."""

import contextlib
import math
from time import time_ns

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import (
    BusyError,
    FaultError,
    InputError,
    NotReadyError,
    PkmError,
)
from pkm_dynamics import Dynamics

from .drive import Command, Drive, DriveError, Feedback
from .homing import Homing, IncrementalDrive
from .loop_choice import choose_predictor
from .monitor import BRAKING_FAULTS, Fault, Monitor, measured_coordinates
from .move import Following, Guard, Move, Tracking
from .pid import ProjectedPid
from .player import PlayingDrive
from .reference import Reference

_CHECK_PERIOD = 1e-3
_LOCATE_PERIOD = 0.02
_MAX_COASTING = 2.0


class Servo:
    """Runs a drive under a control law and a monitor. All calls come from one thread.

    A drive with encoders or a lag gets the `Predictor`, which can also `learn`, and any other the
    `ProjectedPid`.
    """

    def __init__(
        self, dynamics: Dynamics, drive: Drive, monitor: Monitor | None = None, learn: bool = False
    ) -> None:
        self.dynamics, self.drive = dynamics, drive
        self.monitor = monitor or Monitor(dynamics.robot)
        if drive.resolution is not None:
            self.monitor.allow_for(drive.resolution)
        self.predictor = choose_predictor(dynamics, drive, learn)
        if self.predictor:
            self.monitor.allow_sticking(2 * self.predictor.response_time)
        self.enabled = False
        self.fault: Fault | None = None
        self.move: Move | None = None
        self.homing: Homing | None = None
        self.feedback: Feedback | None = None
        self.tracking: Tracking | None = None
        self.permit = time_ns()
        """Changes with every stop, fault and disable, and differs from one run to the next."""
        self._interruption: PkmError = NotReadyError("the controller has restarted")
        self.disabling = False
        self._coasting: Move | None = None
        """A move whose drives were halted, and which is done when the robot rests."""
        self._halted_at = math.inf
        self._player = drive.player if isinstance(drive, PlayingDrive) else None
        self._limits = dynamics.robot.effort_limits.copy()
        self._reference = Reference.holding(dynamics, dynamics.robot.solver.home)
        self._measured: Array = dynamics.robot.solver.home
        self._located = False
        self._start = self._checked = -math.inf
        self._law = self.predictor or ProjectedPid(dynamics, drive, self._reference)

    @property
    def state(self) -> str:
        """One of disabled, homing, holding, moving, braking and fault."""
        if self.homing:
            return "homing"
        if self.move:
            return "braking" if self.move.braked else "moving"
        return "fault" if self.fault else "holding" if self.enabled else "disabled"

    @property
    def target(self) -> Array:
        """The coordinates where the robot rests, or will. With the motors off, as measured."""
        return np.asarray(self._reference.u[-1] if self.enabled else self._measured)

    @property
    def coordinates(self) -> Array:
        """The coordinates where the robot is now."""
        move, reference = self.move, self._reference
        return np.asarray(reference.u[reference.index(move.elapsed)]) if move else self.target

    @property
    def following(self) -> Following:
        """The reference, and when it began on the drive's clock."""
        return Following(self._reference, self._start)

    def redirect(self, following: Following) -> None:
        """Go on along another reference, which agrees with the present one for now."""
        learning = self.predictor and self.predictor.learning
        if learning and following.reference is not self._reference:
            learning.abandon()
        self._reference, self._start = following
        if self.move and self.feedback:
            self.move.rebase(self.feedback.time - self._start)

    def step(self) -> None:
        """Run one cycle."""
        if self.homing:
            self._step_homing(self.homing)
            return
        if isinstance(self.drive, PlayingDrive):
            self.drive.set_resting(self.move is None)
        try:
            command, demanded = self._command()
            if self.move and self.move.log is not None and command and self.feedback:
                self.move.log.append((self.feedback.time, self.feedback.position, command.effort))
            feedback = self.feedback = self.drive.exchange(command)
        except DriveError as cause:
            self.feedback = None
            self.trip(Fault(cause.fault, str(cause)))
            self._end_coasting()
            return
        if not self.enabled:
            self._observe(feedback)
            return
        if self._player:
            self._reference, self._start = self._player.reference, self._player.start
        time, reference = feedback.time - self._start, self._reference
        if self.predictor:
            self.predictor.observe(reference, time, feedback)
        if not 0 <= feedback.time - self._checked < _CHECK_PERIOD * 0.999:
            self._checked = feedback.time
            self._check(Tracking(reference, time, feedback), demanded)
        if move := self.move:
            move.sample(time, feedback)
            if move.events and not self._run_events(move, time + self._delay):
                return
            tail = self.predictor.tail if self.predictor else self.drive.period
            if time >= reference.duration + tail and (
                self._slow(feedback) or time >= reference.duration + 0.5
            ):
                if self.disabling:
                    self._halt()
                move.done, self.move = True, None

    def _run_events(self, move: Move, time: float) -> bool:
        try:
            while move.events and min(move.events[-1][0], self._reference.duration) <= time:
                move.events.pop()[1]()
        except DriveError as cause:
            self.trip(Fault(cause.fault, str(cause)))
            return False
        return True

    def _check(self, tracking: Tracking, demanded: Array) -> None:
        reference, time, feedback = self.tracking = tracking
        k, desired, move = reference.index(time), tracking.desired, self.move
        position = desired.position if feedback.setpoint is None else feedback.setpoint
        demanded = demanded if self.drive.takes_effort else feedback.effort
        fault = self.monitor.check(
            feedback, position, demanded, reference.null_projector[k], reference.u[k]
        )
        if move:
            # A player sees every cycle, and we only some.
            error = self._player.peak_error if self._player else abs(position - feedback.position)
            lag = float((error * self.dynamics.robot.solver.levers).max())
            move.peak_error = max(move.peak_error, lag)
            watched = move.guard if not (move.braked or move.interruption) else None
            if watched and (cause := watched(error, abs(desired.velocity - feedback.velocity))):
                move.interruption = cause
                self.brake()
        if fault:
            self.trip(fault)

    @property
    def _delay(self) -> float:
        return self.predictor.timing.delay if self.predictor else self.drive.delay

    @property
    def reaction_time(self) -> float:
        """The least time from a reading until a motion can begin."""
        return self._delay + (self.predictor.lead if self.predictor else 0.0)

    def _slow(self, feedback: Feedback) -> bool:
        return not abs(feedback.velocity * self.dynamics.robot.solver.levers).max() >= 5e-3

    def _observe(self, feedback: Feedback) -> None:
        """Keep track of a robot that coasts, or is moved by hand."""
        # With the motors off, a drive's readings may be on another clock.
        self._halted_at = min(self._halted_at, feedback.time)
        ending = self._coasting and (
            self._slow(feedback) or feedback.time > self._halted_at + _MAX_COASTING
        )
        if ending or not 0 <= feedback.time - self._checked < _LOCATE_PERIOD:
            self._checked = feedback.time
            # Readings that fit no pose leave the last that did.
            with contextlib.suppress(PkmError):
                near = self._measured if self._located else None
                self._measured = measured_coordinates(self.dynamics.robot, feedback.position, near)
        if ending:
            self._end_coasting()

    def _end_coasting(self) -> None:
        if self._coasting:
            self._coasting.done, self._coasting = True, None

    def _halt(self) -> None:
        self._measured = self.coordinates
        self.enabled = self.disabling = False
        self.drive.halt()
        if self.homing:
            self.homing.failure, self.homing.done, self.homing = self._interruption, True, None

    def _interrupt(self, cause: PkmError) -> None:
        """End the present move, and every goal that has not yet started one."""
        self._interruption, self.permit = cause, self.permit + 1
        if self.move and (isinstance(cause, FaultError) or not self.move.interruption):
            self.move.interruption = cause

    def revoke(self, permit: int) -> None:
        """End the goals of a permit, without a fault."""
        if permit == self.permit:
            self._interrupt(NotReadyError("the planner gave up waiting for the controller"))
            self.brake()

    def _command(self) -> tuple[Command | None, Array]:
        if not self.enabled or (feedback := self.feedback) is None or self._player:
            return None, 0 * self._limits
        time = feedback.time - self._start
        return self._law.command(self._reference, time, feedback, self.move is None)

    def enable(self) -> None:
        """Switch the motors on, holding the measured pose."""
        if self.fault:
            raise NotReadyError(f"reset the fault first: {self.fault.message}")
        if self.disabling:
            raise BusyError("the robot is still braking")
        if self.enabled:
            return
        self._require_homed()
        self._end_coasting()
        if isinstance(self.drive, PlayingDrive):
            self.drive.recover()
        feedback = self.drive.exchange(None)
        # Some of ros2_control's hardware measures nothing until it is active.
        if not (self._player and self.monitor.check_finite(feedback)):
            self._hold(feedback)
        weight = self._reference.at(math.inf).effort.clip(-self._limits, self._limits)
        try:
            if self._player:
                self._player.hold(Reference.holding(self.dynamics, self._reference.u[-1]))
            self._hold(self.drive.enable(weight))
            self._follow(self._reference)
        except PkmError:
            self.drive.halt()
            raise
        self.enabled = True

    def _require_homed(self) -> None:
        if self.homing:
            raise BusyError("the robot is homing")
        if isinstance(self.drive, IncrementalDrive) and not self.drive.homed:
            raise NotReadyError("the robot is not homed; call home")

    def home(self) -> Homing:
        """Switch the motors on and begin to home them. Afterwards the robot holds."""
        drive = self.drive
        if not (isinstance(drive, IncrementalDrive) and drive.homes):
            raise InputError("these drives need no homing; the drives file's `homing` asks for it")
        if self.fault:
            raise NotReadyError(f"reset the fault first: {self.fault.message}")
        if self.move or self.homing:
            raise BusyError(f"the robot is {self.state}")
        homing = Homing(self.dynamics, drive)
        self._end_coasting()
        self._interrupt(NotReadyError("the robot was homed again"))
        self.enabled = self._located = drive.homed = False
        try:
            if not self.feedback:
                drive.exchange(None)
            self.feedback = drive.enable(homing.weight)
        except PkmError:
            drive.halt()
            raise
        homing.begin(self.feedback)
        self.homing = homing
        return homing

    def _step_homing(self, homing: Homing) -> None:
        assert self.feedback and isinstance(self.drive, IncrementalDrive)
        try:
            if fault := self.monitor.check_finite(self.feedback):
                raise DriveError(fault.message, fault.name)
            if command := homing.command(self.feedback):
                self.feedback = self.drive.exchange(command)
                return
            self._hold(self.drive.enable(homing.weight))
            self._follow(self._reference)
        except PkmError as cause:
            self.trip(Fault(getattr(cause, "fault", "homing_failed"), str(cause)))
            self.feedback = None
            return
        self.enabled = self.drive.homed = homing.done = True
        self.homing = None

    def _hold(self, feedback: Feedback) -> None:
        robot, self.feedback = self.dynamics.robot, feedback
        if fault := self.monitor.check_finite(feedback):
            raise NotReadyError(fault.message)
        # A stop may have left a motor just past its range; holding draws it back in.
        inside = feedback.position.clip(*(robot.position_limits.T + np.array([[1e-6], [-1e-6]])))
        u = measured_coordinates(robot, inside, self.target if self._located else None)
        held = Reference.holding(self.dynamics, u, inside)
        self.monitor.restart(feedback.position)
        self._law.restart()
        if fault := self.monitor.check(
            feedback, held.position[0], held.effort[0], held.null_projector[0], u
        ):
            raise NotReadyError(fault.message)
        self._reference, self._measured, self._located = held, u, True

    def disable(self) -> None:
        """Switch the motors off, once any move has braked to rest."""
        self._interrupt(NotReadyError("the motors were disabled"))
        self.disabling = True
        if self.move:
            self.brake()
        else:
            self._halt()

    def start(self, reference: Reference, permit: int = 0, guard: Guard | None = None) -> Move:
        """Begin a move from where the robot rests, unless its goal's `permit` has ended."""
        self.require_ready(permit)
        self.require_start(reference)
        if isinstance(self.drive, PlayingDrive):
            self.drive.set_resting(False)
        self._follow(reference)
        if self.predictor:
            self.predictor.begin(reference)
        self.monitor.accept_present_state()
        self.move = Move(reference.duration, guard)
        return self.move

    def require_start(self, reference: Reference) -> None:
        """Refuse a reference that does not begin where the robot rests, or will."""
        solver, steps = self.dynamics.robot.solver, self.drive.resolution
        gap = abs((reference.position[0] - self._reference.position[-1]) * solver.levers).max()
        if gap > 1e-3 * solver.size + (0 if steps is None else (steps * solver.levers).max()):
            raise InputError(f"the trajectory starts {gap:.2g} m from where the robot is")

    def require_ready(self, permit: int = 0) -> None:
        """Raise the reason why a move cannot start now, if there is one."""
        if permit and permit != self.permit:
            raise type(self._interruption)(str(self._interruption))
        if self.fault:
            raise NotReadyError(f"fault {self.fault.name}: {self.fault.message}; call reset")
        self._require_homed()
        if not self.enabled:
            raise NotReadyError("the motors are disabled; call enable")
        if self.move:
            raise BusyError("the robot is already moving; cancel that move or wait for it")

    def _follow(self, reference: Reference) -> None:
        assert self.feedback
        start = self.feedback.time + self.reaction_time
        if self._player:
            self._player.play(reference)
            start = self._player.start
        self._reference, self._start = reference, start

    def brake(self) -> None:
        """Slow to rest along the path, within the effort limits."""
        if not self.move or self.move.braked or not self.feedback:
            return
        self.move.braked, self.move.events = True, []
        if self._player:
            self._player.brake()
            return
        start = self.feedback.time - self._start + self._delay + self.drive.period
        self._reference = self._reference.braked(start, self._limits)

    def trip(self, fault: Fault) -> None:
        """Latch a fault and stop. The first cause is kept, unless a worse one follows."""
        controlled = fault.name in BRAKING_FAULTS and not self.homing
        if not (self.enabled or self.homing or controlled):
            return
        if self.fault is None or (not controlled and self.fault.name in BRAKING_FAULTS):
            self.fault = fault
        self._interrupt(FaultError(f"{self.fault.name}: {self.fault.message}"))
        if controlled:
            self.brake()
            return
        self._halt()
        if self.move:
            self._coasting, self.move = self.move, None
            self._halted_at = math.inf

    def reset(self) -> None:
        """Clear the latched fault. Motors that were halted stay off until `enable`."""
        if self.move:
            raise BusyError("the robot is still moving")
        self.fault = None
        self.monitor.accept_present_state()

    def close(self) -> None:
        """Bring any move to rest, then switch off."""
        self.brake()
        while self.move:
            self.step()
        self._halt()
        self.drive.close()
