"""What several commands need: the robot from its flags, and printing."""

import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pkm_core.errors import InputError
from pkm_description.formats.side_file import merged, read_side_file
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot, load

from .numbers import number, pose


def description_options(options: Namespace) -> dict[str, Any]:
    """Return the keywords for `load` and `check`. Flags win over the side file."""
    flags = {key: getattr(options, key) for key in ("motors", "tool", "axes", "skip_checks")}
    side: dict[str, Any] = {key: value for key, value in flags.items() if value is not None}
    if options.orientation:
        side["orientation"] = options.orientation
    if options.home:
        # Loading finds the axes, and `check_home` then holds the units against them.
        side["home"] = [number(value) for value in options.home]
    if options.loop:
        side["loops"] = [
            dict(zip(("type", "parent", "child"), loop, strict=True)) for loop in options.loop
        ]
    if options.side:
        side = merged(read_side_file(Path(options.side)), side)
    if "side" in options.xacro:
        raise InputError("give the side file with --side")
    return dict(options.xacro, side=side)


def robot_of(options: Namespace) -> Robot:
    """Load the robot that the command line describes."""
    robot = load(options.robot, **description_options(options))
    check_home(options, robot.axes)
    return in_scene(options, robot)


def in_scene(options: Namespace, robot: Robot) -> Robot:
    """Apply --scene, for a command that has it."""
    return robot.in_scene(options.scene) if getattr(options, "scene", "") else robot


def check_home(options: Namespace, axes: Sequence[str]) -> None:
    """Raise InputError if --home gives an angle for a length, or the reverse."""
    if options.home:
        pose(options.home[: len(axes)], axes)


def refuse(options: Namespace, flags: Sequence[str], reason: str) -> None:
    """Raise InputError if one of these flags was given, since it would have no effect."""
    for flag in flags:
        if flag in options.given:
            raise InputError(f"{flag} has no effect {reason}")


def dynamics_of(options: Namespace) -> Dynamics:
    """Load it with its payload, and with the model that the command offers a choice of."""
    model, gravity = getattr(options, "model", "full"), getattr(options, "gravity", True)
    return Dynamics(robot_of(options), options.payload, model, gravity)


def report(options: Namespace, result: Mapping[str, object], units: dict[str, str]) -> None:
    """Print a result as JSON, or as aligned lines."""
    if options.json:
        print(json.dumps(result, indent=2, allow_nan=False))
        return
    shown = {key: value for key, value in result.items() if value is not None}
    width = max(map(len, shown)) + 2
    for key, value in shown.items():
        print(f"{key.replace('_', ' '):{width}}{_text(value)} {units.get(key, '')}".rstrip())


def _text(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_text, value)) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def effort_unit(robot: Robot) -> str:
    """Name the unit of the motors' efforts."""
    kinds = {robot.description.joints[motor].kind for motor in robot.motors}
    return " or ".join(
        unit for kind, unit in (("revolute", "N m"), ("prismatic", "N")) if kind in kinds
    )
