"""Everything that ros2_control needs to run a robot, generated from its description."""

import logging
import math
import os
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from pkm_core.errors import InputError
from pkm_core.files import write_whole
from pkm_description import edit
from pkm_description.formats.gazebo import gazebo_urdf
from pkm_description.formats.urdf import stock_urdf
from pkm_description.gravity import gravity_vector
from pkm_description.xml import add, to_text
from pkm_dynamics import Dynamics

from ..back_ends import TOPIC_RATE, BackEnd
from ..gains import Timing, joint_gains
from .controllers import Controller
from .described import read_blocks
from .field_buses import FieldBus
from .shared_memory import memory_path

SYSTEM = "pkm"
CONTROLLER, BROADCASTER = "joint_trajectory_controller", "joint_state_broadcaster"
PROJECTED = "projected_controller"

_PROJECTED_PLUGIN = "pkm/ProjectedController"
# Through shared memory the drive sets the pace, so that rate is only a bound.
_RATES = {"mock": 500, "topic": TOPIC_RATE, "gazebo": 2500, "shared_memory": 4000}
_PLUGINS = {
    "mock": "mock_components/GenericSystem",
    "topic": "joint_state_topic_hardware_interface/JointStateTopicSystem",
    "gazebo": "gz_ros2_control/GazeboSimSystem",
    "shared_memory": "pkm/SharedMemorySystem",
}
_STATES = ["position", "velocity", "effort"]
_BROADCAST_RATE = 100


def control_namespace(namespace: str) -> str:
    """Return ros2_control's namespace, which is `control` below the robot's."""
    return "/" + "/".join([*filter(None, namespace.split("/")), "control"])


def plugins_installed() -> bool:
    """Tell whether pluginlib will find pkm's plugins, which only colcon builds."""
    index = "share/ament_index/resource_index/controller_interface__pluginlib__plugin"
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        for entry in Path(prefix, index).glob("pkm*"):
            files = (Path(prefix, line) for line in entry.read_text().split())
            if any(file.is_file() and _PROJECTED_PLUGIN in file.read_text() for file in files):
                return True
    return False


class ControlSetup:
    """Efforts come from pkm's projected controller, and all else from the trajectory controller."""

    def __init__(self, dynamics: Dynamics, back_end: BackEnd, namespace: str = "") -> None:
        robot, name = dynamics.robot, back_end.name
        if not back_end.uses_ros2_control:
            hint = "; set `master: ros2_control` in its drives file" * (name == "canopen")
            raise InputError(f"{name} hardware runs without ros2_control{hint}")
        if name == "gazebo" and any(gravity_vector(dynamics.gravity) != gravity_vector(True)):
            raise InputError(f"Gazebo's world has the Earth's gravity, not {dynamics.gravity}")
        self.dynamics, self.back_end = dynamics, back_end
        self.namespace = control_namespace(namespace)
        bus = self.bus = FieldBus(name, back_end.drives) if back_end.drives else None
        described = self.described = read_blocks(robot) if name == "description" else None
        self.components = described.components if described else [SYSTEM]
        """The names of the hardware components that hold the motors."""
        self.states = described.states if described else _STATES
        self.commands = self._commands()
        """The command interfaces."""
        self.rate = bus.rate if bus else described.rate if described else _RATES[name]
        if back_end.served and back_end.served.drives:
            self.rate = min(self.rate, round(4 * back_end.served.drives.rate))
        self.home = robot.inverse_kinematics(robot.home)
        self.zero = self.home * (name == "gazebo")
        """The motor positions that ros2_control calls zero."""
        self.effort_units = bus.effort_units if bus else np.ones(len(robot.motors))
        """What ros2_control takes for one N m or N of command."""
        # Gazebo takes a command in its next step. Others send it on, and act on it a cycle later.
        cycles = {"gazebo": 0, "topic": 1}.get(name, 2)
        self.fit(Timing(1 / self.rate, cycles / self.rate), self.commands == ["effort"])

    def fit(self, timing: Timing, takes_effort: bool) -> None:
        """Choose the controller for a drive. One behind shared memory is known only once open."""
        self.timing, self.takes_effort = timing, takes_effort
        projected = takes_effort and (self.needs_plugins or plugins_installed())
        self.controller = PROJECTED if projected else CONTROLLER
        """The name of the controller that moves the robot."""
        if takes_effort and self.dynamics.envelope.one_sided:
            raise InputError(
                "ros2_control's controllers would let a one-sided motor reverse; command "
                "positions, or use hardware that runs pkm's own loop: sim, canopen or a Drive"
            )
        if projected and self.dynamics.joint_forces:
            logging.getLogger("pkm").warning(
                "the projected controller stops within the motors' limits, but not the rods'"
            )

    def _commands(self) -> list[str]:
        if self.described:
            return [self.described.command]
        if self.bus:
            return ["effort" if self.bus.takes_effort else "position"]
        if (served := self.back_end.served) and served.name != "sim":
            return ["position", "effort"]
        return ["position", "velocity"] if self.back_end.name == "mock" else ["effort"]

    @property
    def needs_plugins(self) -> bool:
        """Whether the trajectory controller cannot stand in for pkm's plugins."""
        return self.back_end.name in ("gazebo", "shared_memory")

    @property
    def patience(self) -> float:
        """How long ros2_control may stand still, s. Gazebo may be paused."""
        if served := self.back_end.served:
            return 0.5 + served.timeout
        return math.inf if self.back_end.name == "gazebo" else 0.5

    def memory(self, what: str) -> Path:
        """Return the shared memory of the `drive` or of the `controller`."""
        return memory_path(self.namespace, what)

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
        if self.described:
            return to_text(root)
        edit.remove(root, "ros2_control")
        system = add(root, "ros2_control", name=SYSTEM, type="system")
        hardware = add(system, "hardware")
        for index, motor in enumerate(robot.motors):
            _add_joint(system, motor, self.commands, self.home[index] - self.zero[index])
        if self.bus:
            self.bus.describe(system, folder)
            return to_text(root)
        add(hardware, "plugin", _PLUGINS[name])
        for key, value in self._hardware_parameters().items():
            add(hardware, "param", value, name=key)
        if name == "shared_memory":
            add(add(system, "gpio", name="drive"), "state_interface", name="time")
        if name == "gazebo":
            self._add_gazebo_plugin(root, system, folder)
        return to_text(root)

    def _add_gazebo_plugin(self, root: Element, system: Element, folder: Path) -> None:
        # DART has no mimic joints; gz_ros2_control drives those that are listed with their leaders.
        for follower in root.findall("joint[mimic]"):
            for name in (follower.findall("mimic")[0].attrib["joint"], follower.attrib["name"]):
                if name not in [joint.get("name") for joint in system.findall("joint")]:
                    _add_joint(system, name, [], 0.0)
        kind = "gz_ros2_control::GazeboSimROS2ControlPlugin"
        plugin = add(add(root, "gazebo"), "plugin", filename="gz_ros2_control-system", name=kind)
        add(plugin, "parameters", folder / "controllers.yaml")
        add(add(plugin, "ros"), "namespace", self.namespace)

    def _hardware_parameters(self) -> dict[str, object]:
        if self.back_end.name == "shared_memory":
            return {"memory": self.memory("drive")}
        if self.back_end.name != "topic":
            return {}
        return {
            "joint_commands_topic": f"{self.namespace}/plant_commands",
            "joint_states_topic": f"{self.namespace}/plant_states",
            "trigger_joint_command_threshold": -1,
        }

    def parameters(self) -> dict[str, Any]:
        """Return the parameters of the controller manager, and of every controller that suits."""
        controllers = self._suitable_controllers()
        manager: dict[str, object] = {"update_rate": self.rate}
        manager |= {each.name: {"type": each.kind} for each in controllers}
        if self.bus:
            manager |= self.bus.manager_parameters(SYSTEM)
        elif self.described or self.back_end.served:
            manager["hardware_components_initial_state"] = {"inactive": list(self.components)}
        if self.back_end.served and not self.back_end.real:
            manager["thread_priority"] = 0  # a simulation in lockstep must not starve the nodes
        if self.described and self.takes_effort:
            # So that the weight is commanded by the time that the brakes open.
            manager["defaults"] = {"allow_controller_activation_with_inactive_hardware": True}
        nodes = {"controller_manager": manager} | {c.name: c.parameters for c in controllers}
        return {
            f"{self.namespace}/{node}": {"ros__parameters": values}
            for node, values in nodes.items()
            if values
        }

    def controllers(self) -> list[Controller]:
        """Return the controllers to load."""
        unused = CONTROLLER if self.controller == PROJECTED else PROJECTED
        return [each for each in self._suitable_controllers() if each.name != unused]

    def _suitable_controllers(self) -> list[Controller]:
        slower: dict[str, object] = {"update_rate": _BROADCAST_RATE}
        kind = "joint_state_broadcaster/JointStateBroadcaster"
        return [
            Controller(BROADCASTER, kind, {} if self.rate % _BROADCAST_RATE else slower),
            self._trajectory_controller(),
            *([self._projected_controller()] if "effort" in self.commands else []),
            *(self.bus.controllers() if self.bus else []),
        ]

    def _projected_controller(self) -> Controller:
        parameters: dict[str, object] = {
            "joints": list(self.dynamics.robot.motors),
            "state_interfaces": list(self.states),
            "memory": str(self.memory("controller")),
        }
        timing: dict[str, dict[str, object]] = {
            "gazebo": {"fixed_step": 1 / self.rate},
            "shared_memory": {"clock_interface": "drive/time"},
            "topic": {"zero_when_stopped": True},
        }
        parameters |= timing.get(self.back_end.name, {})
        return Controller(PROJECTED, _PROJECTED_PLUGIN, parameters, active=False)

    def _trajectory_controller(self) -> Controller:
        motors, bandwidth = self.dynamics.robot.motors, min(0.1 * self.rate, 100.0)
        parameters: dict[str, object] = {
            "joints": list(motors),
            "command_interfaces": list(self.commands),
            "state_interfaces": [name for name in self.states if name != "effort"],
            "interpolate_from_desired_state": True,
            # After a quick stop the motors are not where they were last told to be.
            "set_last_command_interface_value_as_state_on_activation": False,
            # The safety layer judges the tracking, so the controller never aborts on its own.
            "constraints": {"stopped_velocity_tolerance": 0.0},
        }
        if self.commands == ["effort"]:
            gains = joint_gains(self.dynamics, bandwidth) * self.effort_units
            parameters["gains"] = {
                motor: {"p": p, "i": 0.0, "d": d, "ff_velocity_scale": 0.0}
                for motor, (p, d) in zip(motors, gains.T.tolist(), strict=True)
            }
        elif self.commands == ["velocity"]:
            parameters["gains"] = {m: {"p": bandwidth, "ff_velocity_scale": 1.0} for m in motors}
        kind = "joint_trajectory_controller/JointTrajectoryController"
        return Controller(CONTROLLER, kind, parameters, active=False)


def _add_joint(system: Element, name: str, commands: list[str], position: float) -> None:
    joint = add(system, "joint", name=name)
    for command in commands:
        add(joint, "command_interface", name=command)
    for state, value in zip(_STATES, (position, 0.0, 0.0), strict=True):
        add(add(joint, "state_interface", name=state), "param", float(value), name="initial_value")
