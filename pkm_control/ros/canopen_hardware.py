"""CiA 402 drives under ros2_canopen, steered through the services of each drive's node."""

import time
from functools import partial

from canopen_interfaces.msg import COData
from canopen_interfaces.srv import CORead
from rclpy.task import Future
from std_srvs.srv import Trigger

from pkm_core.arrays import Array

from ..cia402 import objects as obj
from ..cia402.settings import mode_of
from ..cia402.states import state_of
from ..drive import DriveError
from ..ros2_control.canopen_files import device_name, target_of
from ..ros2_control.configuration import SYSTEM, ControlSetup
from .cia402_hardware import TIMEOUT, Cia402Hardware
from .manager import Manager

_START_UP, _ENABLE_TIMEOUT, _STOP_TIMEOUT, _POLL_PERIOD = 60.0, 30.0, 0.5, 0.009


class CanopenHardware(Cia402Hardware):
    """Once active, the hardware and the controller stay so.

    The plugin's deactivation ends at the first faulted drive, and it fails a controller's second
    activation. It reports no drive's state either, so the statuswords are read in turn.
    """

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        super().__init__(setup, manager)
        node, names = manager.node, [device_name(axis) for axis in self.drives.axes]
        self._reads = [node.create_client(CORead, f"{name}/sdo_read") for name in names]
        self._halts = [node.create_client(Trigger, f"{name}/halt") for name in names]
        self._recoveries = [node.create_client(Trigger, f"{name}/recover") for name in names]
        self._pdos = [node.create_publisher(COData, f"{name}/tpdo", 10) for name in names]
        self._turn, self._asked = 0, 0.0
        self._answer: Future | None = None

    def _read(self, place: int, index: int, subindex: int = 0) -> int | None:
        answer = self.manager.call(self._reads[place], TIMEOUT, index=index, subindex=subindex)
        return answer.data if answer.success else None

    def _require(self, place: int, index: int) -> int:
        if (value := self._read(place, index)) is None:
            raise DriveError(f"the drive of {self.motors[place]} does not answer", "heartbeat_lost")
        return value

    def start(self) -> None:
        clients = [*self._reads, *self._halts, *self._recoveries]
        self.manager.spin_until(
            lambda: all(client.service_is_ready() for client in clients), _START_UP, "drives' nodes"
        )
        for place in range(len(self.motors)):
            self._require(place, obj.STATUSWORD)
            self.compare(place, partial(self._read, place))

    def check(self) -> None:
        if time.monotonic() < self._asked + _POLL_PERIOD:
            return
        if self._answer is not None:
            motor = self.motors[self._turn]
            if not self._answer.done():
                if time.monotonic() > self._asked + self.drives.timeout + _STOP_TIMEOUT:
                    raise DriveError(f"ros2_canopen has no statusword of {motor}", "stale_state")
                return
            answer = self._answer.result()
            if not answer.success:
                raise DriveError(f"the drive of {motor} does not answer", "heartbeat_lost")
            if (state := state_of(answer.data)) != "enabled":
                raise DriveError(f"the drive of {motor} is in state {state!r}")
        self._turn, self._asked = (self._turn + 1) % len(self.motors), time.monotonic()
        self._answer = self._reads[self._turn].call_async(CORead.Request(index=obj.STATUSWORD))

    def enable(self, effort: Array) -> None:
        self._answer = None
        self._preset(effort)
        if self.manager.controller_states()[self.setup.controller] != "active":
            for place, motor in enumerate(self.motors):
                if self._read(place, obj.HOMING_METHOD):
                    raise DriveError(f"{motor} has a homing method (0x6098), and would run it")
            if not self.manager.set_hardware(SYSTEM, active=True, timeout=_ENABLE_TIMEOUT):
                raise DriveError("ros2_canopen could not enable the drives; its log says why")
            super().enable(effort)
            self.hold_position(effort)
            return
        self.hold_position(effort)
        for place, client in enumerate(self._recoveries):
            if not self.manager.call(client, _ENABLE_TIMEOUT).success:
                state = state_of(self._require(place, obj.STATUSWORD))
                raise DriveError(f"the drive of {self.motors[place]} stays in state {state!r}")

    def _preset(self, effort: Array) -> None:
        """Give each drive its mode and first target. Until a controller writes, both are zero."""
        mode, target = mode_of(self.drives), target_of(self.drives)
        for place, publisher in enumerate(self._pdos):
            if self.drives.torque_mode:
                torque = min(max(effort[place] * self.bus.effort_units[place], -32767), 32767)
                value = round(torque) % 2**16
            else:
                value = self._require(place, obj.POSITION)
            deadline = time.monotonic() + TIMEOUT
            # A topic's first messages can get lost, so repeat them until the drive has both.
            while (self._require(place, obj.MODE), self._require(place, target)) != (mode, value):
                if time.monotonic() > deadline:
                    raise DriveError(f"the drive of {self.motors[place]} does not take its target")
                publisher.publish(COData(index=obj.MODE, data=mode))
                publisher.publish(COData(index=target, data=value))
                time.sleep(2 / self.drives.rate)

    def halt(self) -> None:
        """Ask every drive for a quick stop at once. A faulted one has stopped already."""
        answers = [client.call_async(Trigger.Request()) for client in self._halts]
        self.manager.spin_until(
            lambda: all(answer.done() for answer in answers), _STOP_TIMEOUT, "quick stop"
        )
