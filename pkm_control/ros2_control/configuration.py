"""Everything that ros2_control needs to run a robot, generated from its description."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import yaml
from pkm_description.formats.gazebo import gazebo_urdf

from pkm_core.errors import InputError
from pkm_core.files import write_whole
from pkm_description import edit
from pkm_description.formats.urdf import stock_urdf
from pkm_description.gravity import gravity_vector
from pkm_description.xml import add, to_text
from pkm_dynamics import Dynamics

from ..back_ends import TOPIC_RATE, BackEnd
from ..gains import joint_gains
from .controllers import Controller
from .field_buses import FieldBus

SYSTEM = "pkm"
CONTROLLER, BROADCASTER = "joint_trajectory_controller", "joint_state_broadcaster"

_RATES = {"mock": 500, "topic": TOPIC_RATE, "gazebo": 1000}
_PLUGINS = {
    "mock": "mock_components/GenericSystem",
    "topic": "joint_state_topic_hardware_interface/JointStateTopicSystem",
    "gazebo": "gz_ros2_control/GazeboSimSystem",
}


class ControlSetup:
    """ros2_control runs in the namespace `control`, below the robot's."""

    def __init__(self, dynamics: Dynamics, back_end: BackEnd, namespace: str = "") -> None:
        if not back_end.uses_ros2_control:
            hint = "; set `master: ros2_control` in its drives file" * (back_end.name == "canopen")
            raise InputError(f"{back_end.name} hardware runs without ros2_control{hint}")
        if back_end.name == "gazebo" and any(
            gravity_vector(dynamics.gravity) != gravity_vector(True)
        ):
            raise InputError(f"Gazebo's world has the Earth's gravity, not {dynamics.gravity}")
        self.dynamics, self.back_end = dynamics, back_end
        self.namespace = "/" + "/".join([*filter(None, namespace.split("/")), "control"])
        robot, drives = dynamics.robot, back_end.drives
        bus = self.bus = FieldBus(back_end.name, drives) if drives else None
        self.controller = CONTROLLER
        """The name of the controller that moves the robot."""
        self.rate = bus.rate if bus else _RATES[back_end.name]
        self.takes_effort = bus.takes_effort if bus else back_end.name != "mock"
        self.home = robot.inverse_kinematics(robot.home)
        self.zero = self.home * (back_end.name == "gazebo")
        """The motor positions that ros2_control calls zero."""
        self.effort_units = bus.effort_units if bus else np.ones(len(robot.motors))
        """What ros2_control takes for one N m or N of command."""

    @property
    def commands(self) -> list[str]:
        """The command interfaces."""
        if self.takes_effort:
            return ["effort"]
        return ["position", "velocity"] if self.back_end.name == "mock" else ["position"]

    def write(self, folder: Path) -> None:
        """Write ros2_control.urdf, controllers.yaml, and the field bus's files."""
        folder = folder.absolute()
        contents: dict[str, Any] = {
            "ros2_control.urdf": self.urdf(folder),
            "controllers.yaml": self.parameters(),
        }
        for name, content in (contents | (self.bus.files(folder) if self.bus else {})).items():
            if not isinstance(content, str):
                content = yaml.safe_dump(content, sort_keys=False, default_flow_style=None)
            write_whole(folder / name, content)

    def urdf(self, folder: Path) -> str:
        """Return the description with its <ros2_control> block."""
        robot, name = self.dynamics.robot, self.back_end.name
        root = (
            gazebo_urdf(robot.solver.assembled, self.dynamics.payload)
            if name == "gazebo"
            else stock_urdf(robot.description)
        )
        edit.remove(root, "ros2_control")
        system = add(root, "ros2_control", name=SYSTEM, type="system")
        hardware = add(system, "hardware")
        for index, motor in enumerate(robot.motors):
            _add_joint(system, motor, self.commands, self.home[index] - self.zero[index])
        if self.bus:
            self.bus.describe(system, folder)
        else:
            add(hardware, "plugin", _PLUGINS[name])
            for key, value in self._hardware_parameters().items():
                add(hardware, "param", value, name=key)
        if name == "gazebo":
            # DART has no mimic joints; gz_ros2_control drives those that are listed.
            for follower in root.findall("joint[mimic]"):
                _add_joint(system, follower.attrib["name"], [], 0.0)
            kind = "gz_ros2_control::GazeboSimROS2ControlPlugin"
            plugin = add(
                add(root, "gazebo"), "plugin", filename="gz_ros2_control-system", name=kind
            )
            add(plugin, "parameters", folder / "controllers.yaml")
            add(add(plugin, "ros"), "namespace", self.namespace)
        return to_text(root)

    def _hardware_parameters(self) -> dict[str, Any]:
        if self.back_end.name != "topic":
            return {}
        return {
            "joint_commands_topic": f"{self.namespace}/plant_commands",
            "joint_states_topic": f"{self.namespace}/plant_states",
            "trigger_joint_command_threshold": -1,
        }

    def parameters(self) -> dict[str, Any]:
        """Return the parameters of the controller manager and its controllers."""
        controllers = self.controllers()
        manager: dict[str, object] = {"update_rate": self.rate}
        manager |= {each.name: {"type": each.kind} for each in controllers}
        if self.bus:
            manager |= self.bus.manager_parameters(SYSTEM)
        nodes = {"controller_manager": manager} | {c.name: c.parameters for c in controllers}
        return {
            f"{self.namespace}/{node}": {"ros__parameters": values}
            for node, values in nodes.items()
            if values
        }

    def controllers(self) -> list[Controller]:
        """Return the controllers to load."""
        motors = self.dynamics.robot.motors
        controller: dict[str, Any] = {
            "joints": list(motors),
            "command_interfaces": self.commands,
            "state_interfaces": ["position", "velocity"],
            "interpolate_from_desired_state": True,
            # The safety layer judges the tracking, so the controller never aborts on its own.
            "constraints": {"stopped_velocity_tolerance": 0.0},
        }
        if self.takes_effort:
            gains = joint_gains(self.dynamics, min(0.1 * self.rate, 100.0)) * self.effort_units
            controller["gains"] = {
                motor: {"p": p, "i": 0.0, "d": d, "ff_velocity_scale": 0.0}
                for motor, (p, d) in zip(motors, gains.T.tolist(), strict=True)
            }
        kind = "joint_trajectory_controller/JointTrajectoryController"
        return [
            Controller(BROADCASTER, "joint_state_broadcaster/JointStateBroadcaster"),
            Controller(CONTROLLER, kind, controller, active=False),
            *(self.bus.controllers() if self.bus else []),
        ]


def _add_joint(system: Element, name: str, commands: list[str], position: float) -> Element:
    joint = add(system, "joint", name=name)
    for command in commands:
        add(joint, "command_interface", name=command)
    for state, value in (("position", position), ("velocity", 0.0), ("effort", 0.0)):
        add(add(joint, "state_interface", name=state), "param", float(value), name="initial_value")
    return joint
