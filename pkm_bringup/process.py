"""A row of the process table, the options that shape the table, and where programs are."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from pkm_core.errors import PkmError
from pkm_core.files import share_directory


@dataclass(frozen=True)
class Options:
    """What the user can choose. `speed` of zero is the back end's own."""

    hardware: str = "sim"
    drives: str = ""
    payload: float = 0.0
    speed: float = 0.0
    namespace: str = ""
    demo: bool = False
    cell: bool = False
    viewer: bool = False
    port: int = 8080
    rviz: bool = False
    rviz_config: str = ""
    discovery: str = "localhost"
    peers: str = ""
    plant: str = ""
    learn: bool = False
    scene: str = ""

    @property
    def plant_path(self) -> str:
        """The plant file, for a node that may run in another folder."""
        return self.plant and os.path.abspath(os.path.expanduser(self.plant))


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
    variables: dict[str, str] = field(default_factory=dict)
    """What it needs in its environment, beyond the stack's."""


def node_executable(name: str) -> Path:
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


def program(name: str, source: str) -> str:
    if path := shutil.which(name):
        return path
    raise PkmError(f"this needs the program {name}, from {source}")
