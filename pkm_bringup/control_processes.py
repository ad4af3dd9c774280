"""The processes of ros2_control and Gazebo."""

import os
import subprocess
from pathlib import Path

from pkm_control.back_ends import BackEnd
from pkm_core.errors import PkmError
from pkm_core.files import share_directory
from pkm_kinematics import Robot

from .process import Options, Process, executable, program


def ros2_control_processes(
    robot: Robot, options: Options, back_end: BackEnd, folder: Path
) -> list[Process]:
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
                [program("gz", "ros-jazzy-ros-gz-sim"), "sim", "-r", *["-s"] * headless, world],
            ),
            Process(
                "spawn_robot", [*create, "-file", str(folder / "ros2_control.urdf")], transient=True
            ),
            Process("clock", [executable("ros_gz_bridge", "parameter_bridge"), clock]),
            *table,
        ]
    if back_end.name == "canopen":
        command = [
            program("dcfgen", "ros-jazzy-lely-core-libraries"),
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
