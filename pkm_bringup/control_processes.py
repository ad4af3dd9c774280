"""The processes of ros2_control. The controller node loads its controllers."""

from collections.abc import Callable
from pathlib import Path

from pkm_control.back_ends import BackEnd
from pkm_control.drives_file import over_actuated
from pkm_core.errors import PkmError
from pkm_kinematics import Robot

from .bus_processes import bus_processes
from .gazebo_processes import gazebo_processes
from .process import Options, Process, executable

_BUILD = "which colcon builds where ros2_control is installed"


def ros2_control_processes(
    robot: Robot,
    options: Options,
    back_end: BackEnd,
    folder: Path,
    node: Callable[..., Process],
    note: Callable[[str], None],
) -> list[Process]:
    """Write ros2_control's files, and list what runs it. `node` makes a pkm node's row."""
    from pkm_control.ros2_control.configuration import ControlSetup, plugins_installed
    from pkm_dynamics import Dynamics

    setup = ControlSetup(Dynamics(robot, options.payload), back_end, options.namespace)
    manager = [executable("controller_manager", "ros2_control_node"), "--ros-args"]
    if setup.needs_plugins and not plugins_installed():
        raise PkmError(f"{back_end.name} hardware needs pkm's ros2_control plugins, {_BUILD}")
    if setup.takes_effort and not plugins_installed():
        note(f"Using joint_trajectory_controller, for want of pkm's controller plugin, {_BUILD}.")
    if setup.described and not setup.takes_effort and over_actuated(robot):
        note("The hardware takes no efforts, so the redundant motors can strain the robot.")
    setup.write(folder)
    if back_end.name == "gazebo":
        # Gazebo runs the controller manager inside itself.
        return gazebo_processes(robot, options.namespace, folder, node, note)
    manager += ["-r", f"__ns:={setup.namespace}", "--params-file", str(folder / "controllers.yaml")]
    table = bus_processes(setup.bus, setup.namespace, folder) if setup.bus else []
    manager += setup.bus.manager_arguments(setup.namespace) if setup.bus else []
    if back_end.name == "topic":
        table.append(node("plant"))
    if back_end.served:
        files = {"drives": str(back_end.file or ""), "plant": options.plant_path}
        table.append(node("drive", hardware=options.hardware, **files))
        # The manager takes each wait for the drive for an overrun.
        logger = f"{setup.namespace}/controller_manager".strip("/").replace("/", ".")
        manager += ["--log-level", f"{logger}:=error"]
    return [Process("controller_manager", manager), *table]
