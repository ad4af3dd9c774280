"""The processes of Gazebo. A ROS domain has one clock, so its robots share one world."""

import atexit
import contextlib
import itertools
import math
import os
from collections.abc import Callable
from pathlib import Path

from pkm_core.errors import BusyError
from pkm_core.exclusive import claim, domain_id
from pkm_core.files import share_directory
from pkm_description.frames import quaternion, transform
from pkm_kinematics import Robot

from .framing import framing
from .process import Process, executable, program

WORLD, SERVER = "pkm", "Gazebo"
STEP_CLOCK = "/_gazebo_clock"
"""The time of every step, which is far more often than Python nodes can take it."""
_HEIGHT = 1.0


def gazebo_processes(
    robot: Robot,
    namespace: str,
    folder: Path,
    node: Callable[..., Process],
    note: Callable[[str], None],
) -> list[Process]:
    """Start Gazebo, or join the one that runs. `node` makes a pkm node's row."""
    gz, variables = program("gz", "ros-jazzy-ros-gz-sim"), _environment()
    hosting = _reserve(SERVER)
    place = next(n for n in itertools.count() if _reserve(f"place {n} in Gazebo"))
    model = "__".join(["robot", *filter(None, namespace.split("/"))])
    create = [executable("ros_gz_sim", "create"), "-world", WORLD, "-name", model]
    create += ["-y", f"{place * max(2.0, 3 * robot.solver.size):g}", "-z", f"{_HEIGHT:g}"]
    world = node("world", model="" if hosting else model)
    table = [
        Process(
            "spawn_robot",
            [*create, "-file", str(folder / "ros2_control.urdf")],
            transient=True,
            variables=variables,
        ),
        Process(world.name, world.command, announces=True, variables=variables),
    ]
    if not hosting:
        note(f"Joining the Gazebo that runs in ROS domain {domain_id()}, as the model {model}.")
        return table
    headless = not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
    server = [gz, "sim", "-r", *["-s"] * headless, str(share_directory() / "config" / "world.sdf")]
    bridge = [
        executable("ros_gz_bridge", "parameter_bridge"),
        f"/world/{WORLD}/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
        *("--ros-args", "-r", f"/world/{WORLD}/clock:={STEP_CLOCK}", "-p", "use_sim_time:=true"),
    ]
    if not headless:
        aim = [gz, "service", *_camera_request(robot)]
        table.append(Process("camera", aim, transient=True, optional=True, variables=variables))
    return [
        Process("gazebo", server, variables=variables),
        Process("clock", bridge, variables=variables),
        *table,
    ]


def _camera_request(robot: Robot) -> list[str]:
    """Gazebo's window opens so far away that a robot is a speck in it."""
    camera = framing(robot, 0.8)
    x, y, z = camera.position
    turn = quaternion(transform(rpy=(0, camera.pitch, camera.yaw + math.pi)))
    pose = f"position: {{x: {x}, y: {y}, z: {z + _HEIGHT}}}, "
    pose += "orientation: {{w: {}, x: {}, y: {}, z: {}}}".format(*turn)
    types = ["--reqtype", "gz.msgs.GUICamera", "--reptype", "gz.msgs.Boolean"]
    return ["-s", "/gui/move_to/pose", *types, "--timeout", "120000", "--req", f"pose: {{{pose}}}"]


def _reserve(what: str) -> bool:
    """Keep a name until this process ends, unless another has it."""
    with contextlib.suppress(BusyError):
        if holder := claim(what, "/"):
            atexit.register(holder.close)
        return True
    return False


def _environment() -> dict[str, str]:
    """Gazebo looks for gz_ros2_control, and for packages' meshes, only where it is told to."""

    def paths(name: str) -> list[str]:
        return [*filter(None, os.environ.get(name, "").split(os.pathsep))]

    prefixes = paths("AMENT_PREFIX_PATH")
    searched = {
        "GZ_SIM_SYSTEM_PLUGIN_PATH": [f"{p}/lib" for p in prefixes] + paths("LD_LIBRARY_PATH"),
        "GZ_SIM_RESOURCE_PATH": [f"{p}/share" for p in prefixes],
    }
    return {
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": os.environ.get("GZ_PARTITION") or f"pkm_{domain_id()}",
        **{name: os.pathsep.join(paths(name) + more) for name, more in searched.items()},
    }
