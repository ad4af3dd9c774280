"""A servo drive's state machine, units and set-points (CiA 402)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...drives_file import Axis
from ..eds import DataSheet
from .node import Node

_CONTROLWORD, _STATUSWORD, _ERROR_CODE, _MODE, _MODE_DISPLAY = (
    0x6040,
    0x6041,
    0x603F,
    0x6060,
    0x6061,
)
_ABORT_CONNECTION_OPTION, _QUICK_STOP_OPTION, _SUPPORTED_MODES = 0x6007, 0x605A, 0x6502
_POSITION, _VELOCITY, _TORQUE, _RATED_TORQUE = 0x6064, 0x606C, 0x6077, 0x6076
_TARGET_POSITION, _TARGET_TORQUE, _TORQUE_OFFSET = 0x607A, 0x6071, 0x60B2
_VELOCITY_UNIT, _INTERPOLATION_PERIOD = 0x60A9, 0x60C2
_DIGITAL_INPUTS, _HOME_SWITCH = 0x60FD, 0b100

_CYCLIC_POSITION, _CYCLIC_TORQUE = 8, 10
_USUAL_MODES = 0x3A5
_HEARTBEAT_ERROR = 0x8130
_MAXON = 0xFB
_QUICK_STOP_TIME = 0.03
# Bit 9, "remote", is set as well: a master must mask what it does not need.
_STATUSWORDS = {
    "switch on disabled": 0x240,
    "ready": 0x221,
    "switched on": 0x233,
    "enabled": 0x237,
    "quick stop": 0x217,
    "fault": 0x208,
}


@dataclass(frozen=True)
class Demand:
    """What a drive asks of its motor, at the joint and in SI units."""

    effort: float = 0.0
    position: float | None = None
    """The position loop's set-point, or None with that loop open."""
    velocity: float = 0.0


class EmulatedDrive(Node):
    """`axis` says how the motor is mounted. `rated_torque` serves if the sheet gives none, N m.

    The cyclic modes follow their targets. In any other mode, an enabled drive holds its position.
    """

    def __init__(
        self,
        axis: Axis,
        sheet: DataSheet,
        rated_torque: float,
        send: Callable[[int, bytes], None],
    ) -> None:
        super().__init__(axis.node, sheet, send)
        self.axis, self.state = axis, "switch on disabled"
        self.frozen = False
        """True keeps the encoder at its last reading."""
        self._powered, self._word = True, 0
        self._demand, self._since, self._span = Demand(), 0.0, 0.0
        self._stopping = False
        self._zero: float | None = None
        stored, unit = self.stored, 1e-6 if sheet.vendor_id == _MAXON else 1e-3
        stored[_RATED_TORQUE, 0] = stored.get((_RATED_TORQUE, 0)) or round(rated_torque / unit)
        stored[_SUPPORTED_MODES, 0] = stored.get((_SUPPORTED_MODES, 0)) or _USUAL_MODES
        stored[_STATUSWORD, 0] = _STATUSWORDS[self.state]
        self.per_mille = stored[_RATED_TORQUE, 0] * unit * axis.turns / 1000
        """The joint's effort for one unit of the torque objects."""
        self.boot()

    @property
    def powered(self) -> bool:
        """False brakes the motor and silences the drive, which boots afresh at True."""
        return self._powered

    @powered.setter
    def powered(self, on: bool) -> None:
        if on and not self._powered:
            self.boot()
        self._powered = on
        if not on:
            self.state = "switch on disabled"

    @property
    def energised(self) -> bool:
        """Whether the motor has current, and its brake is open."""
        return self.state in ("enabled", "quick stop")

    def boot(self, below: int = 0x10000) -> None:
        if below > _CONTROLWORD:
            self.state, self._word = "switch on disabled", 0
            # An incremental encoder counts from wherever it wakes.
            self._zero = None if self.axis.home else self.axis.offset
        super().boot(below)

    def fail(self, code: int) -> None:
        """Enter the fault state, and send an emergency message."""
        self.state, self[_ERROR_CODE] = "fault", code
        self.emergency(code)

    def supervise(self, now: float) -> None:
        """Keep the heartbeats by the wall clock, and react to a lost master as 0x6007 says."""
        lost = self.beat(now) or not self.operational
        if lost and self.state == "enabled":
            if (option := self[_ABORT_CONNECTION_OPTION]) in (2, 3):
                self[_CONTROLWORD] = 0x0 if option == 2 else 0x2
                self._obey()
            elif option or (_ABORT_CONNECTION_OPTION, 0) not in self.sheet.entries:
                self.fail(_HEARTBEAT_ERROR)

    def synchronise(self, time: float, position: float, velocity: float, effort: float) -> None:
        """At a SYNC, act on the PDOs received, and report the joint's state."""
        self.latch()
        was_on = self.energised
        self._obey()
        mode = self[_MODE]
        if mode == 0 or (0 < mode <= 32 and self[_SUPPORTED_MODES] >> (mode - 1) & 1):
            self[_MODE_DISPLAY] = mode
        self._zero = position if self._zero is None else self._zero
        counts = round((position - self._zero) * self.axis.counts)
        if (home := self.axis.home) and home.kind == "switch":
            self[_DIGITAL_INPUTS] = _HOME_SWITCH * int(
                home.direction * (position - home.position) >= 0
            )
        if not self.frozen:
            self[_POSITION], self[_VELOCITY] = counts, round(velocity * self._velocity_scale())
        self[_TORQUE] = round(effort / self.per_mille)
        self[_STATUSWORD] = _STATUSWORDS[self.state]
        if self.state == "enabled":
            self._aim(time, position, was_on)
        if self.operational:
            self.transmit()

    def receive(self, can_id: int, data: bytes, now: float) -> None:
        super().receive(can_id, data, now)
        if can_id == 0x600 + self.node_id:
            self[_STATUSWORD] = _STATUSWORDS[self.state]

    def demand(self, time: float, position: float, velocity: float) -> Demand:
        """Return what the motor should do now, given the joint's state."""
        if self.state == "quick stop" and not self._stopping:
            self._demand = Demand(0.0, position, velocity)
            self._since, self._stopping = time, True
        demand, elapsed = self._demand, time - self._since
        if demand.position is None:
            return demand
        if self.state == "quick stop":
            # Options from 5 up hold the motor after the ramp.
            if elapsed > 2 * _QUICK_STOP_TIME and self[_QUICK_STOP_OPTION] < 5:
                self.state = "switch on disabled"
            share = min(elapsed / _QUICK_STOP_TIME, 1.0)
            travel = demand.velocity * _QUICK_STOP_TIME * share * (1 - share / 2)
            return Demand(0.0, demand.position + travel, demand.velocity * (1 - share))
        # The interpolation runs on for half a cycle, to bridge a late SYNC.
        moving = min(elapsed, 1.5 * self._span)
        speed = demand.velocity * (moving == elapsed)
        return Demand(demand.effort, demand.position + demand.velocity * moving, speed)

    def _aim(self, time: float, position: float, was_on: bool) -> None:
        start = self.demand(time, position, 0.0).position if was_on else None
        start = position if start is None else start
        self._since, self._stopping = time, False
        self._span = self[_INTERPOLATION_PERIOD, 1] * 10.0 ** self[_INTERPOLATION_PERIOD, 2] or 4e-3
        if self[_MODE_DISPLAY] == _CYCLIC_TORQUE:
            self._demand = Demand(self[_TARGET_TORQUE] * self.per_mille)
        elif self[_MODE_DISPLAY] == _CYCLIC_POSITION:
            # The counters wrap, so the way to the target is the shortest 32-bit step.
            step = (self[_TARGET_POSITION] - self[_POSITION] + 2**31) % 2**32 - 2**31
            speed = (position + step / self.axis.counts - start) / self._span
            self._demand = Demand(self[_TORQUE_OFFSET] * self.per_mille, start, speed)
        else:
            self._demand = Demand(0.0, start)

    def _velocity_scale(self) -> float:
        """Return 0x606C for one radian or metre a second: in the unit of 0x60A9, or in counts."""
        _, time, length, power = self[_VELOCITY_UNIT].to_bytes(4, "little")
        radians = {0xB4: 2 * math.pi, 0x41: math.pi / 180, 0x10: 1.0}.get(length)
        scale = self.axis.turns / radians if radians else self.axis.counts
        return scale * (60 if time == 0x47 else 1) / 10.0 ** ((power + 128) % 256 - 128)

    def _obey(self) -> None:
        word = self[_CONTROLWORD]
        reset, self._word = word & ~self._word & 0x80, word
        if self.state == "fault":
            if reset:
                self.state, self[_ERROR_CODE] = "switch on disabled", 0
                self.emergency(0)
        elif not word & 0x2:
            self.state = "switch on disabled"
        elif not word & 0x4:
            ramps = self.energised and self[_QUICK_STOP_OPTION] != 0
            self.state = "quick stop" if ramps else "switch on disabled"
        elif self.state == "quick stop":
            if word & 0xF == 0xF and self[_QUICK_STOP_OPTION] >= 5:
                self.state = "enabled"
        elif not word & 0x1:
            self.state = "ready"
        elif self.state != "switch on disabled":
            self.state = "enabled" if word & 0x8 and self.state != "ready" else "switched on"
