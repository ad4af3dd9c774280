"""The processes of ros2_control and Gazebo."""

import os
from pathlib import Path

from pkm_control.back_ends import BackEnd
from pkm_core.files import share_directory
from pkm_kinematics import Robot

from .bus_processes import bus_processes
from .process import Options, Process, executable, program


def ros2_control_processes(
    robot: Robot, options: Options, back_end: BackEnd, folder: Path
) -> list[Process]:
    from pkm_control.ros2_control.configuration import ControlSetup
    from pkm_dynamics import Dynamics

    setup = ControlSetup(Dynamics(robot, options.payload), back_end, options.namespace)
    setup.write(folder)
    inside = ["--ros-args", "-r", f"__ns:={setup.namespace}"]
    spawner = [executable("controller_manager", "spawner"), "--controller-manager-timeout", "60"]
    table = [
        Process(
            f"spawn_{each.name}",
            [*spawner, *["--inactive"] * (not each.active), each.name, *inside],
            transient=True,
        )
        for each in setup.controllers()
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
    if setup.bus:
        table += bus_processes(setup.bus, setup.namespace, folder)
    manager = executable("controller_manager", "ros2_control_node")
    return [
        Process(
            "controller_manager",
            [manager, *inside, "--params-file", str(folder / "controllers.yaml")],
        ),
        *table,
    ]
