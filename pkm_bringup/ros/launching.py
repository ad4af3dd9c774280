"""The process table as a launch description."""

import atexit
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown

from pkm_kinematics import InputError, PkmError, load

from ..stack import Options, Process, environment, executable, processes

_SWITCH = ["true", "false", "True", "False"]
_ARGUMENTS: list[tuple[str, str, str, list[str] | None]] = [
    (
        "hardware",
        "sim",
        "sim, mock, topic, gazebo, canopen, ethercat, or module:Class of a drive",
        None,
    ),
    ("drives", "", "The drives file, for canopen and ethercat", None),
    ("payload", "0.0", "The mass at the tool, kg", None),
    ("speed", "0.0", "The share of full speed; 0 takes the back end's own", None),
    ("namespace", "", "The namespace of every node, and the prefix of every frame", None),
    ("demo", "false", "Repeat the demonstration move", _SWITCH),
    ("rviz", "true", "Start RViz, if it is installed", _SWITCH),
    ("viewer", "false", "Start the browser view", _SWITCH),
    ("port", "8080", "The browser view's port, on loopback", None),
    ("xacro", "", "The description's xacro arguments, as 'name:=value name:=value'", None),
    ("side", "", "The side file, if it is not beside the description", None),
    ("discovery", "localhost", "How far DDS looks for other nodes", ["localhost", "subnet"]),
    ("peers", "", "The addresses of other hosts to connect to", None),
]


def describe_launch(robot: str | None = None, **defaults: str) -> LaunchDescription:
    """Build the launch description of one robot, or of any with a `robot` argument."""
    chosen = [] if robot else [("robot", "r4", "A built-in robot's name, or a URDF's path", None)]
    declared = [
        DeclareLaunchArgument(
            name, default_value=defaults.get(name, default), description=about, choices=choices
        )
        for name, default, about, choices in [*chosen, *_ARGUMENTS]
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start, args=[robot])])


def _start(context: Any, name: str | None) -> list[Any]:
    values, notes = dict(context.launch_configurations), []
    if values["rviz"].lower() == "true":
        try:
            executable("rviz2", "rviz2")
        except PkmError:
            values["rviz"], notes = (
                "false",
                [LogInfo(msg="RViz is not installed, so it is left out")],
            )
    options = Options(
        **{key: _convert(key, values[key], type(v)) for key, v in vars(Options()).items()}
    )
    pairs = [word.partition(":=") for word in shlex.split(values["xacro"])]
    robot = load(
        name or values["robot"], side=values["side"] or None, **{k: v for k, _, v in pairs}
    )
    folder = tempfile.mkdtemp(prefix="pkm_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    variables = environment(options)
    return [
        *notes,
        *(_action(process, variables) for process in processes(robot, options, Path(folder))),
    ]


def _convert(name: str, text: str, kind: type) -> Any:
    try:
        return text.lower() == "true" if kind is bool else kind(text)
    except ValueError:
        raise InputError(f"{name} must be a number, got {text!r}") from None


def _action(process: Process, variables: dict[str, str]) -> ExecuteProcess:
    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or (process.transient and event.returncode == 0):
            return []
        reason = f"{process.name} exited with code {event.returncode}"
        return [LogInfo(msg=f"{reason}, so the stack stops"), Shutdown(reason=reason)]

    return ExecuteProcess(
        cmd=process.command,
        name=process.name,
        additional_env=variables,
        output="screen",
        on_exit=on_exit,
    )
