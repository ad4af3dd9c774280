"""CiA 402 drives on CANopen, for a bench without ros2_control."""

import contextlib
import struct
import time
from collections.abc import Callable

import can
import canopen
import numpy as np
from canopen.emcy import EmcyError
from canopen.sdo.client import SdoClient

from pkm_core.arrays import Array

from ..drive import Command, DriveError, Feedback
from ..drives_file import Drives
from ..homing import IncrementalDrive
from ..rate_limiter import RateLimiter
from . import objects as obj
from .drive_setup import REPORTED, DriveSetup
from .settings import interpolation_period, mode_of, require_capacity
from .states import RestTimer, furthest_from_enabled, state_of, towards_enabled

_BUS_ERRORS = (can.CanError, OSError)
_REPORT = struct.Struct("<" + "".join(obj.FORMATS[index] for index in REPORTED))
_NMT, _SYNC, _EMERGENCY, _TPDO, _RPDO = 0x000, 0x080, 0x080, 0x180, 0x200
_SDO_ANSWER, _SDO_REQUEST, _HEARTBEAT = 0x580, 0x600, 0x700
_INPUTS, _OUTPUTS = 0x280, 0x300
_START, _PRE_OPERATIONAL = 0x01, 0x80
_MAX_MISSED = 3
"""The cycles in a row for which a drive's position may be extrapolated."""
_SDO_TIMEOUT, _ENABLE_TIMEOUT = 0.15, 2.0


class Cia402Drive(IncrementalDrive):
    """One PDO each way for every drive, latched and sampled together by SYNC.

    The loop's own thread reads the bus, so a stalled computer never looks like a silent drive.
    """

    def __init__(self, drives: Drives) -> None:
        self.homes = tuple(axis.home for axis in drives.axes if axis.home)
        self._switched = any(home.kind == "switch" for home in self.homes)
        require_capacity(drives, 2 + self._switched + any(axis.outputs for axis in drives.axes))
        interpolation_period(drives.rate)
        self.period = self.delay = 1 / drives.rate
        self.takes_effort = drives.torque_mode
        self._drives, self._axes = drives, drives.axes
        count = len(self._axes)
        self._places = {axis.node: place for place, axis in enumerate(self._axes)}
        self._counts = np.array([axis.counts for axis in self._axes])
        # Before homing, the readings then fit some pose.
        self._offsets = np.array([a.home.position if a.home else a.offset for a in self._axes])
        self.resolution, self.switches = 1 / abs(self._counts), np.zeros(count, bool)
        self._inputs_heard: set[int] = set()
        self._per_mille = np.ones(count)
        self._states = ["not ready"] * count
        self._heard = [time.monotonic()] * count
        self._alarms: dict[int, str] = {}
        self._reports: dict[int, bytes] = {}
        self._raw, self._torques = np.zeros(count, np.int64), np.zeros(count)
        self._mean_velocity = np.zeros(count)
        self._age, self._missed = np.zeros(count), np.zeros(count, int)
        self._on, self._configured, self._stop_word = False, False, obj.QUICK_STOP
        self._last: Feedback | None = None
        self._time = self._synced = self._beat = 0.0
        self._rate_limiter, self._rest = RateLimiter(0.0), RestTimer()
        # Emulated drives live one period for each SYNC, however long that takes.
        self._lockstep = drives.interface == "virtual"

        try:
            self._bus = can.Bus(drives.channel, drives.interface, bitrate=int(drives.bitrate))
        except (*_BUS_ERRORS, ValueError) as cause:
            raise DriveError(
                f"cannot open {drives.interface} bus {drives.channel}: {cause}"
            ) from None
        self._network = canopen.Network(self._bus)
        self._sdos = [_Sdo(self._network, axis.node, self._listen) for axis in self._axes]
        self._setups = [
            DriveSetup(sdo, axis, drives) for sdo, axis in zip(self._sdos, self._axes, strict=True)
        ]
        try:
            self._configure()
        except DriveError:
            self.close()
            raise

    def _listen(self, done: Callable[[], bool], timeout: float) -> None:
        """Read frames until `done` or the timeout, and then those that are still waiting."""
        deadline = time.monotonic() + timeout
        while (
            frame := self._bus.recv(max(deadline - time.monotonic(), 0) * (not done()))
        ) is not None:
            node, data = frame.arbitration_id & 0x7F, bytes(frame.data)
            kind, place = frame.arbitration_id - node, self._places.get(node)
            if place is None or frame.is_extended_id or frame.is_error_frame or not data:
                continue
            if kind == _TPDO and len(data) >= _REPORT.size:
                self._reports[place] = data
            elif kind == _INPUTS and self._switched:
                self.switches[place] = data[0] & obj.HOME_SWITCH
                self._inputs_heard.add(place)
            elif kind == _HEARTBEAT:
                self._heard[place] = time.monotonic()
            elif kind == _SDO_ANSWER and len(data) == 8:
                self._sdos[place].on_response(frame.arbitration_id, data, frame.timestamp)
            elif kind == _EMERGENCY and (code := int.from_bytes(data[:2], "little")):
                meaning = EmcyError(code, 0, b"", 0.0).get_desc() or "see its manual"
                self._alarms[place] = f"emergency 0x{code:04X} ({meaning})"

    def _configure(self) -> None:
        """Set up every drive. One that lost power has forgotten all of this, and its count."""
        self.homed = not self.homes
        try:
            for place, (setup, axis) in enumerate(zip(self._setups, self._axes, strict=True)):
                self._network.send_message(_NMT, bytes([_PRE_OPERATIONAL, axis.node]))
                setup.run()
                self._per_mille[place] = setup.rated_torque * axis.turns / 1000
            self._start_nodes()
            shown = [setup.shown_mode() for setup in self._setups]
        except _BUS_ERRORS as cause:
            raise DriveError(f"the bus failed: {cause}", "stale_state") from None
        mode = mode_of(self._drives)
        for each, axis in zip(shown, self._axes, strict=True):
            if each != mode:
                raise DriveError(f"the drive of {axis.name} does not take mode of operation {mode}")
        self._heard = [time.monotonic()] * len(self._axes)
        self._configured = True

    def _start_nodes(self) -> None:
        """Start each drive, again if it missed that, until all have reported their positions."""
        self._reports.clear()
        for _ in range(round(_ENABLE_TIMEOUT / 10 / self.period) + _MAX_MISSED):
            for place, axis in enumerate(self._axes):
                if place not in self._reports:
                    self._network.send_message(_NMT, bytes([_START, axis.node]))
            self._synchronise()
            if len(self._reports) == len(self._axes):
                self._last = None
                self._feedback(self.period)
                return
        silent = [axis.name for n, axis in enumerate(self._axes) if n not in self._reports]
        raise DriveError(f"no position from {', '.join(silent)} after SYNC", "stale_state")

    def exchange(self, command: Command | None) -> Feedback:
        if not self._configured:
            time.sleep(self._drives.timeout)
            self._configure()
        word = obj.ENABLE if self._on else self._stop_word
        feedback = self._run_cycle([word] * len(self._axes), command)
        if not self._on and self._rest.has_rested(feedback.time, feedback.velocity):
            # Some drives hold the motor after a quick stop, for as long as they have voltage.
            self._stop_word = obj.DISABLE_VOLTAGE
        for place, (axis, state) in enumerate(zip(self._axes, self._states, strict=True)):
            if self._on and (state != "enabled" or place in self._alarms):
                cause = self._alarms.get(place, "no emergency message")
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
        torques = torques.clip(-32767, 32767).astype(int)
        for axis, setup, word, target, torque in zip(
            self._axes, self._setups, words, targets.astype(np.int32), torques, strict=True
        ):
            values = {obj.CONTROLWORD: word, obj.TARGET_POSITION: target}
            data = b"".join(
                struct.pack("<" + obj.FORMATS[index], values.get(index, torque))
                for index in setup.commanded
            )
            self._network.send_message(_RPDO + axis.node, data)
            if axis.outputs:
                self._network.send_message(_OUTPUTS + axis.node, struct.pack("<I", setup.outputs))

    def set_output(self, name: str, value: float) -> None:
        for axis, setup in zip(self._axes, self._setups, strict=True):
            for bit, output in enumerate(axis.outputs, obj.FIRST_OUTPUT):
                if output == name:
                    setup.outputs = setup.outputs & ~(1 << bit) | bool(value) << bit

    def _synchronise(self) -> float:
        """Send SYNC, gather the reports for at most a cycle, and return the time since the last."""
        self._network.send_message(_SYNC, b"")
        now, before = time.monotonic(), self._synced
        self._synced = now
        # The heartbeat comes from this loop, so that it stops if the loop does.
        if now > self._beat + self._drives.timeout / 4:
            self._beat = now
            self._network.send_message(_HEARTBEAT + obj.MASTER_NODE, b"\x05")
        self._inputs_heard.clear()
        expected = len(self._axes) * (1 + self._switched)
        self._listen(lambda: len(self._reports) + len(self._inputs_heard) == expected, self.period)
        return self.period if self._lockstep else now - before

    def _run_cycle(self, words: list[int], command: Command | None) -> Feedback:
        try:
            self._send(words, command)
            self._rate_limiter.wait(self.period)
            # A report that has come since the last cycle ended is too old to use.
            self._listen(lambda: True, 0)
            self._reports.clear()
            feedback = self._feedback(self._synchronise())
            overdue = time.monotonic() > min(self._heard) + self._drives.timeout
            if overdue or self._missed.max() > _MAX_MISSED:
                self._report_silence()
        except _BUS_ERRORS as cause:
            self._configured = False
            raise DriveError(f"the bus failed: {cause}", "stale_state") from None
        return feedback

    def _report_silence(self) -> None:
        """Stop first, then wait long enough to tell a dead node from one that sends no data."""
        missing = [a.name for a, n in zip(self._axes, self._missed, strict=True) if n > _MAX_MISSED]
        self.halt()
        self._configured = False
        self._listen(lambda: not missing, self._drives.timeout)
        silent = [
            axis.name
            for axis, heard in zip(self._axes, self._heard, strict=True)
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

    def _feedback(self, elapsed: float) -> Feedback:
        """Decode the reports. A drive whose report is missing is taken to have kept its speed.

        The velocity comes from the positions, since each vendor has its own unit for 0x606C.
        """
        self._age += elapsed
        self._missed += 1
        before = self._mean_velocity.copy()
        for place, data in self._reports.items():
            word, counts, self._torques[place] = _REPORT.unpack_from(data)
            self._states[place] = state_of(word)
            if self._last is None:
                self._raw[place], before[place] = counts, 0.0
            # The 32-bit position wraps around, so add up its changes.
            step = (counts - int(self._raw[place]) + 2**31) % 2**32 - 2**31
            self._raw[place] += step
            self._mean_velocity[place] = step / self._counts[place] / self._age[place]
            self._age[place] = self._missed[place] = 0
        position = self._raw / self._counts + self._offsets + self._mean_velocity * self._age
        # The mean over a cycle is half a cycle old, which the loop would take for an error.
        velocity = 1.5 * self._mean_velocity - 0.5 * before
        # Drives in position mode wait for their next target; in torque mode the robot moves on.
        self._time += elapsed if self.takes_effort else self.period
        self._last = Feedback(self._time, position, velocity, self._torques * self._per_mille)
        return self._last

    def enable(self, effort: Array) -> Feedback:
        """Walk all drives to "switched on", and then enable them in the same cycle."""
        for cycle in range(round(_ENABLE_TIMEOUT / self.period)):
            words = towards_enabled(self._states, reset=cycle % 2 == 0)
            here = self._raw / self._counts + self._offsets
            feedback = self._run_cycle(words, Command(here, effort, effort))
            if all(state == "enabled" for state in self._states):
                self._on = True
                self._alarms.clear()
                return feedback
        place = furthest_from_enabled(self._states)
        raise DriveError(
            f"the drive of {self._axes[place].name} stays in state {self._states[place]!r}: "
            f"{self._alarms.get(place, 'it gives no cause')}"
        )

    def shift(self, change: Array) -> None:
        self._offsets = self._offsets + change

    def halt(self) -> None:
        self._on, self._stop_word, self._rest = False, obj.QUICK_STOP, RestTimer()
        with contextlib.suppress(*_BUS_ERRORS):
            # No further cycle may follow, so repeat it for a drive that missed the frame.
            for _ in range(_MAX_MISSED + 1):
                self._send([obj.QUICK_STOP] * len(self._axes), None)
                self._reports.clear()
                self._feedback(self._synchronise())
                if "enabled" not in self._states:
                    return

    def close(self) -> None:
        with contextlib.suppress(DriveError):
            for _ in range(round(2 * _ENABLE_TIMEOUT / self.period)):
                if not self._configured or "quick stop" not in self._states:
                    break
                self.exchange(None)
        with contextlib.suppress(*_BUS_ERRORS):
            self._bus.shutdown()


class _Sdo(SdoClient):
    """An SDO client that reads the bus while it waits. `listen` is as in `Cia402Drive`."""

    def __init__(
        self,
        network: canopen.Network,
        node: int,
        listen: Callable[[Callable[[], bool], float], None],
    ) -> None:
        super().__init__(_SDO_REQUEST + node, _SDO_ANSWER + node, canopen.ObjectDictionary())
        self.network, self._listen = network, listen

    def request_response(self, sdo_request: bytes) -> bytes:
        self._listen(lambda: True, 0)
        while not self.responses.empty():
            self.responses.get()
        self.send_request(sdo_request)
        self._listen(lambda: not self.responses.empty(), _SDO_TIMEOUT)
        if self.responses.empty():
            raise canopen.SdoCommunicationError("no answer")
        return bytes(self.read_response())
