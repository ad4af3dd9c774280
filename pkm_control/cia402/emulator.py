"""CiA 402 drives on python-can's virtual bus, which move the MuJoCo plant.

Simulated time advances with SYNC, so a slow computer makes the robot slow rather than unstable.
"""

import contextlib
import threading
import time
from typing import Any

import canopen
import numpy as np

from pkm_description.formats.mjcf import TIME_STEP
from pkm_dynamics import Dynamics

from ..drive import DriveError
from ..drives_file import Axis, Drives
from ..gains import joint_gains
from ..plant import Plant
from . import objects as obj

_HEARTBEAT_ERROR = 0x8130
_POSITION_BANDWIDTH = 400.0


class EmulatedDrive:
    """One drive's objects and state machine. It obeys whatever PDO mapping it is given."""

    def __init__(self, network: canopen.Network, axis: Axis, rated_torque: float) -> None:
        self.axis, self.state = axis, "switch on disabled"
        self.per_mille = rated_torque * axis.turns / 1000
        self.powered = True
        """False stops the drive, brakes its motor and silences it."""
        self.frozen = False
        """True keeps the encoder at its last reading."""
        self._network, self._word, self._beat = network, 0, 0.0
        self._received: bytes | None = None
        node: Any = network.create_node(axis.node, obj.dictionary())
        node.sdo[obj.RATED_TORQUE].raw = round(1000 * rated_torque)
        # canopen's own heartbeat is a thread that would go on beating without power.
        node.nmt.start_heartbeat = lambda _: None
        self._node = node
        node.add_read_callback(
            lambda index, **_: self[obj.MODE] if index == obj.MODE_DISPLAY else None
        )
        network.subscribe(0x200 + axis.node, self._on_pdo)

    def __getitem__(self, key: int | tuple[int, int]) -> int:
        index, subindex = key if isinstance(key, tuple) else (key, 0)
        signed = (
            self._node.object_dictionary.get_variable(index, subindex).data_type
            in canopen.objectdictionary.SIGNED_TYPES
        )
        return int.from_bytes(self._node.get_data(index, subindex), "little", signed=signed)

    def _mapped(self, mapping: int) -> list[tuple[int, int]]:
        """List the index and the size in bytes of each mapped object."""
        entries = (self[mapping, n] for n in range(1, self[mapping, 0] + 1))
        return [(entry >> 16, (entry & 0xFF) // 8) for entry in entries]

    def _on_pdo(self, _: int, data: bytearray, __: float) -> None:
        self._received = bytes(data)

    def fail(self, code: int) -> None:
        """Enter the fault state, and send an emergency message."""
        self.state = "fault"
        self._node.emcy.send(code, 1)

    def synchronise(self, position: float, effort: float) -> None:
        """Act on the last PDO received, and send one."""
        if not self.powered:
            self.state = "switch on disabled"
            return
        if self._node.nmt.state != "OPERATIONAL":
            self.state = "fault" if self.state == "fault" else "switch on disabled"
            return
        data, self._received = self._received, None
        if data:
            for index, size in self._mapped(obj.RPDO_MAP):
                self._node.set_data(index, 0, data[:size])
                data = data[size:]
        self._obey(self[obj.CONTROLWORD])
        outputs = {
            obj.STATUSWORD: (obj.STATES[self.state][1], 2),
            obj.TORQUE: (round(effort / self.per_mille), 2),
        }
        if not self.frozen:
            outputs[obj.POSITION] = round((position - self.axis.offset) * self.axis.counts), 4
        for index, (value, size) in outputs.items():
            self._node.set_data(index, 0, (value % 256**size).to_bytes(size, "little"))
        reply = b"".join(self._node.get_data(index, 0) for index, _ in self._mapped(obj.TPDO_MAP))
        self._network.send_message(self[obj.TPDO_SETUP, 1] & 0x7FF, reply)

    def _obey(self, word: int) -> None:
        reset, self._word = word & ~self._word & obj.FAULT_RESET, word
        if self.state == "fault":
            if reset:
                self.state = "switch on disabled"
                self._node.emcy.reset()
        elif not word & 0x2:
            self.state = "switch on disabled"
        elif not word & 0x4:
            self.state = (
                "quick stop" if self.state in ("enabled", "quick stop") else "switch on disabled"
            )
        elif self.state != "quick stop":
            if not word & 0x1:
                self.state = "ready"
            elif self.state != "switch on disabled":
                self.state = "enabled" if word & 0x8 and self.state != "ready" else "switched on"

    def supervise(self, now: float, master_heard: float) -> None:
        """Send heartbeats, and fail if the master's have stopped."""
        if not self.powered:
            return
        period, timeout = (
            self[obj.PRODUCER_HEARTBEAT] / 1000,
            (self[obj.CONSUMER_HEARTBEAT, 1] & 0xFFFF) / 1000,
        )
        if period and now > self._beat + period:
            self._beat = now
            self._network.send_message(0x700 + self.axis.node, b"\x05")
        if timeout and self.state == "enabled" and now > master_heard + timeout:
            self.fail(_HEARTBEAT_ERROR)


class Emulator:
    """All of a robot's drives. A drive that is not enabled brakes its motor."""

    def __init__(self, dynamics: Dynamics, drives: Drives) -> None:
        robot = dynamics.robot
        self.plant = Plant(robot, dynamics.payload, gravity=dynamics.gravity)
        self._limits = np.minimum(robot.effort_limits, 1e6)
        self._gains = joint_gains(dynamics, _POSITION_BANDWIDTH)
        self._steps = max(round(1 / drives.rate / TIME_STEP), 1)
        self._network = canopen.Network()
        self._network.NOTIFIER_CYCLE = 0.05
        self._network.connect(interface="virtual", channel=drives.channel)
        # Without a rating in the file, a motor's peak is three times its rated torque.
        self.drives = [
            EmulatedDrive(
                self._network,
                axis,
                axis.rated_torque or max(round(limit / abs(axis.turns) / 3, 3), 1e-3),
            )
            for axis, limit in zip(drives.axes, self._limits, strict=True)
        ]
        self._effort, self._from = np.zeros(len(self.drives)), self.plant.position
        self._synced = self._master_heard = time.monotonic()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._network.subscribe(0x80, self._on_sync)
        self._network.subscribe(0x700 + obj.MASTER_NODE, self._on_master)
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def _on_master(self, *_: object) -> None:
        self._master_heard = time.monotonic()

    def _on_sync(self, *_: object) -> None:
        with self._lock:
            self._advance()
            for drive, position, effort in zip(
                self.drives, self.plant.position, self._effort, strict=True
            ):
                drive.synchronise(position, effort)
            self._synced = time.monotonic()

    def _advance(self) -> None:
        """Run one cycle on the targets that the last SYNC latched."""
        plant, drives = self.plant, self.drives
        on = np.array([drive.state == "enabled" and drive.powered for drive in drives])
        plant.brake(~on)
        by_position = drives[0][obj.MODE] == obj.CYCLIC_POSITION
        key = obj.TORQUE_OFFSET if by_position else obj.TARGET_TORQUE
        torque = np.array([drive[key] * drive.per_mille for drive in drives])
        with contextlib.suppress(DriveError):
            if not by_position:
                self._effort = on * torque.clip(-self._limits, self._limits)
                plant.step(self._effort, self._steps)
                return
            # The target is the reading plus the shortest 32-bit step, as the counters wrap.
            ahead = [
                ((d[obj.TARGET_POSITION] - d[obj.POSITION] + 2**31) % 2**32 - 2**31) / d.axis.counts
                for d in drives
            ]
            goal = np.where(on, plant.position + ahead, plant.position)
            speed = (goal - self._from) / (self._steps * TIME_STEP)
            for step in range(self._steps):
                errors = (
                    self._from + speed * step * TIME_STEP - plant.position,
                    speed - plant.velocity,
                )
                self._effort = on * (torque + (self._gains * errors).sum(axis=0)).clip(
                    -self._limits, self._limits
                )
                plant.step(self._effort)
            self._from = goal

    def _supervise(self) -> None:
        while not self._closed.wait(0.01):
            with self._lock:
                now = time.monotonic()
                for drive in self.drives:
                    drive.supervise(now, self._master_heard)
                if now > self._synced + 0.05 and all(d.state != "enabled" for d in self.drives):
                    self._advance()

    def close(self) -> None:
        """Leave the bus."""
        self._closed.set()
        self._thread.join()
        self._network.disconnect()
