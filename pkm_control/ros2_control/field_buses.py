"""Configuration for ros2_control's CANopen and EtherCAT plugins."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.errors import InputError

from ..cia402.settings import interpolation_period
from ..drives_file import Drives
from .canopen_files import CanopenFiles, device_name
from .controllers import Controller
from .ethercat_files import EthercatFiles


class FieldBus:
    """Everything in the generated files that depends on the bus."""

    def __init__(self, name: str, drives: Drives) -> None:
        _require_details(name, drives)
        if any(axis.outputs for axis in drives.axes):
            raise InputError("outputs need canopen with `master: python`; use the outputs topic")
        self.name, self.drives = name, drives
        self.rate, self.takes_effort = round(drives.rate), drives.torque_mode
        self._plugin = CanopenFiles(drives) if name == "canopen" else EthercatFiles(drives)
        self.velocity_units = self._plugin.velocity_units
        """The counts a second that the files take each drive's velocity unit to be."""
        self.effort_units = np.ones(len(drives.axes))
        """What ros2_control takes for one N m or N of command."""
        if name == "canopen":
            # ros2_canopen passes a torque on unscaled, in thousandths of the rated torque.
            self.effort_units = np.array([1000 / (a.rated_torque * a.turns) for a in drives.axes])

    def describe(self, system: Element, folder: Path) -> None:
        """Complete a <ros2_control> that has an empty <hardware>, and a <joint> for each motor."""
        self._plugin.describe(system, folder)

    def files(self, folder: Path) -> dict[str, object]:
        """Return the content of each further file, by its name: text, or data for YAML."""
        return self._plugin.files(folder)

    def manager_parameters(self, system: str) -> dict[str, object]:
        """Return the controller manager's further parameters. `system` names the hardware."""
        # ros2_canopen enables the drives as it activates. EtherCAT has no data until it is active.
        inactive: dict[str, object] = {"hardware_components_initial_state": {"inactive": [system]}}
        return inactive if self.name == "canopen" else {}

    def manager_arguments(self, namespace: str) -> list[str]:
        """Return the further ROS arguments of the controller manager, in its namespace."""
        if self.name != "canopen":
            return []
        # Each drive's node would log every reading of its statusword.
        prefix = namespace.strip("/").replace("/", ".")
        levels = [f"{prefix}.{device_name(axis)}:=warn" for axis in self.drives.axes]
        return [word for level in levels for word in ("--log-level", level)]

    def controllers(self) -> list[Controller]:
        """Return the controllers to load beside the one that moves the robot."""
        return self._plugin.controllers() if isinstance(self._plugin, EthercatFiles) else []


def _require_details(bus: str, drives: Drives) -> None:
    """Check what the plugins need and cannot ask the drives for."""
    keys = ("eds",) if bus == "canopen" else ("vendor_id", "product_id")
    for axis in drives.axes:
        if missing := [key for key in ("rated_torque", *keys) if not getattr(axis, key)]:
            raise InputError(
                f"{bus} under ros2_control needs {' and '.join(missing)} for {axis.name}"
            )
        if axis.largest_count >= 2**31:
            raise InputError(
                f"{axis.name} reaches {axis.largest_count:.3g} counts, where its 32-bit position "
                "has wrapped around, which ros2_control's plugins take for a jump: scale the "
                "position down in the drive, or zero it nearer to the middle of its range"
            )
    interpolation_period(drives.rate)
