"""RViz, configured for a robot."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml

from pkm_core.errors import PkmError
from pkm_core.files import share_directory, write_whole
from pkm_kinematics import Robot

from .process import Options, Process, executable


def rviz_processes(
    robot: Robot,
    options: Options,
    folder: Path,
    node: Callable[[str], Process],
    note: Callable[[str], None],
) -> list[Process]:
    """List RViz if it is wanted, or say why it is left out. `node` makes a pkm node's row."""
    if not (options.rviz or options.rviz_config):
        return []
    if obstacle := rviz_obstacle():
        note(f"Running without RViz, since {obstacle}.")
        return []
    namespace, file = (
        "/" + options.namespace.strip("/"),
        Path(options.rviz_config or folder / "pkm.rviz"),
    )
    if not file.exists():
        write_whole(file, rviz_configuration(robot, namespace))
    command = [executable("rviz2", "rviz2"), "-d", str(file)]
    return [Process("rviz", [*command, "--ros-args", "-r", f"__ns:={namespace}"], optional=True)]


def rviz_obstacle() -> str | None:
    """Say why RViz cannot start, if it cannot."""
    try:
        executable("rviz2", "rviz2")
    except PkmError:
        return "it is not installed"
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "there is no display"
    return None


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
