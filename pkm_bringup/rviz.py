"""RViz, configured for a robot, and the marker node that lets it move the robot."""

import dataclasses
import os
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path

import yaml

from pkm_core.errors import InputError, PkmError
from pkm_core.files import read_text, read_yaml, share_directory, write_whole
from pkm_kinematics import Robot

from .framing import framing
from .process import Options, Process, executable


def rviz_processes(
    robot: Robot,
    options: Options,
    folder: Path,
    node: Callable[[str], Process],
    note: Callable[[str], None],
) -> list[Process]:
    """List RViz if it is wanted, or say why it is left out. `node` makes a pkm node's row."""
    if not options.rviz:
        if options.rviz_config:
            note(f"{options.rviz_config} is unused, since RViz is off; add --rviz or rviz:=true.")
        return []
    if obstacle := rviz_obstacle():
        note(f"Running without RViz, since {obstacle}.")
        return []
    file = configuration_file(robot, options, folder, note)
    command = [executable("rviz2", "rviz2"), "-d", str(file), "--ros-args"]
    command += ["-r", f"__ns:=/{options.namespace.strip('/')}"]
    if options.hardware == "gazebo":
        command += ["-p", "use_sim_time:=true"]
    return [
        dataclasses.replace(node("marker"), optional=True),
        Process("rviz", command, optional=True),
    ]


def rviz_obstacle() -> str | None:
    """Say why RViz cannot start, if it cannot."""
    try:
        executable("rviz2", "rviz2")
    except PkmError:
        return "it is not installed"
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "there is no display"
    return None


def configuration_file(
    robot: Robot, options: Options, folder: Path, note: Callable[[str], None]
) -> Path:
    """Provide the file that RViz opens, which is also the one that its Save writes."""
    fitted = rviz_configuration(robot, options.namespace)
    # A saved file holds its fixed frame, so each frame needs a file of its own.
    name = re.sub(r"[^\w-]", ".", f"{robot.name}.{_fixed_frame(robot, options.namespace)}")
    file = Path(os.path.expanduser(options.rviz_config or f"~/.rviz2/pkm/{name}.rviz")).absolute()
    try:
        _provide(file, fitted)
    except InputError as cause:
        if options.rviz_config:
            raise InputError(f"rviz_config: {cause}") from None
        note(f"What RViz saves will be lost, since {cause}. rviz_config names another file.")
        write_whole(file := folder / "pkm.rviz", fitted)
    else:
        note(f"RViz opens and saves {file}.")
    return file


def _provide(file: Path, fitted: str) -> None:
    """Write the fitted configuration, unless the file holds anything of the user's."""
    if os.path.exists(file):
        text = read_text(file, InputError)
        if text != _signed(text.partition("\n")[2]):
            if "Visualization Manager" not in read_yaml(file, InputError):
                raise InputError(f"{file} is not an RViz configuration")
            return
        if text == _signed(fitted):
            return
    write_whole(file, _signed(fitted))


def _signed(text: str) -> str:
    checksum = zlib.crc32(text.encode())
    return f"# pkm fits this to the robot until it is saved or edited. {checksum:08x}\n{text}"


def _fixed_frame(robot: Robot, namespace: str) -> str:
    return f"{namespace.strip('/')}/{robot.base_frame}".lstrip("/")


def rviz_configuration(robot: Robot, namespace: str) -> str:
    """Fit the shipped configuration to a robot."""
    content = yaml.safe_load((share_directory() / "config" / "pkm.rviz").read_text())
    manager = content["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = _fixed_frame(robot, namespace)
    manager["Displays"][0]["TF Prefix"] = namespace.strip("/")
    camera = framing(robot, 1.5)
    manager["Views"]["Current"] |= {
        "Focal Point": dict(zip("XYZ", camera.focus.tolist(), strict=True)),
        "Distance": camera.distance,
        "Pitch": camera.pitch,
        "Yaw": camera.yaw,
    }
    return yaml.safe_dump(content, sort_keys=False)
