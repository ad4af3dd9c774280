"""The process table as a launch description."""

import atexit
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessExited, ProcessIO

from pkm_core.errors import InputError, PkmError
from pkm_core.quantities import parse_quantity, parse_switch
from pkm_kinematics import load

from ..process import Options, Process
from ..stack import environment, processes, reserve
from ..supervisor import LOG_PREFIX

_UNITS = {"payload": "kg", "speed": ""}
_ARGUMENTS: list[tuple[str, str, str, list[str] | None]] = [
    (
        "hardware",
        "sim",
        "sim, mock, topic, gazebo, canopen, ethercat, description, module:Class of a drive, or "
        "shared_memory with an optional :canopen or :module:Class",
        None,
    ),
    ("drives", "", "The drives file, for canopen and ethercat", None),
    ("plant", "", "A plant file: how the simulated robot differs from its model", None),
    ("learn", "false", "Improve moves that repeat", None),
    ("payload", "0.0", "The mass at the tool, kg", None),
    ("speed", "0.0", "The share of full speed; 0 takes the back end's own", None),
    ("namespace", "", "The namespace of every node, and the prefix of every frame", None),
    ("demo", "false", "Repeat the demonstration move", None),
    ("cell", "false", "Pick parts from a simulated belt", None),
    ("rviz", "true", "Start RViz, if it is installed and there is a display", None),
    ("rviz_config", "", "The file that RViz opens and saves to; made if it is missing", None),
    ("viewer", "false", "Start the browser view", None),
    ("port", "8080", "The browser view's port, on loopback", None),
    ("xacro", "", "The description's xacro arguments, as 'name:=value name:=value'", None),
    ("side", "", "The side file, if it is not beside the description", None),
    ("scene", "", "The scene file: obstacles, and objects held at the tool", None),
    ("skip_checks", "", "Checks to switch off, as 'self_collision ball_cones'", None),
    ("discovery", "localhost", "How far DDS looks for other nodes", ["localhost", "subnet"]),
    ("peers", "", "The addresses of other hosts to connect to", None),
]


def describe_launch(robot: str | None = None, **defaults: str) -> LaunchDescription:
    """Build the launch description of one robot, or of any with a `robot` argument."""
    chosen = [] if robot else [("robot", "r4", "A built-in robot's name, or a file's path", None)]
    declared = [
        DeclareLaunchArgument(
            name, default_value=defaults.get(name, default), description=about, choices=choices
        )
        for name, default, about, choices in [*chosen, *_ARGUMENTS]
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start, args=[robot])])


def _start(context: LaunchContext, name: str | None) -> list[Action]:
    """launch prints an exception as one line, and exits non-zero."""
    values, notes = dict(context.launch_configurations), list[str]()
    chosen: dict[str, Any] = {
        key: _convert(key, values[key], type(default)) for key, default in vars(Options()).items()
    }
    options = Options(**chosen)
    arguments: dict[str, Any] = _xacro_arguments(values["xacro"]) | _undeclared(
        context, fixed_robot=bool(name)
    )
    arguments.setdefault("skip_checks", values["skip_checks"])
    robot = load(name or values["robot"], side=values["side"] or None, **arguments)
    if reservation := reserve(options):
        atexit.register(reservation.close)
    folder = tempfile.mkdtemp(prefix="pkm_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    variables, table = environment(options), processes(robot, options, Path(folder), notes.append)
    return [
        *(LogInfo(msg=note) for note in notes),
        *(action for process in table for action in _actions(process, variables)),
    ]


def _xacro_arguments(text: str) -> dict[str, str]:
    try:
        words = shlex.split(text.replace("\N{NO-BREAK SPACE}", " "))
    except ValueError as cause:
        raise InputError(f"xacro:={text!r}: {cause}") from None
    for word in words:
        if not re.match(r"\w+:=", word):
            raise InputError(f"xacro takes words like name:=value, got {word!r}")
    return dict(word.split(":=", 1) for word in words)


def _undeclared(context: LaunchContext, fixed_robot: bool) -> dict[str, str]:
    """Take the command line's other words as xacro arguments, as `pkm up` does.

    launch itself would ignore them. Where another file includes ours, they may be that file's.
    """
    own = Path(getattr(context.locals, "current_launch_file_path", "")).name
    if own not in [Path(word).name for word in sys.argv]:
        return {}
    given = dict(word.split(":=", 1) for word in context.argv if ":=" in word)
    if fixed_robot and "robot" in given:
        raise InputError(f"{own} starts one robot only; robot.launch.py takes robot:=")
    declared = {"robot", *(argument[0] for argument in _ARGUMENTS)}
    return {key: value for key, value in given.items() if key not in declared}


def _convert(name: str, text: str, kind: type) -> str | bool | float:
    if kind is bool:
        return parse_switch(text, name)
    if kind is str:
        return text
    number = parse_quantity(text, name, _UNITS.get(name, ""))
    if kind(number) != number:
        raise InputError(f"{name} must be a whole number, got {text!r}")
    return kind(number)


def _actions(process: Process, variables: dict[str, str]) -> list[Action]:
    last_words = ""

    def on_output(event: ProcessIO) -> None:
        nonlocal last_words
        line = LOG_PREFIX.sub("", event.text.decode(errors="replace").strip().rpartition("\n")[2])
        last_words = f": {line}" if line and line != "ready" else last_words

    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown or (process.transient and event.returncode == 0):
            return []
        reason = f"{process.name} exited with code {event.returncode}"
        if process.optional:
            return [LogInfo(msg=f"{reason}. The robot runs on without it.")]
        raise PkmError(f"{reason}, so the stack stops{last_words * (event.returncode > 0)}")

    action = ExecuteProcess(
        cmd=process.command,
        name=process.name,
        additional_env=variables | process.variables,
        output="screen",
        on_exit=on_exit,
    )
    return [RegisterEventHandler(OnProcessIO(target_action=action, on_stderr=on_output)), action]
