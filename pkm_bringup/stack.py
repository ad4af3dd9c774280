"""The process table. `pkm up` and `ros2 launch` both start exactly this."""

import os
import re
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from pkm_control.back_ends import BackEnd
from pkm_core.arrays import as_number
from pkm_core.errors import InputError, PkmError, unknown
from pkm_core.exclusive import claim
from pkm_core.files import share_directory, write_whole
from pkm_kinematics import Robot


@dataclass(frozen=True)
class Options:
    """What the user can choose. `speed` of zero is the back end's own."""

    hardware: str = "sim"
    drives: str = ""
    payload: float = 0.0
    speed: float = 0.0
    namespace: str = ""
    demo: bool = False
    viewer: bool = False
    port: int = 8080
    rviz: bool = False
    discovery: str = "localhost"
    peers: str = ""


@dataclass(frozen=True)
class Process:
    """The stack ends when a process does, unless it is `optional`, or `transient` and succeeded."""

    name: str
    command: list[str]
    transient: bool = False
    announces: bool = False
    """Whether it logs "ready" when it is."""
    optional: bool = False
    """A view or a client, whose end must not stop a robot."""


def reserve(options: Options) -> socket.socket | None:
    """Keep the namespace for this stack while the result lives. Raises BusyError if it is taken."""
    return claim("a robot", "/" + options.namespace.strip("/"))


def rviz_obstacle() -> str | None:
    """Say why RViz cannot start, if it cannot."""
    try:
        executable("rviz2", "rviz2")
    except PkmError:
        return "it is not installed"
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "there is no display"
    return None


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
    if options.hardware == "gazebo":
        variables |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"pkm_{os.getpid()}"}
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
    back_end = BackEnd.choose(options.hardware, robot, options.drives)
    write_whole(folder / "robot.urdf", robot.urdf)
    common = {"robot": str(folder / "robot.urdf"), "payload": as_number(options.payload, "payload")}

    def node(name: str, **parameters: Any) -> Process:
        file = folder / f"{name}.yaml"
        write_whole(
            file,
            yaml.safe_dump({"/**": {"ros__parameters": common | parameters}}, allow_unicode=True),
        )
        command = [
            sys.executable,
            str(_node_executable(name)),
            "--ros-args",
            "-r",
            f"__ns:={namespace}",
            "--params-file",
            str(file),
        ]
        return Process(name, command, announces=True, optional=name in ("viewer", "demo"))

    control = {
        "hardware": options.hardware,
        "speed": options.speed or back_end.speed,
        "folder": str(folder),
    }
    control |= {"drives": str(back_end.file)} if back_end.file else {}
    table = [
        node("kinematics"),
        node("dynamics"),
        node("planner"),
        node("controller", **control),
        node("state"),
    ]
    if back_end.uses_ros2_control:
        table += _ros2_control(robot, options, back_end, folder)
    if options.hardware == "topic":
        table.append(node("plant"))
    if options.viewer:
        if not find_spec("viser"):
            raise PkmError("the browser view needs viser: pip install viser")
        table.append(node("viewer", port=options.port))
    if options.demo:
        table.append(node("demo"))
    if options.rviz and (obstacle := rviz_obstacle()):
        note(f"Running without RViz, since {obstacle}.")
    elif options.rviz:
        write_whole(folder / "pkm.rviz", rviz_configuration(robot, namespace))
        command = [
            executable("rviz2", "rviz2"),
            "-d",
            str(folder / "pkm.rviz"),
            "--ros-args",
            "-r",
            f"__ns:={namespace}",
        ]
        table.append(Process("rviz", command, optional=True))
    return table


def _node_executable(name: str) -> Path:
    """Take the one that belongs to this code, whatever else the shell has sourced."""
    share = share_directory()
    in_checkout = share / "libexec" / name
    return in_checkout if in_checkout.exists() else share.parents[1] / "lib" / share.name / name


def executable(package: str, name: str) -> str:
    """Find a program of an installed ROS package."""
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if prefix and (path := Path(prefix, "lib", package, name)).is_file():
            return str(path)
    raise PkmError(
        f"this needs the ROS package {package}, which PyPI does not have; "
        f"in a ROS install: sudo apt install ros-jazzy-{package.replace('_', '-')}"
    )


def _program(name: str, source: str) -> str:
    if path := shutil.which(name):
        return path
    raise PkmError(f"this needs the program {name}, from {source}")


def _ros2_control(robot: Robot, options: Options, back_end: BackEnd, folder: Path) -> list[Process]:
    from pkm_control.ros2_control.configuration import BROADCASTER, CONTROLLER, ControlSetup
    from pkm_dynamics import Dynamics

    setup = ControlSetup(Dynamics(robot, options.payload), back_end, options.namespace)
    setup.write(folder)
    inside = ["--ros-args", "-r", f"__ns:={setup.namespace}"]
    spawner = [executable("controller_manager", "spawner"), "--controller-manager-timeout", "60"]
    table = [
        Process("spawn_broadcaster", [*spawner, BROADCASTER, *inside], transient=True),
        Process("spawn_controller", [*spawner, "--inactive", CONTROLLER, *inside], transient=True),
    ]
    if back_end.name == "gazebo":
        # Gazebo runs the controller manager inside itself.
        world, headless = (
            str(share_directory() / "config" / "world.sdf"),
            not os.environ.get("DISPLAY"),
        )
        create = [executable("ros_gz_sim", "create"), "-world", "pkm", "-name", "robot", "-z", "1"]
        clock = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
        return [
            Process(
                "gazebo",
                [_program("gz", "ros-jazzy-ros-gz-sim"), "sim", "-r", *["-s"] * headless, world],
            ),
            Process(
                "spawn_robot", [*create, "-file", str(folder / "ros2_control.urdf")], transient=True
            ),
            Process("clock", [executable("ros_gz_bridge", "parameter_bridge"), clock]),
            *table,
        ]
    if back_end.name == "canopen":
        command = [
            _program("dcfgen", "ros-jazzy-lely-core-libraries"),
            "-d",
            str(folder),
            "-rS",
            "bus.yml",
        ]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise PkmError(f"dcfgen failed: {done.stderr.strip().rpartition(chr(10))[2]}")
    manager = executable("controller_manager", "ros2_control_node")
    return [
        Process(
            "controller_manager",
            [manager, *inside, "--params-file", str(folder / "controllers.yaml")],
        ),
        *table,
    ]


def rviz_configuration(robot: Robot, namespace: str) -> str:
    """Fit the shipped configuration to a robot."""
    content = yaml.safe_load((share_directory() / "config" / "pkm.rviz").read_text())
    manager, prefix = content["Visualization Manager"], namespace.strip("/")
    manager["Global Options"]["Fixed Frame"] = f"{prefix}/{robot.base_frame}".lstrip("/")
    manager["Displays"][0]["TF Prefix"] = prefix
    frames = robot.description.frames(robot.joint_positions(robot.home))
    points = np.array([frame[:3, 3] for frame in frames.values()])
    camera = manager["Views"]["Current"]
    camera["Focal Point"] = dict(zip("XYZ", points.mean(axis=0).tolist(), strict=True))
    camera["Distance"] = 1.8 * float(np.linalg.norm(np.ptp(points, axis=0)))
    return yaml.safe_dump(content, sort_keys=False)
