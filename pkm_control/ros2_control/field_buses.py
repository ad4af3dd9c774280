"""Configuration for ros2_control's CANopen and EtherCAT plugins."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.errors import InputError
from pkm_description.xml import add

from ..cia402 import objects as obj
from ..cia402.master import interpolation_period, require_capacity
from ..drives_file import Axis, Drives
from .controllers import Controller

_PLUGINS = {
    "canopen": "canopen_ros2_control/RobotSystem",
    "ethercat": "ethercat_driver/EthercatDriver",
}


class FieldBus:
    """Everything in the generated files that depends on the bus."""

    def __init__(self, name: str, drives: Drives) -> None:
        require_details(name, drives)
        self.name, self.drives = name, drives
        self.rate, self.takes_effort = round(drives.rate), drives.torque_mode
        self.effort_units = np.ones(len(drives.axes))
        """What ros2_control takes for one N m or N of command."""
        if name == "canopen":
            # ros2_canopen passes a torque on unscaled, in thousandths of the rated torque.
            self.effort_units = np.array([1000 / (a.rated_torque * a.turns) for a in drives.axes])

    def describe(self, system: Element, folder: Path) -> None:
        """Complete a <ros2_control> that has an empty <hardware>, and a <joint> for each motor."""
        hardware = system.findall("hardware")[0]
        add(hardware, "plugin", _PLUGINS[self.name])
        for key, value in hardware_parameters(self.name, self.drives, folder).items():
            add(hardware, "param", value, name=key)
        for index, joint in enumerate(system.findall("joint")):
            describe_joint(joint, self.name, self.drives, index, folder)

    def files(self, folder: Path) -> dict[str, Any]:
        """Return the content of each further file, by its name: text, or data for YAML."""
        return files(self.name, self.drives, folder)

    def manager_parameters(self, system: str) -> dict[str, object]:
        """Return the controller manager's further parameters. `system` names the hardware."""
        return {"hardware_components_initial_state": {"inactive": [system]}}

    def controllers(self) -> list[Controller]:
        """Return the controllers to load beside the one that moves the robot."""
        return []


def require_details(bus: str, drives: Drives) -> None:
    """Check what the plugins need and cannot ask the drives for."""
    keys = ("eds",) if bus == "canopen" else ("vendor_id", "product_id")
    for axis in drives.axes:
        if missing := [key for key in ("rated_torque", *keys) if not getattr(axis, key)]:
            raise InputError(
                f"{bus} under ros2_control needs {' and '.join(missing)} for {axis.name}"
            )
    interpolation_period(drives.rate)
    if bus == "canopen":
        require_capacity(drives, pdos=3)


def hardware_parameters(bus: str, drives: Drives, folder: Path) -> dict[str, Any]:
    """Return the <param> values of <hardware>."""
    if bus == "ethercat":
        return {"master_id": 0, "control_frequency": round(drives.rate)}
    return {
        "bus_config": folder / "bus.yml",
        "master_config": folder / "master.dcf",
        "can_interface_name": drives.channel,
        "master_bin": '""',
    }


def describe_joint(joint: Element, bus: str, drives: Drives, index: int, folder: Path) -> None:
    """Tie a <joint> to its drive."""
    node = drives.axes[index].node
    if bus == "canopen":
        add(joint, "param", f"drive_{node}", name="device_name")
        return
    module = add(joint, "ec_module", name=f"drive_{node}")
    add(module, "plugin", "ethercat_generic_plugins/EcCiA402Drive")
    values = {
        "alias": 0,
        "position": node,
        "mode_of_operation": _mode(drives),
        "slave_config": folder / f"drive_{node}.yaml",
    }
    for key, value in values.items():
        add(module, "param", value, name=key)


def files(bus: str, drives: Drives, folder: Path) -> dict[str, Any]:
    """Return the content of each YAML file, by its name."""
    if bus == "ethercat":
        return {f"drive_{axis.node}.yaml": _ethercat_drive(axis, drives) for axis in drives.axes}
    master = {
        "node_id": obj.MASTER_NODE,
        "driver": "ros2_canopen::MasterDriver",
        "package": "canopen_master_driver",
        "baudrate": round(drives.bitrate / 1000),
        "sync_period": round(1e6 / drives.rate),
        "heartbeat_producer": max(round(250 * drives.timeout), 1),
        "heartbeat_multiplier": 4,
    }
    nodes = {f"drive_{axis.node}": _canopen_drive(axis, drives) for axis in drives.axes}
    return {"bus.yml": {"options": {"dcf_path": str(folder)}, "master": master, **nodes}}


def _mode(drives: Drives) -> int:
    return obj.CYCLIC_TORQUE if drives.torque_mode else obj.CYCLIC_POSITION


def _cycle(drives: Drives) -> list[dict[str, Any]]:
    values = interpolation_period(drives.rate)
    return [
        {"index": obj.INTERPOLATION_PERIOD, "sub_index": n, "value": v}
        for n, v in enumerate(values, 1)
    ]


def _canopen_drive(axis: Axis, drives: Drives) -> dict[str, Any]:
    def pdos(*mappings: list[int]) -> dict[int, Any]:
        used = {
            number: {
                "enabled": True,
                "cob_id": "auto",
                "transmission": 1,
                "mapping": [{"index": i, "sub_index": 0} for i in mapping],
            }
            for number, mapping in enumerate(mappings, 1)
        }
        return {number: used.get(number, {"enabled": False}) for number in (1, 2, 3, 4)}

    target = obj.TARGET_TORQUE if drives.torque_mode else obj.TARGET_POSITION
    return {
        "node_id": axis.node,
        "dcf": str(axis.eds),
        "driver": "ros2_canopen::Cia402Driver",
        "package": "canopen_402_driver",
        "period": max(round(1000 / drives.rate), 1),
        "effort_mode" if drives.torque_mode else "position_mode": _mode(drives),
        "heartbeat_producer": max(round(250 * drives.timeout), 1),
        "heartbeat_consumer": True,
        "scale_pos_to_dev": axis.counts,
        "offset_pos_to_dev": -axis.offset * axis.counts,
        "scale_pos_from_dev": 1 / axis.counts,
        "offset_pos_from_dev": axis.offset,
        "scale_vel_from_dev": 1 / axis.counts,
        "scale_eff_from_dev": axis.rated_torque * axis.turns / 1000,
        "sdo": _cycle(drives),
        "rpdo": pdos([obj.CONTROLWORD, obj.MODE, target]),
        "tpdo": pdos([obj.STATUSWORD, obj.MODE_DISPLAY, obj.TORQUE], [obj.POSITION, obj.VELOCITY]),
    }


def _ethercat_drive(axis: Axis, drives: Drives) -> dict[str, Any]:
    def channel(index: int, kind: str, **details: Any) -> dict[str, Any]:
        return {"index": index, "sub_index": 0, "type": kind, **details}

    per_mille = axis.rated_torque * axis.turns / 1000
    if drives.torque_mode:
        target = channel(
            obj.TARGET_TORQUE, "int16", command_interface="effort", default=0, factor=1 / per_mille
        )
    else:
        scaling = {"factor": axis.counts, "offset": -axis.offset * axis.counts}
        target = channel(
            obj.TARGET_POSITION,
            "int32",
            command_interface="position",
            default=float("nan"),
            **scaling,
        )
    commands = [
        channel(obj.CONTROLWORD, "uint16", default=0),
        target,
        channel(obj.MODE, "int8", default=_mode(drives)),
    ]
    states = [
        channel(obj.STATUSWORD, "uint16"),
        channel(
            obj.POSITION,
            "int32",
            state_interface="position",
            factor=1 / axis.counts,
            offset=axis.offset,
        ),
        channel(obj.VELOCITY, "int32", state_interface="velocity", factor=1 / axis.counts),
        channel(obj.TORQUE, "int16", state_interface="effort", factor=per_mille),
        channel(obj.MODE_DISPLAY, "int8"),
    ]
    return {
        "vendor_id": axis.vendor_id,
        "product_id": axis.product_id,
        "assign_activate": 0x0300,
        "auto_fault_reset": False,
        "sdo": [
            entry | {"type": kind}
            for entry, kind in zip(_cycle(drives), ("uint8", "int8"), strict=True)
        ],
        "rpdo": [{"index": obj.RPDO_MAP, "channels": commands}],
        "tpdo": [{"index": obj.TPDO_MAP, "channels": states}],
    }
