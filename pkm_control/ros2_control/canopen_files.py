"""What ros2_canopen reads: its part of the description, the bus's file and the drives' sheets."""

import logging
from pathlib import Path
from xml.etree.ElementTree import Element

from pkm_core.errors import InputError
from pkm_description.xml import add

from ..cia402 import objects as obj
from ..cia402.eds import DataSheet, Key, read_eds
from ..cia402.settings import interpolation_period, mode_of, require_capacity, velocity_unit
from ..drives_file import Axis, Drives

_REPORTED = ([obj.STATUSWORD, obj.MODE_DISPLAY, obj.TORQUE], [obj.POSITION, obj.VELOCITY])
_BOOT_TIMEOUT_MS = 10_000


def device_name(axis: Axis) -> str:
    """Name a drive's entry in the bus's file, and so its ROS node."""
    return f"drive_{axis.node}"


def target_of(drives: Drives) -> int:
    """Return the object that carries the command."""
    return obj.TARGET_TORQUE if drives.torque_mode else obj.TARGET_POSITION


class CanopenFiles:
    """A drive does not boot if it refuses one setting, so each gets only what its EDS has."""

    def __init__(self, drives: Drives) -> None:
        require_capacity(drives, pdos=1 + len(_REPORTED))
        self._drives = drives
        self._sheets = [
            read_eds(axis.eds, axis.node) if axis.eds and axis.eds.exists() else None
            for axis in drives.axes
        ]
        self._devices = [
            _Device(drives, *pair) for pair in zip(drives.axes, self._sheets, strict=True)
        ]
        self.velocity_units = [device.velocity_unit for device in self._devices]

    def describe(self, system: Element, folder: Path) -> None:
        """Complete the <ros2_control> element."""
        hardware = system.findall("hardware")[0]
        add(hardware, "plugin", "canopen_ros2_control/RobotSystem")
        values = {
            "bus_config": folder / "bus.yml",
            "master_config": folder / "master.dcf",
            "can_interface_name": self._drives.channel,
            "master_bin": '""',
        }
        for key, value in values.items():
            add(hardware, "param", value, name=key)
        for joint, axis in zip(system.findall("joint"), self._drives.axes, strict=True):
            add(joint, "param", device_name(axis), name="device_name")

    def files(self, folder: Path) -> dict[str, object]:
        """Return bus.yml, and a copy of each EDS: ros2_canopen looks for them in one folder."""
        drives = self._drives
        bus: dict[str, object] = {
            "options": {"dcf_path": str(folder), "heartbeat_multiplier": 4},
            "master": {
                "node_id": obj.MASTER_NODE,
                "driver": "ros2_canopen::MasterDriver",
                "package": "canopen_master_driver",
                "baudrate": round(drives.bitrate / 1000),
                "sync_period": round(1e6 / drives.rate),
                "heartbeat_producer": _heartbeat(drives),
            },
        }
        files: dict[str, object] = {"bus.yml": bus}
        missing = set()
        for axis, sheet, device in zip(drives.axes, self._sheets, self._devices, strict=True):
            bus[device_name(axis)] = device.entry
            if sheet:
                files[f"{device_name(axis)}.eds"] = sheet.text
            else:
                missing.add(str(axis.eds))
        if missing:
            logging.getLogger(__name__).warning(
                "there is no %s, so bus.yml assumes a drive with every standard object, and is "
                "not ready to run",
                " or ".join(sorted(missing)),
            )
        return files


def _heartbeat(drives: Drives) -> int:
    return max(round(250 * drives.timeout), 1)


class _Device:
    """One drive's entry in bus.yml. With no sheet, it has every object, at zero."""

    def __init__(self, drives: Drives, axis: Axis, sheet: DataSheet | None) -> None:
        self._drives, self._axis, self._sheet = drives, axis, sheet
        stated = velocity_unit(axis, self._default((obj.VELOCITY_UNIT, 0)))
        self.velocity_unit = axis.velocity_unit or stated or 1.0
        if not self._takes((obj.CONSUMER_HEARTBEAT, 1), obj.MASTER_NODE << 16):
            raise self._error("cannot watch a heartbeat (0x1016), so it would run on without us")
        timeout = round(1000 * drives.timeout)
        self.entry = {
            "node_id": axis.node,
            "dcf": f"{device_name(axis)}.eds",
            "driver": "ros2_canopen::Cia402Driver",
            "package": "canopen_402_driver",
            "period": max(round(1000 / drives.rate), 1),
            "boot_timeout_ms": _BOOT_TIMEOUT_MS,
            "sdo_timeout_ms": timeout,
            "non_transmit_timeout": max(timeout, 100),
            "effort_mode" if drives.torque_mode else "position_mode": mode_of(drives),
            "heartbeat_producer": _heartbeat(drives),
            "heartbeat_consumer": True,
            "scale_pos_to_dev": axis.counts,
            "offset_pos_to_dev": -axis.offset * axis.counts,
            "scale_pos_from_dev": 1 / axis.counts,
            "offset_pos_from_dev": axis.offset,
            "scale_vel_from_dev": self.velocity_unit / axis.counts,
            "scale_eff_from_dev": axis.rated_torque * axis.turns / 1000,
            "sdo": self._settings(),
            "rpdo": self._pdos(
                obj.RPDO_SETUP, 0x200, [obj.CONTROLWORD, obj.MODE, target_of(drives)]
            ),
            "tpdo": self._pdos(obj.TPDO_SETUP, 0x180, *_REPORTED),
        }

    def _has(self, key: Key) -> bool:
        return self._sheet is None or key in self._sheet.entries

    def _default(self, key: Key) -> int:
        return self._sheet.entries[key].default if self._sheet and self._has(key) else 0

    def _takes(self, key: Key, value: int) -> bool:
        if self._sheet is None:
            return True
        entry = self._sheet.entries.get(key)
        return entry is not None and entry.writable and entry.allows(value)

    def _settings(self) -> list[dict[str, int]]:
        value, exponent = interpolation_period(self._drives.rate)
        choices: dict[Key, tuple[int, ...]] = {
            # With any other homing method, each drive would home by itself as it is enabled.
            (obj.HOMING_METHOD, 0): (0,),
            (obj.QUICK_STOP_OPTION, 0): obj.QUICK_STOP_OPTIONS,
            (obj.ABORT_CONNECTION_OPTION, 0): obj.ABORT_CONNECTION_OPTIONS,
            (obj.INTERPOLATION_PERIOD, 1): (value,),
            (obj.INTERPOLATION_PERIOD, 2): (exponent,),
        }
        values = {}
        for key, options in choices.items():
            # A sheet seldom lists the codes that a drive takes, but its default is one of them.
            options = (self._default(key),) if self._default(key) in options else options
            if taken := [option for option in options if self._takes(key, option)]:
                values[key] = taken[0]
            elif self._has(key) and self._default(key) not in options:
                raise self._error(f"takes none of {options} for 0x{key[0]:04X}:{key[1]}")
        if self._takes((obj.CYCLE_PERIOD, 0), cycle := round(1e6 / self._drives.rate)):
            values[obj.CYCLE_PERIOD, 0] = cycle
        return [{"index": i, "sub_index": s, "value": v} for (i, s), v in values.items()]

    def _pdos(self, first: int, base: int, *mappings: list[int]) -> dict[int, object]:
        """Use the first PDOs, and switch the drive's others off."""
        pdos: dict[int, object] = {}
        for n in range(4):
            # dcfgen's `auto` would clear bit 30, which some drives insist on.
            flags = self._default((first + n, 1)) & obj.NO_REMOTE_REQUEST
            cob_id = flags | base + 0x100 * n + self._axis.node
            if n < len(mappings):
                for key in ((first + n, 1), *((index, 0) for index in mappings[n])):
                    if not self._has(key):
                        raise self._error(f"lacks object 0x{key[0]:04X}, which ros2_canopen needs")
                mapping = [{"index": index, "sub_index": 0} for index in mappings[n]]
                pdos[n + 1] = {"cob_id": cob_id, "transmission": 1, "mapping": mapping}
            elif self._has((first + n, 1)) and not self._default((first + n, 1)) & obj.PDO_INVALID:
                # With `enabled: false` alone, the master would go on sending it.
                cob_id = self._default((first + n, 1)) or cob_id
                pdos[n + 1] = {"cob_id": cob_id | obj.PDO_INVALID}
        return pdos

    def _error(self, cause: str) -> InputError:
        return InputError(f"by {self._axis.eds}, the drive of {self._axis.name} {cause}")
