"""The control loop: follow a reference, watch for faults, and stop."""

import contextlib
import math
from dataclasses import dataclass, field
from time import time_ns
from typing import Protocol, runtime_checkable

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import BusyError, FaultError, InputError, NotReadyError, PkmError
from pkm_dynamics import Dynamics

from .drive import Command, Drive, DriveError, Feedback
from .kernels import pid_effort
from .monitor import BRAKING_FAULTS, Fault, Monitor, measured_coordinates
from .reference import Reference

_CHECK_PERIOD = 1e-3
_LOCATE_PERIOD = 0.02
_MAX_COASTING = 2.0
_MAX_RECORDS = 4000


@runtime_checkable
class TrajectoryPlayer(Protocol):
    """A drive that plays whole trajectories by itself, such as a ros2_control controller."""

    def lead(self, samples: int) -> float:
        """Say how long a trajectory of that many samples takes to arrive, s."""

    def play(self, reference: Reference, start: float) -> None:
        """Replace the current trajectory with one that begins at `start` on the drive's clock."""


@dataclass
class Move:
    """One move's progress and its record."""

    duration: float
    elapsed: float = 0.0
    braked: bool = False
    done: bool = False
    interruption: PkmError | None = None
    """The stop, fault or disable that ended it."""
    peak_error: float = 0.0
    """The largest following error, m."""
    record: list[tuple[float, Array, Array, Array]] = field(default_factory=list)
    """Time, position, velocity and effort as measured, thinned to a few thousand rows."""
    _gap: float = 0.0

    def sample(self, time: float, feedback: Feedback) -> None:
        self.elapsed = max(time, 0.0)
        if time >= 0 and (not self.record or time >= self.record[-1][0] + self._gap):
            self.record.append((time, feedback.position, feedback.velocity, feedback.effort))
            if len(self.record) > _MAX_RECORDS:
                self.record, self._gap = self.record[::2], 2 * time / _MAX_RECORDS


class Servo:
    """Feed-forward plus PID, with gains shaped by the robot's own inertia.

    Feedback is inertia @ (a desired acceleration), which has no internal effort, so redundant
    motors cannot fight, not even through the integrator. All calls come from one thread.
    """

    def __init__(self, dynamics: Dynamics, drive: Drive, monitor: Monitor | None = None) -> None:
        self.dynamics, self.drive = dynamics, drive
        self.monitor = monitor or Monitor(dynamics.robot)
        self.enabled = False
        self.fault: Fault | None = None
        self.move: Move | None = None
        self.feedback: Feedback | None = None
        self.permit = time_ns()
        """Changes with every stop, fault and disable, and differs from one run to the next."""
        self._interruption: PkmError = NotReadyError("the controller has restarted")
        self.disabling = False
        self._coasting: Move | None = None
        """A move whose drives were halted, and which is done when the robot rests."""
        self._halted_at = 0.0
        self._player = drive if isinstance(drive, TrajectoryPlayer) else None
        self._limits = dynamics.robot.effort_limits.copy()
        self._reference = Reference.holding(dynamics, dynamics.robot.solver.home)
        self._measured: Array = dynamics.robot.solver.home
        self._located = False
        self._start = self._checked = -math.inf
        self._errors = np.zeros((3, len(self._limits)))
        # Three equal poles, as fast as the cycle and the delay allow with room to spare.
        pole = 0.1 / (drive.period / 2 + drive.delay)
        self._gains = np.array([3 * pole**2, 3 * pole, pole**3])
        # The kernels load now, since no cycle could wait for that.
        self._pid_effort(0, self._reference.at(0.0).effort)

    @property
    def state(self) -> str:
        """One of disabled, holding, moving, braking and fault."""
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

    def step(self) -> None:
        """Run one cycle."""
        try:
            command, demanded = self._command()
            feedback = self.feedback = self.drive.exchange(command)
        except DriveError as cause:
            self.feedback = None
            self.trip(Fault(cause.fault, str(cause)))
            self._end_coasting()
            return
        if not self.enabled:
            self._observe(feedback)
            return
        time, reference = feedback.time - self._start, self._reference
        if not 0 <= feedback.time - self._checked < _CHECK_PERIOD * 0.999:
            self._checked, k = feedback.time, reference.index(time)
            desired = (
                reference.at(time).position if feedback.setpoint is None else feedback.setpoint
            )
            demanded = demanded if self.drive.takes_effort else feedback.effort
            if fault := self.monitor.check(
                feedback, desired, demanded, reference.null_projector[k], reference.u[k]
            ):
                self.trip(fault)
        if move := self.move:
            move.sample(time, feedback)
            move.peak_error = max(move.peak_error, self.monitor.following_error)
            if time >= reference.duration + (self.drive.period if self._slow(feedback) else 0.5):
                if self.disabling:
                    self._halt()
                move.done, self.move = True, None

    def _slow(self, feedback: Feedback) -> bool:
        return not abs(feedback.velocity * self.dynamics.robot.solver.levers).max() >= 5e-3

    def _observe(self, feedback: Feedback) -> None:
        """Keep track of a robot that coasts, or is moved by hand."""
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
        feedback, drive, reference = self.feedback, self.drive, self._reference
        if not self.enabled or feedback is None:
            return None, self._errors[0]
        time = feedback.time - self._start
        feed_forward = demanded = reference.at(time + drive.delay + drive.period / 2).effort
        if not drive.takes_effort:
            position = reference.at(time + drive.delay + drive.period).position
            return Command(position, feed_forward, feed_forward, self.move is None), feed_forward
        position, velocity, _ = reference.at(time)
        errors = self._errors
        errors[0], errors[1] = position - feedback.position, velocity - feedback.velocity
        demanded, effort = self._pid_effort(reference.index(time), feed_forward)
        ahead = position + (drive.delay + drive.period) * velocity
        return Command(ahead, feed_forward, effort, self.move is None), demanded

    def _pid_effort(self, k: int, feed_forward: Array) -> tuple[Array, Array]:
        shape = self._reference.inertia[k], self._reference.null_projector[k]
        return pid_effort(
            self._gains, self._limits, float(self.drive.period), *shape, self._errors, feed_forward
        )

    def enable(self) -> None:
        """Switch the motors on, holding the measured pose."""
        if self.fault:
            raise NotReadyError(f"reset the fault first: {self.fault.message}")
        if self.disabling:
            raise BusyError("the robot is still braking")
        if self.enabled:
            return
        self._end_coasting()
        self._hold(self.drive.exchange(None))
        weight = self._reference.effort[0].clip(-self._limits, self._limits)
        try:
            self._hold(self.drive.enable(weight))
        except PkmError:
            self.drive.halt()
            raise
        self.enabled = True
        self._follow(self._reference)

    def _hold(self, feedback: Feedback) -> None:
        robot, self.feedback = self.dynamics.robot, feedback
        if fault := self.monitor.check_finite(feedback):
            raise NotReadyError(fault.message)
        # A stop may have left a motor just past its range; holding draws it back in.
        inside = feedback.position.clip(*(robot.position_limits.T + np.array([[1e-6], [-1e-6]])))
        u = measured_coordinates(robot, inside, self.target if self._located else None)
        held = Reference.holding(self.dynamics, u, inside)
        self.monitor.restart(feedback.position)
        self._errors[:] = 0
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

    def start(self, reference: Reference, permit: int = 0) -> Move:
        """Begin a move from where the robot rests, unless its goal's `permit` has ended."""
        self.require_ready(permit)
        gap = abs(
            (reference.position[0] - self._reference.position[-1])
            * self.dynamics.robot.solver.levers
        ).max()
        if gap > 1e-3 * self.dynamics.robot.solver.size:
            raise InputError(f"the trajectory starts {gap:.2g} m from where the robot is")
        self._follow(reference)
        self.monitor.accept_present_state()
        self.move = Move(reference.duration)
        return self.move

    def require_ready(self, permit: int = 0) -> None:
        """Raise the reason why a move cannot start now, if there is one."""
        if permit and permit != self.permit:
            raise type(self._interruption)(str(self._interruption))
        if self.fault:
            raise NotReadyError(f"fault {self.fault.name}: {self.fault.message}; call reset")
        if not self.enabled:
            raise NotReadyError("the motors are disabled; call enable")
        if self.move:
            raise BusyError("the robot is already moving; cancel that move or wait for it")

    def _follow(self, reference: Reference) -> None:
        assert self.feedback
        lead = self._player.lead(len(reference.time)) if self._player else self.drive.delay
        self._reference, self._start = reference, self.feedback.time + lead
        if self._player:
            self._player.play(reference, self._start)

    def brake(self) -> None:
        """Slow to rest along the path, within the effort limits."""
        if self.move and not self.move.braked and self.feedback:
            self.move.braked = True
            lead = self._player.lead(0) if self._player else self.drive.delay + self.drive.period
            self._reference = self._reference.braked(
                self.feedback.time - self._start + lead, self._limits
            )
            if self._player:
                self._player.play(self._reference, self._start)

    def trip(self, fault: Fault) -> None:
        """Latch a fault and stop. The first cause is kept, unless a worse one follows."""
        controlled = fault.name in BRAKING_FAULTS
        if not self.enabled and not controlled:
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
            self._halted_at = self.feedback.time if self.feedback else 0.0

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
