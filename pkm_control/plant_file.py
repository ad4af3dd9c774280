"""The plant file: how a simulated robot differs from its model."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, PkmError
from pkm_core.files import comma_hint, known_keys, read_yaml
from pkm_core.quantities import parse_quantity, parse_switch
from pkm_description.formats.mjcf import TIME_STEP
from pkm_description.read import built_in_robots
from pkm_kinematics import Robot, load

FORMAT_VERSION = 1
MAX_DELAY = 0.05

# Each number's unit, and its least and greatest value.
_NUMBERS = {
    "rate": ("Hz", 50, 20_000),
    "delay": ("s", 0, MAX_DELAY),
    "torque_lag": ("s", 0, MAX_DELAY),
    "encoder_bits": ("", 8, 64),
    "mass_error": ("", -0.9, 10),
}
# The units at a hinge and at a slide.
_LOSSES = {"friction": ("N m", "N"), "damping": ("N m s/rad", "N s/m")}
_KEYS = ("version", "robot", "arguments", *_NUMBERS, *_LOSSES, "timing_known")


@dataclass(frozen=True, eq=False)
class PlantFile:
    """The true robot and its drives. The defaults are those of the ideal plant."""

    robot: Robot
    rate: float = 1 / TIME_STEP
    delay: float = 0.0
    torque_lag: float = 0.0
    encoder_bits: int | None = None
    friction: Array | None = None
    """At each motor, instead of what the robot's description has."""
    damping: Array | None = None
    mass_error: float = 0.0
    timing_known: bool = True
    """Whether the drive tells the loop its delay and lag, or claims one cycle and no lag."""
    given: frozenset[str] = frozenset()
    """The keys in the file."""

    @property
    def resolution(self) -> Array:
        """The encoders' steps, or zeros. A slide's is a hinge's at the end of a limb."""
        robot = self.robot
        slides = [robot.description.joints[motor].kind == "prismatic" for motor in robot.motors]
        step = 2 * np.pi / 2.0**self.encoder_bits if self.encoder_bits else 0.0
        return step * np.where(slides, robot.solver.size, 1.0)


def read_plant(path: str | os.PathLike[str], model: Robot) -> PlantFile:
    """Read and check a plant file, for a controller that has the robot `model`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"plant must be the path of a plant file, got {path!r:.60}")
    file = Path(os.path.expanduser(path))
    content = read_yaml(file, InputError)
    try:
        if content.get("version") != str(FORMAT_VERSION):
            raise InputError(f"this release reads `version: {FORMAT_VERSION}`")
        known_keys(content, "top level", _KEYS, InputError)
        robot = _true_robot(content, file.parent, model)
        values: dict[str, Any] = {
            key: _number(content[key], key, *bounds)
            for key, bounds in _NUMBERS.items()
            if key in content
        }
        if (bits := values.get("encoder_bits")) is not None:
            if bits != int(bits):
                raise InputError(f"encoder_bits must be a whole number, got {bits:g}")
            values["encoder_bits"] = int(bits)
        values |= {key: _losses(content[key], key, robot) for key in _LOSSES if key in content}
        if "timing_known" in content:
            values["timing_known"] = parse_switch(str(content["timing_known"]), "timing_known")
    except PkmError as cause:
        raise type(cause)(f"{file}: {cause}") from None
    return PlantFile(robot, given=frozenset(content), **values)


def robot_file(path: str | os.PathLike[str]) -> Path | None:
    """Return the file that a plant file's `robot` would be, if it is a path."""
    file = Path(os.path.expanduser(path))
    name = read_yaml(file, InputError).get("robot")
    return file.parent / os.path.expanduser(name) if isinstance(name, str) else None


def _true_robot(content: dict[str, Any], folder: Path, model: Robot) -> Robot:
    if "robot" not in content:
        if "arguments" in content:
            raise InputError("arguments need a robot to go to")
        return model
    name, arguments = content["robot"], content.get("arguments") or {}
    if not isinstance(name, str) or not name or not isinstance(arguments, dict):
        raise InputError("robot must be a name or a path, and arguments `name: value` lines")
    source = name if name.lower() in built_in_robots() else folder / os.path.expanduser(name)
    if "side" in arguments:
        if not isinstance(arguments["side"], str):
            raise InputError("side must be the path of a side file")
        arguments["side"] = folder / os.path.expanduser(arguments["side"])
    robot = load(source, **arguments)
    if (robot.motors, robot.axes) != (model.motors, model.axes):
        raise InputError(
            f"its robot has the motors {', '.join(robot.motors)} and the axes "
            f"{' '.join(robot.axes)}, but the model {', '.join(model.motors)} and "
            f"{' '.join(model.axes)}"
        )
    return robot


def _number(text: object, key: str, unit: str, least: float, most: float) -> float:
    if not isinstance(text, str):
        raise InputError(f"{key} must be a single value")
    number = parse_quantity(text, key, unit)
    if not least <= number <= most:
        span = f"{least:g} to {most:g} {unit}".rstrip()
        raise InputError(f"{key} must be from {span}, got {text!r:.30}")
    return number


def _losses(given: object, key: str, robot: Robot) -> Array:
    texts = given if isinstance(given, list) else [given] * len(robot.motors)
    if len(texts) != len(robot.motors):
        raise InputError(
            f"{key} needs one value, or a list of {len(robot.motors)}, got {len(texts)}"
            + comma_hint(texts, len(robot.motors))
        )
    slides = (robot.description.joints[motor].kind == "prismatic" for motor in robot.motors)
    return np.array(
        [
            _number(text, key, _LOSSES[key][slide], 0, 1e6)
            for text, slide in zip(texts, slides, strict=True)
        ]
    )
