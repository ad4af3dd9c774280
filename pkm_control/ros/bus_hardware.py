"""Choose the life cycle of ros2_control's CANopen or EtherCAT hardware."""

from ..drive import DriveError
from ..ros2_control.configuration import ControlSetup
from .ethercat_hardware import EthercatHardware
from .hardware import Hardware
from .manager import Manager


def bus_hardware(setup: ControlSetup, manager: Manager) -> Hardware:
    """Return the hardware of `setup.bus`."""
    assert setup.bus
    if setup.bus.name == "ethercat":
        return EthercatHardware(setup, manager)
    try:
        from .canopen_hardware import CanopenHardware
    except ImportError as cause:
        raise DriveError(f"this needs ros-jazzy-canopen-ros2-control: {cause}") from None
    return CanopenHardware(setup, manager)
