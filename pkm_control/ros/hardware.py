"""How the hardware behind ros2_control is started, switched on, watched and stopped."""

from collections.abc import Callable

from pkm_core.arrays import Array

from ..drive import DriveError
from ..gains import Timing
from ..ros2_control.configuration import PROJECTED, SYSTEM, ControlSetup
from ..ros2_control.drive_server import served_drive
from .manager import Manager

_DRIVE_START, _SWITCHING, _STOPPING = 120.0, 30.0, 0.3


class Hardware:
    """Hardware that is always on, so only its controller is switched. Calls raise DriveError."""

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        self.setup, self.manager = setup, manager

    def start(self) -> None:
        """Make the joint states valid, with the motors off. The controllers are loaded by now."""

    def check(self) -> None:
        """Raise a fault that the hardware has. Runs every cycle while the motors are on."""

    def enable(self, effort: Array) -> None:
        """Clear faults, and switch the motors and the controller on. `effort` holds the weight."""
        name = self.setup.controller
        if self.manager.controller_states()[name] != "active" and not self.manager.switch([name]):
            raise DriveError(f"ros2_control could not activate {name}")

    def halt(self) -> None:
        """Stop the motors, and leave them braked."""
        self.manager.switch(deactivate=[self.setup.controller], timeout=0.5)

    def set_resting(self, resting: bool) -> None:
        """Hear whether the robot is between moves."""

    def wait_for_rest(self, rests: Callable[[], bool]) -> None:
        """Give the controller time to stop the robot before `halt`, if the hardware cannot."""


class UnbrakedHardware(Hardware):
    """Gazebo has no brakes, so once the controller runs it holds the robot for good."""

    def halt(self) -> None:
        pass


class SharedMemoryHardware(Hardware):
    """pkm's own plugin, whose drive brakes in the cycle in which the controller stops."""

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        super().__init__(setup, manager)
        self._connect()

    def _connect(self) -> None:
        path = self.setup.memory("drive")
        self.manager.spin_until(lambda: served_drive(path), _DRIVE_START, "drive node")
        drive = served_drive(path)
        assert drive
        self._drive = drive
        self.setup.fit(Timing(drive.period, drive.delay), bool(drive.takes_effort))

    def check(self) -> None:
        if failure := self._drive.failure():
            raise failure

    def set_resting(self, resting: bool) -> None:
        self._drive.resting = resting

    def enable(self, effort: Array) -> None:
        self._connect()  # the drive node may have been restarted
        drive, before = self._drive, self._drive.run
        if not self.manager.set_hardware(SYSTEM, active=True):
            raise DriveError("ros2_control could not activate the hardware; its log says why")
        super().enable(effort)
        self.manager.spin_until(
            lambda: max(drive.running, drive.failed) > before, _SWITCHING, "motors on"
        )
        self.check()

    def halt(self) -> None:
        super().halt()
        self.manager.set_hardware(SYSTEM, active=False)


class DescribedHardware(Hardware):
    """Any plugin: active means motors on. The controller runs before, and stops after."""

    def enable(self, effort: Array) -> None:
        setup, manager = self.setup, self.manager
        early = setup.controller == PROJECTED and manager.switch(activate=[setup.controller])
        for name in setup.components:
            if not manager.set_hardware(name, active=True, timeout=_SWITCHING):
                raise DriveError(f"ros2_control could not activate {name}; its log says why")
        if not early:
            super().enable(effort)

    def wait_for_rest(self, rests: Callable[[], bool]) -> None:
        if self.setup.controller == PROJECTED:
            self.manager.spin_until(rests, _STOPPING, "rest")

    def halt(self) -> None:
        if self.setup.takes_effort:
            self._switch_off()
            super().halt()
        else:
            super().halt()
            self._switch_off()

    def _switch_off(self) -> None:
        for name in self.setup.components:
            self.manager.set_hardware(name, active=False)
