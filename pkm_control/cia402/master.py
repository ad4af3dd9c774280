"""CiA 402 drives on CANopen, for a bench without ros2_control."""

import contextlib
import threading
import time
from functools import partial
from typing import Any

import can
import canopen
import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError

from ..drive import Command, Drive, DriveError, Feedback
from ..drives_file import Axis, Drives
from ..rate_limiter import RateLimiter
from . import objects as obj

# Frame lengths with worst-case bit stuffing, and the share of the bus that cyclic traffic may use.
_PDO_BITS, _SYNC_BITS, _BUS_SHARE = 135, 55, 0.7
# The controlword that takes each state one step towards "enabled".
_NEXT = {
    "fault": obj.FAULT_RESET,
    "switch on disabled": obj.SHUTDOWN,
    "ready": obj.SWITCH_ON,
    "switched on": obj.SWITCH_ON,
}
_BUS_ERRORS = (can.CanError, canopen.SdoAbortedError, canopen.SdoCommunicationError, OSError)


def require_capacity(drives: Drives, pdos: int = 2) -> None:
    """Refuse a rate that the bus cannot carry, with `pdos` frames a drive in each cycle."""
    top = _BUS_SHARE * drives.bitrate / (len(drives.axes) * pdos * _PDO_BITS + _SYNC_BITS)
    if drives.rate > top:
        raise InputError(
            f"{drives.rate:g} Hz is more than the bus can carry: {len(drives.axes)} drives at "
            f"{drives.bitrate:g} bit/s allow {top:.0f} Hz"
        )
    if any(axis.node == 0 for axis in drives.axes):
        raise InputError("CANopen nodes are numbered from 1")


def interpolation_period(rate: float) -> tuple[int, int]:
    """Write a cycle as CiA 402 does: a byte, and a power of ten."""
    for exponent in range(-3, -7, -1):
        value = 10.0**-exponent / rate
        if abs(value - round(value)) < 1e-6 and 1 <= round(value) <= 255:
            return round(value), exponent
    raise InputError(
        f"drives cannot be told a cycle of 1/{rate:g} s; use a rate such as 250 or 500"
    )


class Cia402Drive(Drive):
    """One PDO each way for every drive, latched and sampled together by SYNC."""

    def __init__(self, drives: Drives) -> None:
        require_capacity(drives)
        self.period = self.delay = 1 / drives.rate
        self.takes_effort = drives.torque_mode
        self._drives, self._axes = drives, drives.axes
        self._cycle = interpolation_period(drives.rate)
        self._counts = np.array([axis.counts for axis in self._axes])
        self._offsets = np.array([axis.offset for axis in self._axes])
        self._per_mille = np.ones(len(self._axes))
        self._raw = np.zeros(len(self._axes), np.int64)
        self._states = ["not ready"] * len(self._axes)
        self._heard = [time.monotonic()] * len(self._axes)
        self._alarms: dict[str, str] = {}
        self._arrived = threading.Semaphore(0)
        self._on, self._configured = False, False
        self._last: Feedback | None = None
        self._rate_limiter, self._beat = RateLimiter(0.0), 0.0

        self._network = canopen.Network()
        self._network.NOTIFIER_CYCLE = 0.05
        try:
            self._network.connect(
                interface=drives.interface, channel=drives.channel, bitrate=int(drives.bitrate)
            )
        except (*_BUS_ERRORS, ValueError) as cause:
            raise DriveError(
                f"cannot open {drives.interface} bus {drives.channel}: {cause}"
            ) from None
        self._nodes = [self._add_node(index, axis) for index, axis in enumerate(self._axes)]
        try:
            self._configure()
        except DriveError:
            self.close()
            raise

    def _add_node(self, index: int, axis: Axis) -> canopen.RemoteNode:
        node = self._network.add_node(canopen.RemoteNode(axis.node, obj.dictionary()))
        node.nmt.add_heartbeat_callback(lambda _: self._heard.__setitem__(index, time.monotonic()))
        node.emcy.add_callback(partial(self._on_emergency, axis.name))
        node.tpdo[1].add_callback(lambda _: self._arrived.release())
        return node

    def _on_emergency(self, name: str, error: canopen.emcy.EmcyError) -> None:
        if error.code:
            self._alarms[name] = (
                f"emergency 0x{error.code:04X} ({error.get_desc() or 'see its manual'})"
            )

    def _configure(self) -> None:
        """Set up every drive. One that lost power has forgotten all of this."""
        for index, (node, axis) in enumerate(zip(self._nodes, self._axes, strict=True)):
            try:
                reported = self._configure_node(node)
            except _BUS_ERRORS as cause:
                raise DriveError(f"cannot set up {axis.name}, node {axis.node}: {cause}") from None
            if not (rated := axis.rated_torque or reported):
                raise DriveError(f"{axis.name} reports no rated torque; give rated_torque")
            self._per_mille[index] = rated * axis.turns / 1000
        self._heard = [time.monotonic()] * len(self._axes)
        self._configured, self._last = True, None

    def _configure_node(self, node: canopen.RemoteNode) -> float:
        """Return the rated torque that the drive reports, N m."""
        node.nmt.state = "PRE-OPERATIONAL"
        mode = obj.CYCLIC_TORQUE if self.takes_effort else obj.CYCLIC_POSITION
        timeout = round(1000 * self._drives.timeout)
        node.sdo[obj.CONTROLWORD].raw = obj.DISABLE_VOLTAGE
        node.sdo[obj.MODE].raw = mode
        node.sdo[obj.CYCLE_PERIOD].raw = round(1e6 * self.period)
        node.sdo[obj.INTERPOLATION_PERIOD][1].raw, node.sdo[obj.INTERPOLATION_PERIOD][2].raw = (
            self._cycle
        )
        node.sdo[obj.PRODUCER_HEARTBEAT].raw = max(timeout // 4, 1)
        # The drive stops by itself if our heartbeat does.
        node.sdo[obj.CONSUMER_HEARTBEAT][1].raw = obj.MASTER_NODE << 16 | timeout

        targets = (
            [obj.TARGET_TORQUE] if self.takes_effort else [obj.TARGET_POSITION, obj.TORQUE_OFFSET]
        )
        for maps, entries in (
            (node.rpdo, [obj.CONTROLWORD, *targets]),
            (node.tpdo, [obj.STATUSWORD, obj.POSITION, obj.TORQUE]),
        ):
            pdo = maps[1]
            pdo.clear()
            for entry in entries:
                pdo.add_variable(entry)
            pdo.cob_id, pdo.trans_type, pdo.enabled = pdo.predefined_cob_id, 1, True
            pdo.save()
            for number in (2, 3, 4):
                # Default PDOs would load the bus. A drive that has none refuses the write.
                with contextlib.suppress(canopen.SdoAbortedError):
                    maps[number].com_record[1].raw = maps[number].predefined_cob_id | 1 << 31
        if node.sdo[obj.MODE_DISPLAY].raw != mode:
            raise canopen.SdoCommunicationError(f"it does not take mode of operation {mode}")
        node.nmt.state = "OPERATIONAL"
        with contextlib.suppress(canopen.SdoAbortedError):
            return float(node.sdo[obj.RATED_TORQUE].raw / 1000)
        return 0.0

    def exchange(self, command: Command | None) -> Feedback:
        if not self._configured:
            time.sleep(self._drives.timeout)
            self._configure()
        word = obj.ENABLE if self._on else obj.QUICK_STOP
        feedback = self._run_cycle([word] * len(self._axes), command)
        for axis, state in zip(self._axes, self._states, strict=True):
            if self._on and (state != "enabled" or axis.name in self._alarms):
                cause = self._alarms.get(axis.name, "no emergency message")
                raise DriveError(f"the drive of {axis.name} is in state {state!r}: {cause}")
        return feedback

    def _send(self, words: list[int], command: Command | None) -> None:
        """With no command, ask for no torque and for the present position."""
        targets, torques = self._raw, np.zeros(len(words))
        if command:
            targets = np.rint((command.position - self._offsets) * self._counts).astype(np.int64)
            torques = np.rint(
                (command.effort if self.takes_effort else command.feed_forward) / self._per_mille
            )
        torques = torques.clip(-32767, 32767)
        for node, word, target, torque in zip(
            self._nodes, words, targets.astype(np.int32), torques, strict=True
        ):
            values: list[Any] = [word, torque] if self.takes_effort else [word, target, torque]
            for variable, value in zip(node.rpdo[1].map, values, strict=True):
                variable.raw = int(value)
            node.rpdo[1].transmit()

    def _run_cycle(self, words: list[int], command: Command | None) -> Feedback:
        try:
            self._send(words, command)
            self._rate_limiter.wait(self.period)
            while self._arrived.acquire(blocking=False):
                pass
            stamps = [node.tpdo[1].timestamp for node in self._nodes]
            self._network.sync.transmit()
            # The heartbeat comes from this loop, so that it stops if the loop does.
            if (now := time.monotonic()) > self._beat + self._drives.timeout / 4:
                self._beat = now
                self._network.send_message(0x700 + obj.MASTER_NODE, b"\x05")
        except _BUS_ERRORS as cause:
            self._configured = False
            raise DriveError(f"the bus failed: {cause}", "stale_state") from None
        answered = all(self._arrived.acquire(timeout=self._drives.timeout / 2) for _ in self._nodes)
        if not answered or time.monotonic() > min(self._heard) + self._drives.timeout:
            self._report_silence(stamps)
        return self._feedback()

    def _report_silence(self, stamps: list[float | None]) -> None:
        """Stop first, then wait long enough to tell a dead node from one that sends no data."""
        missing = [
            a.name
            for a, n, t in zip(self._axes, self._nodes, stamps, strict=True)
            if n.tpdo[1].timestamp == t
        ]
        self.halt()
        self._configured = False
        time.sleep(self._drives.timeout * bool(missing))
        silent = [
            a.name
            for a, heard in zip(self._axes, self._heard, strict=True)
            if time.monotonic() > heard + self._drives.timeout
        ]
        if silent:
            raise DriveError(
                f"no heartbeat from {', '.join(silent)} for {self._drives.timeout:g} s",
                "heartbeat_lost",
            )
        raise DriveError(
            f"no position from {', '.join(missing) or 'the drives'} after SYNC", "stale_state"
        )

    def _position(self) -> Array:
        return self._raw / self._counts + self._offsets

    def _feedback(self) -> Feedback:
        words, counts, torques = np.array(
            [[v.raw for v in node.tpdo[1].map] for node in self._nodes]
        ).T
        self._states = [obj.state_of(word) for word in words]
        # The 32-bit position wraps around, so add up its changes.
        self._raw = (
            counts if self._last is None else self._raw + (counts - self._raw).astype(np.int32)
        )
        position = self._position()
        last = self._last or Feedback(0.0, position, position, position)
        velocity = (position - last.position) / self.period
        self._last = Feedback(
            last.time + self.period, position, velocity, torques * self._per_mille
        )
        return self._last

    def enable(self, effort: Array) -> Feedback:
        """Walk all drives to "switched on", and then enable them in the same cycle."""
        self._alarms.clear()
        for cycle in range(round(2 / self.period)):
            if all(state in ("switched on", "enabled") for state in self._states):
                words = [obj.ENABLE] * len(self._axes)
            else:
                # A fault resets on a rising edge, and a quick stop ends by disabling the voltage.
                words = [_NEXT.get(state, obj.DISABLE_VOLTAGE) for state in self._states]
                words = [0 if word == obj.FAULT_RESET and cycle % 2 else word for word in words]
            feedback = self._run_cycle(words, Command(self._position(), effort, effort))
            if all(state == "enabled" for state in self._states):
                self._on = True
                return feedback
        name, state = next(
            (a.name, s)
            for a, s in zip(self._axes, self._states, strict=True)
            if s not in ("switched on", "enabled")
        )
        raise DriveError(
            f"the drive of {name} stays in state {state!r}: "
            f"{self._alarms.get(name, 'it gives no cause')}"
        )

    def halt(self) -> None:
        self._on = False
        with contextlib.suppress(*_BUS_ERRORS):
            self._send([obj.QUICK_STOP] * len(self._axes), None)
            self._network.sync.transmit()
            for _ in self._nodes:
                self._arrived.acquire(timeout=self.period)

    def close(self) -> None:
        with contextlib.suppress(*_BUS_ERRORS):
            self._network.disconnect()
