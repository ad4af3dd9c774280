"""What ethercat_driver_ros2 reads, and the controllers that reach each drive's state machine.

The drives are generic slaves. The plugin for CiA 402 drives enables each one as soon as the bus
starts, with no torque to carry the robot, and takes it out of a quick stop again.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

from pkm_description.xml import add

from ..cia402 import objects as obj
from ..cia402.settings import interpolation_period, mode_of
from ..drives_file import Axis, Drives
from .controllers import Controller

CONTROL_WORDS, STATUS_WORDS = "control_words", "status_words"
"""The two controllers. The second's `joint_states` have the statuswords for positions."""

_TYPES = {"b": "int8", "h": "int16", "H": "uint16", "i": "int32"}
_DISTRIBUTED_CLOCK_SYNC0 = 0x0300
_STATUS_RATE = 200


class EthercatFiles:
    """The hardware is active from the start and stays so, since it cannot be started twice."""

    def __init__(self, drives: Drives) -> None:
        self._drives = drives
        self.velocity_units = [axis.velocity_unit or 1.0 for axis in drives.axes]

    def describe(self, system: Element, folder: Path) -> None:
        """Complete the <ros2_control> element."""
        hardware = system.findall("hardware")[0]
        add(hardware, "plugin", "ethercat_driver/EthercatDriver")
        add(hardware, "param", 0, name="master_id")
        add(hardware, "param", round(self._drives.rate), name="control_frequency")
        for joint, axis in zip(system.findall("joint"), self._drives.axes, strict=True):
            add(joint, "command_interface", name="control_word")
            add(joint, "state_interface", name="status_word")
            module = add(joint, "ec_module", name=f"drive_{axis.node}")
            add(module, "plugin", "ethercat_generic_plugins/GenericEcSlave")
            add(module, "param", 0, name="alias")
            add(module, "param", axis.node, name="position")
            add(module, "param", folder / f"drive_{axis.node}.yaml", name="slave_config")

    def controllers(self) -> list[Controller]:
        """Return the controllers of the controlwords and the statuswords."""
        motors, rate = [axis.name for axis in self._drives.axes], round(self._drives.rate)
        status: dict[str, object] = {
            "joints": motors,
            "interfaces": ["status_word", "velocity"],
            "map_interface_to_joint_state": {"position": "status_word"},
            "use_local_topics": True,
            "publish_dynamic_joint_states": False,
            "update_rate": max(n for n in range(1, _STATUS_RATE + 1) if rate % n == 0),
        }
        control: dict[str, object] = {"joints": list(motors), "interface_name": "control_word"}
        return [
            Controller(STATUS_WORDS, "joint_state_broadcaster/JointStateBroadcaster", status),
            Controller(
                CONTROL_WORDS, "forward_command_controller/ForwardCommandController", control
            ),
        ]

    def files(self, _: Path) -> dict[str, object]:
        """Return each drive's file."""
        return {
            f"drive_{axis.node}.yaml": self._drive(axis, unit)
            for axis, unit in zip(self._drives.axes, self.velocity_units, strict=True)
        }

    def _drive(self, axis: Axis, velocity_unit: float) -> dict[str, object]:
        per_mille = axis.rated_torque * axis.turns / 1000
        if self._drives.torque_mode:
            target = _channel(
                obj.TARGET_TORQUE, command_interface="effort", default=0, factor=1 / per_mille
            )
        else:
            scaling = {"factor": axis.counts, "offset": -axis.offset * axis.counts}
            target = _channel(obj.TARGET_POSITION, command_interface="position", **scaling)
        commands = [
            _channel(obj.CONTROLWORD, command_interface="control_word", default=0),
            target,
            _channel(obj.MODE, default=mode_of(self._drives)),
        ]
        states = [
            _channel(obj.STATUSWORD, state_interface="status_word"),
            _channel(
                obj.POSITION, state_interface="position", factor=1 / axis.counts, offset=axis.offset
            ),
            _channel(obj.VELOCITY, state_interface="velocity", factor=velocity_unit / axis.counts),
            _channel(obj.TORQUE, state_interface="effort", factor=per_mille),
        ]
        value, exponent = interpolation_period(self._drives.rate)
        # A refused setting is only logged, so the preferred option code goes last.
        settings = [
            (obj.INTERPOLATION_PERIOD, 1, "uint8", value),
            (obj.INTERPOLATION_PERIOD, 2, "int8", exponent),
            *((obj.QUICK_STOP_OPTION, 0, "int16", n) for n in obj.QUICK_STOP_OPTIONS[::-1]),
            *(
                (obj.ABORT_CONNECTION_OPTION, 0, "int16", n)
                for n in obj.ABORT_CONNECTION_OPTIONS[::-1]
            ),
        ]
        return {
            "vendor_id": axis.vendor_id,
            "product_id": axis.product_id,
            "assign_activate": _DISTRIBUTED_CLOCK_SYNC0,
            "sdo": [{"index": i, "sub_index": s, "type": t, "value": v} for i, s, t, v in settings],
            "rpdo": [{"index": obj.RPDO_MAP, "channels": commands}],
            "tpdo": [{"index": obj.TPDO_MAP, "channels": states}],
        }


def _channel(index: int, **details: object) -> dict[str, object]:
    return {"index": index, "sub_index": 0, "type": _TYPES[obj.FORMATS[index]], **details}
