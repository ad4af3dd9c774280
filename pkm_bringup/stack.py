"""The process table. `pkm up` and `ros2 launch` both start exactly this."""

import os
import re
import socket
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import yaml

from pkm_control.back_ends import BackEnd
from pkm_control.ros2_control.described import has_blocks
from pkm_core.arrays import as_number
from pkm_core.errors import InputError, PkmError, unknown
from pkm_core.exclusive import claim
from pkm_core.files import write_whole
from pkm_kinematics import Robot

from .control_processes import ros2_control_processes
from .process import Options, Process, node_executable
from .rviz import rviz_processes


def reserve(options: Options) -> socket.socket | None:
    """Keep the namespace for this stack while the result lives. Raises BusyError if it is taken."""
    return claim("a robot", "/" + options.namespace.strip("/"))


def environment(options: Options) -> dict[str, str]:
    """Return the variables to add. ROS's own set-up asks for SUBNET, so that is not inherited."""
    if options.discovery not in ("localhost", "subnet"):
        raise InputError(unknown("discovery", options.discovery, ("localhost", "subnet")))
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": options.discovery.upper(),
        "PYTHONUNBUFFERED": "1",
        "AMENT_PREFIX_PATH": os.environ.get("AMENT_PREFIX_PATH") or sys.prefix,
    }
    if peers := options.peers.replace(",", " ").replace(";", " ").split():
        variables["ROS_STATIC_PEERS"] = ";".join(peers)
    return variables


def processes(
    robot: Robot, options: Options, folder: Path, note: Callable[[str], None] = print
) -> list[Process]:
    """Check the options, write the nodes' files into `folder`, and list what to start."""
    namespace = "/" + options.namespace.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII):
        raise InputError(
            f"a namespace has letters, digits and underscores, got {options.namespace!r}"
        )
    if not 0 <= options.port < 2**16 or not (options.speed == 0 or 0.001 <= options.speed <= 1):
        raise InputError("the port must be under 65536, and the speed from 0.001 to 1")
    back_end = BackEnd.choose(options.hardware, robot, options.drives, options.plant)
    if unused := back_end.unused_plant_keys:
        note(f"The drives file sets the bus, so the plant's {', '.join(unused)} go unused.")
    torque = not back_end.drives or back_end.drives.torque_mode
    if options.learn and (back_end.uses_ros2_control or not torque):
        raise InputError("learning needs pkm's own loop, on drives in torque mode")
    if options.hardware in ("sim", "topic", "gazebo"):
        robot.description.require_masses("a simulation", options.payload)
    write_whole(folder / "robot.urdf", robot.urdf)
    if options.hardware == "sim" and has_blocks(robot):
        note("This is a simulation. The hardware `description` runs the robot's <ros2_control>.")
    simulated_time = back_end.name == "gazebo"
    common: dict[str, object] = {
        "robot": str(folder / "robot.urdf"),
        "payload": as_number(options.payload, "payload"),
    }
    common |= {"use_sim_time": True} if simulated_time else {}
    if options.scene:
        robot.in_scene(options.scene)  # a wrong file is refused before anything starts
        common["scene"] = os.path.abspath(os.path.expanduser(options.scene))

    def node(name: str, **parameters: object) -> Process:
        file = folder / f"{name}.yaml"
        write_whole(
            file,
            yaml.safe_dump({"/**": {"ros__parameters": common | parameters}}, allow_unicode=True),
        )
        command = [
            sys.executable,
            str(node_executable(name)),
            "--ros-args",
            "-r",
            f"__ns:={namespace}",
            "--params-file",
            str(file),
        ]
        return Process(name, command, announces=True, optional=name in ("viewer", "demo", "cell"))

    control = {
        "hardware": options.hardware,
        "speed": options.speed or back_end.speed,
        "folder": str(folder),
    }
    control |= {"drives": str(back_end.file)} if back_end.file else {}
    control |= {"plant": options.plant_path, "learn": options.learn}
    table = [
        node("kinematics"),
        node("dynamics"),
        node("planner"),
        node("controller", **control),
        node("state"),
    ]
    if back_end.uses_ros2_control:
        table += ros2_control_processes(robot, options, back_end, folder, node, note)
    if options.viewer:
        if not find_spec("viser"):
            raise PkmError("the browser view needs viser: pip install viser")
        table.append(node("viewer", port=options.port))
    if options.demo:
        table.append(node("demo"))
    if options.cell:
        _check_cell(robot, options, back_end)
        table.append(node("cell", speed=control["speed"]))
    table += rviz_processes(robot, options, folder, node, note)
    return table


def _check_cell(robot: Robot, options: Options, back_end: BackEnd) -> None:
    if options.demo:
        raise InputError("choose the demo or the cell, not both")
    if back_end.uses_ros2_control:
        raise InputError("the cell needs pkm's own loop; ros2_control cannot alter a move")
    if not {"x", "y", "z"} <= set(robot.axes):
        raise InputError(f"the cell needs the axes x, y and z, and {robot.name} lacks one")
