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
from .kernels import feed_back
from .monitor import BRAKING_FAULTS, Fault, Monitor, locate
from .reference import Reference

_CHECK_PERIOD = 1e-3
_LOCATE_PERIOD = 0.02
_MAX_COASTING = 2.0
_MAX_RECORDS = 4000


@runtime_checkable
class Player(Protocol):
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

    def note(self, time: float, seen: Feedback) -> None:
        self.elapsed = max(time, 0.0)
        if time >= 0 and (not self.record or time >= self.record[-1][0] + self._gap):
            self.record.append((time, seen.position, seen.velocity, seen.effort))
            if len(self.record) > _MAX_RECORDS:
                self.record, self._gap = self.record[::2], 2 * time / _MAX_RECORDS


class Servo:
    """Feed-forward plus PID, with gains shaped by the robot's own inertia.

    Feedback is inertia @ (a wanted acceleration), which has no part that only strains the robot, so
    redundant motors cannot fight, not even through the integrator. All calls come from one thread.
    """

    def __init__(self, dynamics: Dynamics, drive: Drive, monitor: Monitor | None = None) -> None:
        self.dynamics, self.drive = dynamics, drive
        self.monitor = monitor or Monitor(dynamics.robot)
        self.enabled = False
        self.fault: Fault | None = None
        self.move: Move | None = None
        self.seen: Feedback | None = None
        self.permit = time_ns()
        """Changes with every stop, fault and disable, and differs from one run to the next."""
        self._interruption: PkmError = NotReadyError("the controller has restarted")
        self.disabling = False
        self._coasting: tuple[Move, float] | None = None
        """A move whose drives were halted, and until when to wait for the robot to rest."""
        self._player = drive if isinstance(drive, Player) else None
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
        self._feed_back(0, self._reference.at(0.0)[2])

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
            command, asked = self._command()
            seen = self.seen = self.drive.exchange(command)
        except DriveError as cause:
            self.seen = None
            self.trip(Fault(cause.fault, str(cause)))
            self._end_coasting()
            return
        if not self.enabled:
            self._observe(seen)
            return
        time, reference = seen.time - self._start, self._reference
        if not 0 <= seen.time - self._checked < _CHECK_PERIOD * 0.999:
            self._checked, k = seen.time, reference.index(time)
            wanted = reference.at(time)[0] if seen.setpoint is None else seen.setpoint
            asked = asked if self.drive.takes_effort else seen.effort
            if fault := self.monitor.check(seen, wanted, asked, reference.spare[k], reference.u[k]):
                self.trip(fault)
        if move := self.move:
            move.note(time, seen)
            move.peak_error = max(move.peak_error, self.monitor.following_error)
            if time >= reference.duration + (self.drive.period if self._slow(seen) else 0.5):
                if self.disabling:
                    self._halt()
                move.done, self.move = True, None

    def _slow(self, seen: Feedback) -> bool:
        return not abs(seen.velocity * self.dynamics.robot.solver.levers).max() >= 5e-3

    def _observe(self, seen: Feedback) -> None:
        """Keep track of a robot that coasts, or is moved by hand."""
        ending = self._coasting and (self._slow(seen) or seen.time > self._coasting[1])
        if ending or not 0 <= seen.time - self._checked < _LOCATE_PERIOD:
            self._checked = seen.time
            # Readings that fit no pose leave the last that did.
            with contextlib.suppress(PkmError):
                near = self._measured if self._located else None
                self._measured = locate(self.dynamics.robot, seen.position, near)
        if ending:
            self._end_coasting()

    def _end_coasting(self) -> None:
        if self._coasting:
            self._coasting[0].done, self._coasting = True, None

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
        seen, drive, reference = self.seen, self.drive, self._reference
        if not self.enabled or seen is None:
            return None, self._errors[0]
        time = seen.time - self._start
        forward = asked = reference.at(time + drive.delay + drive.period / 2)[2]
        if not drive.takes_effort:
            position = reference.at(time + drive.delay + drive.period)[0]
            return Command(position, forward, forward, self.move is None), forward
        position, velocity, _ = reference.at(time)
        errors = self._errors
        errors[0], errors[1] = position - seen.position, velocity - seen.velocity
        asked, effort = self._feed_back(reference.index(time), forward)
        ahead = position + (drive.delay + drive.period) * velocity
        return Command(ahead, forward, effort, self.move is None), asked

    def _feed_back(self, k: int, forward: Array) -> tuple[Array, Array]:
        shape = self._reference.inertia[k], self._reference.spare[k]
        return feed_back(
            self._gains, self._limits, float(self.drive.period), *shape, self._errors, forward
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

    def _hold(self, seen: Feedback) -> None:
        robot, self.seen = self.dynamics.robot, seen
        if fault := self.monitor.check_finite(seen):
            raise NotReadyError(fault.message)
        # A stop may have left a motor just past its range; holding draws it back in.
        inside = seen.position.clip(*(robot.position_limits.T + np.array([[1e-6], [-1e-6]])))
        u = locate(robot, inside, self.target if self._located else None)
        held = Reference.holding(self.dynamics, u)
        self.monitor.restart(seen.position)
        self._errors[:] = 0
        if fault := self.monitor.check(seen, held.position[0], held.effort[0], held.spare[0], u):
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
        self.monitor.allow_escape()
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
        assert self.seen
        lead = self._player.lead(len(reference.time)) if self._player else self.drive.delay
        self._reference, self._start = reference, self.seen.time + lead
        if self._player:
            self._player.play(reference, self._start)

    def brake(self) -> None:
        """Slow to rest along the path, within the effort limits."""
        if self.move and not self.move.braked and self.seen:
            self.move.braked = True
            lead = self._player.lead(0) if self._player else self.drive.delay + self.drive.period
            self._reference = self._reference.braked(
                self.seen.time - self._start + lead, self._limits
            )
            if self._player:
                self._player.play(self._reference, self._start)

    def trip(self, fault: Fault) -> None:
        """Latch a fault and stop. The first cause is kept, unless a worse one follows."""
        gentle = fault.name in BRAKING_FAULTS
        if not self.enabled and not gentle:
            return
        if self.fault is None or (not gentle and self.fault.name in BRAKING_FAULTS):
            self.fault = fault
        self._interrupt(FaultError(f"{self.fault.name}: {self.fault.message}"))
        if gentle:
            self.brake()
            return
        self._halt()
        if self.move:
            self._coasting = self.move, (self.seen.time if self.seen else 0) + _MAX_COASTING
            self.move = None

    def reset(self) -> None:
        """Clear the latched fault. Motors that were halted stay off until `enable`."""
        if self.move:
            raise BusyError("the robot is still moving")
        self.fault = None
        self.monitor.allow_escape()

    def close(self) -> None:
        """Bring any move to rest, then switch off."""
        self.brake()
        while self.move:
            self.step()
        self._halt()
        self.drive.close()
