"""CiA 402 drives under ethercat_driver_ros2, steered by their controlwords."""

import contextlib
import shutil
import subprocess
import time
from functools import partial

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from pkm_core.arrays import Array
from pkm_core.ros.node import NEWEST

from ..cia402 import objects as obj
from ..cia402.states import RestTimer, furthest_from_enabled, state_of, towards_enabled
from ..drive import DriveError
from ..ros2_control.configuration import ControlSetup
from ..ros2_control.ethercat_files import CONTROL_WORDS, STATUS_WORDS
from .cia402_hardware import TIMEOUT, Cia402Hardware
from .manager import Manager

_START_UP, _STOP_TIMEOUT, _RESET_PERIOD = 30.0, 0.5, 0.1
_SHORT_OBJECTS = (obj.QUICK_STOP_OPTION, obj.ABORT_CONNECTION_OPTION)


class EthercatHardware(Cia402Hardware):
    """The bus runs from start to end, with the motors on or off."""

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        super().__init__(setup, manager)
        self._states = ["not ready"] * len(self.motors)
        self._heard = 0.0
        self._stopping: RestTimer | None = None
        node = manager.node
        self._words = node.create_publisher(Float64MultiArray, f"{CONTROL_WORDS}/commands", 1)
        node.create_subscription(JointState, f"{STATUS_WORDS}/joint_states", self._keep, NEWEST)

    def _keep(self, message: JointState) -> None:
        words = dict(zip(message.name, np.nan_to_num(message.position), strict=True))
        self._states = [state_of(int(words[motor])) for motor in self.motors]
        self._heard = time.monotonic()
        if self._stopping and self._stopping.has_rested(self._heard, np.array(message.velocity)):
            # Some drives hold the motor after a quick stop, for as long as they have voltage.
            self._stopping = None
            self._send([obj.DISABLE_VOLTAGE] * len(self.motors))

    def _send(self, words: list[int]) -> None:
        self._words.publish(Float64MultiArray(data=[float(word) for word in words]))

    def start(self) -> None:
        # Until a slave is operational its data are zero, which would pass for a position.
        with contextlib.suppress(DriveError):
            self.manager.spin_until(lambda: "not ready" not in self._states, _START_UP, "drives")
        for axis, state in zip(self.drives.axes, self._states, strict=True):
            if state == "not ready":
                raise DriveError(
                    f"the drive of {axis.name} sends no data: is the slave at position {axis.node} "
                    f"of vendor {axis.vendor_id:#x} and product {axis.product_id:#x}?"
                )
        if not shutil.which("ethercat"):
            self.manager.node.get_logger().warning(
                "IgH's `ethercat` tool is not on the PATH, so the drives' rated torques, velocity "
                "units and stop options have not been compared with the drives file"
            )
            return
        for place, axis in enumerate(self.drives.axes):
            self.compare(place, partial(_upload, axis.node))

    def check(self) -> None:
        for motor, state in zip(self.motors, self._states, strict=True):
            if state != "enabled":
                raise DriveError(f"the drive of {motor} is in state {state!r}")
        if time.monotonic() > self._heard + max(self.drives.timeout, _STOP_TIMEOUT):
            raise DriveError("ros2_control has stopped sending the statuswords", "stale_state")

    def enable(self, effort: Array) -> None:
        """Start the controller first, so that each drive has its command as its brake opens."""
        self._stopping = None
        super().enable(effort)
        self.hold_position(effort)
        began = time.monotonic()
        while any(state != "enabled" for state in self._states):
            if (elapsed := time.monotonic() - began) > TIMEOUT:
                place = furthest_from_enabled(self._states)
                raise DriveError(
                    f"the drive of {self.motors[place]} stays in state {self._states[place]!r}"
                )
            self._send(towards_enabled(self._states, reset=elapsed // _RESET_PERIOD % 2 == 0))
            self._await_statuswords()

    def _await_statuswords(self) -> None:
        last = self._heard
        self.manager.spin_until(lambda: self._heard > last, TIMEOUT, "statuswords")

    def halt(self) -> None:
        """Stop the drives, and only then the controller, which carries the robot until they do."""
        self._send([obj.QUICK_STOP] * len(self.motors))
        self._stopping = RestTimer()
        self.manager.spin_until(lambda: "enabled" not in self._states, _STOP_TIMEOUT, "quick stop")
        super().halt()


def _upload(position: int, index: int, subindex: int) -> int | None:
    """Read an object with IgH's tool, since the plugin reads none."""
    kind = "int16" if index in _SHORT_OBJECTS else "uint32"
    where = ["--position", str(position), "--type", kind, hex(index), str(subindex)]
    try:
        done = subprocess.run(
            ["ethercat", "upload", *where], capture_output=True, text=True, timeout=TIMEOUT
        )
        if done.returncode and "abort" in done.stderr:
            return None
        return int(done.stdout.split()[0], 16)
    except (subprocess.TimeoutExpired, IndexError, ValueError):
        raise DriveError(f"`ethercat upload {' '.join(where)}` gives no value") from None
