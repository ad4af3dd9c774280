"""The life cycle of ros2_control's CANopen and EtherCAT hardware."""

from pkm_core.arrays import Array

from ..drive import DriveError
from ..ros2_control.configuration import SYSTEM, ControlSetup
from .hardware import Hardware
from .manager import Manager


def bus_hardware(setup: ControlSetup, manager: Manager) -> Hardware:
    """Return the hardware of `setup.bus`."""
    return _BusHardware(setup, manager)


class _BusHardware(Hardware):
    def enable(self, effort: Array) -> None:
        if not self.manager.set_hardware(SYSTEM, active=True, timeout=30):
            raise DriveError("ros2_control could not activate the hardware; its log says why")
        super().enable(effort)

    def halt(self) -> None:
        super().halt()
        self.manager.set_hardware(SYSTEM, active=False)
