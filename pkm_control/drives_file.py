"""The drives file: which drive turns which motor, and in what units."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pkm_core.errors import InputError, unknown
from pkm_core.files import known_keys, read_yaml
from pkm_core.quantities import parse_quantity, plain
from pkm_kinematics import Robot

from .homing import HOMING_KINDS, Home

FORMAT_VERSION = 1

_BUS = {
    "interface": "socketcan",
    "channel": "can0",
    "master": "python",
    "bitrate": "1000000",
    "rate": "250",
    "timeout": "0.1",
}
_MOTOR = {
    "node": "",
    "counts_per_turn": "",
    "rated_torque": "0",
    "gear_ratio": "1",
    "lead": "0",
    "direction": "1",
    "offset": "0",
    "eds": "",
    "vendor_id": "0",
    "product_id": "0",
    "velocity_unit": "",
    "homing": "none",
    "outputs": "",
}
_HOME = {"home_position": "", "home_direction": "1", "home_speed": "0", "home_effort": "0"}
_MOTOR |= _HOME
_EMULATION = {"eds": "", "latency": "0", "jitter": "0", "loss": "0", "seed": "0"}
# In turns a second.
_VELOCITY_UNITS = {"rpm": 1 / 60, "rps": 1.0, "rad/s": 1 / (2 * math.pi), "deg/s": 1 / 360}


@dataclass(frozen=True)
class Axis:
    """One motor's drive."""

    name: str
    node: int
    counts: float
    """Encoder counts for one radian or metre of the joint, with the direction's sign."""
    turns: float
    """The motor's radians for one radian or metre of the joint, likewise."""
    offset: float
    """The joint's position where the encoder reads zero."""
    rated_torque: float
    """At the motor, N m; zero if the file leaves it to the drive."""
    eds: Path | None
    vendor_id: int
    product_id: int
    velocity_unit: float | None = None
    """The counts a second that the drive reports as 1; None if the file leaves it to the drive."""
    largest_count: float = 0.0
    """The largest reading within the joint's range; zero for an endless joint."""
    home: Home | None = None
    """For an incremental encoder."""
    outputs: tuple[str, ...] = ()
    """The names of its digital outputs."""

    @property
    def counts_per_turn(self) -> float:
        """Of the motor."""
        return 2 * math.pi * self.counts / self.turns


@dataclass(frozen=True)
class Emulation:
    """The emulated drives, and the faults of their bus."""

    eds: Path | None = None
    latency: float = 0.0
    """The least time that a frame takes, s."""
    jitter: float = 0.0
    """A frame takes up to this much longer, at random, s."""
    loss: float = 0.0
    """The share of the frames that each receiver misses."""
    seed: int = 0


@dataclass(frozen=True)
class Drives:
    """A whole file."""

    interface: str
    channel: str
    master: str
    bitrate: float
    rate: float
    timeout: float
    torque_mode: bool
    axes: tuple[Axis, ...]
    emulation: Emulation = Emulation()


def over_actuated(robot: Robot) -> bool:
    """Tell whether a robot has motors that can fight each other."""
    return len(robot.motors) > len(robot.axes) + len(robot.redundant_motors)


def read_drives(path: Path, robot: Robot) -> Drives:
    """Read and check a drives file."""
    content = read_yaml(path, InputError)
    try:
        if content.get("version") != str(FORMAT_VERSION):
            raise InputError(f"this release reads `version: {FORMAT_VERSION}`")
        sections = ("version", "bus", "mode", "defaults", "motors", "emulation")
        known_keys(content, "top level", sections, InputError)
        bus = _BUS | _section(content.get("bus"), "bus", _BUS)
        defaults = _MOTOR | _section(content.get("defaults"), "defaults", _MOTOR)
        listed = known_keys(content.get("motors") or {}, "motors", robot.motors, InputError)
        axes = tuple(
            _axis(
                name,
                defaults | {"node": str(n)} | _section(listed.get(name), name, _MOTOR),
                robot,
                path.parent,
            )
            for n, name in enumerate(robot.motors, 1)
        )
        if len({axis.node for axis in axes}) < len(axes):
            raise InputError("two motors have the same node")
        if len({axis.home and axis.home.kind for axis in axes}) > 1:
            raise InputError("all motors home together, so they need the same `homing`")
        mode = content.get("mode", "auto")
        for what, name, valid in (
            ("mode", mode, ("auto", "position", "torque")),
            ("master", bus["master"], ("python", "ros2_control")),
        ):
            if name not in valid:
                raise InputError(unknown(what, name, valid))
        home = axes[0].home
        yielding = over_actuated(robot) or (home is not None and home.kind == "stop")
        if home and yielding and mode == "position":
            raise InputError(
                "homing to stops, or of redundant motors, is gentle only in torque mode"
            )
        bitrate, rate, timeout = (
            _number(bus, key, unit, above=0)
            for key, unit in (("bitrate", "bit/s"), ("rate", "Hz"), ("timeout", "s"))
        )
        if not 4 / rate <= timeout <= 60:
            raise InputError(f"timeout must be from four cycles, {4 / rate:g} s, to 60 s")
        if "emulation" in content and (bus["interface"], bus["master"]) != ("virtual", "python"):
            raise InputError("emulation needs `interface: virtual` and `master: python`")
        emulation = _emulation(content.get("emulation"), path.parent)
    except InputError as cause:
        raise InputError(f"{path}: {cause}") from None
    torque = mode == "torque" or (mode == "auto" and yielding)
    return Drives(
        bus["interface"],
        bus["channel"],
        bus["master"],
        bitrate,
        rate,
        timeout,
        torque,
        axes,
        emulation,
    )


def _section(content: Any, what: str, keys: dict[str, str]) -> dict[str, str]:
    section: dict[str, str] = known_keys(content or {}, what, tuple(keys), InputError)
    for key, value in section.items():
        if not isinstance(value, str):
            raise InputError(f"{what}: {key} must be a single value")
    return section


def _number(values: dict[str, str], key: str, unit: str = "", above: float = -math.inf) -> float:
    text = values[key]
    if re.fullmatch("0x[0-9a-f_]{0,15}[0-9a-f]", plain(text), re.IGNORECASE):
        number = float(int(plain(text).replace("_", ""), 16))
    else:
        number = parse_quantity(text, key, unit) if text else math.nan
    if not above < number < 1e15 or number < -1e15:
        bound = f" above {above:g}" if above > -math.inf else ""
        raise InputError(f"{key} must be a number{bound}, got {text!r:.30}")
    return number


def _axis(name: str, values: dict[str, str], robot: Robot, folder: Path) -> Axis:
    try:
        node, direction = _number(values, "node"), _number(values, "direction")
        if node not in range(127) or direction not in (1, -1):
            raise InputError("node must be a whole number from 0 to 126, and direction 1 or -1")
        turns = direction * _number(values, "gear_ratio", above=0)
        slides = robot.description.joints[name].kind == "prismatic"
        if slides:
            turns *= 2 * math.pi / _number(values, "lead", "m", above=0)
        per_turn = _number(values, "counts_per_turn", above=0)
        counts = turns * per_turn / (2 * math.pi)
        speed = _velocity_unit(values["velocity_unit"], per_turn)
        offset = _number(values, "offset", "m" if slides else "rad")
        rated = abs(_number(values, "rated_torque", "N m"))
        home = _home(values, slides)
        outputs = tuple(values["outputs"].replace(",", " ").split())
        if len(outputs) > 16:
            raise InputError(f"a drive has 16 outputs at most, got {len(outputs)}")
        if home and offset:
            raise InputError("homing finds the offset, so give home_position instead")
        vendor, product = (int(_number(values, key)) for key in ("vendor_id", "product_id"))
    except InputError as cause:
        raise InputError(f"{name}: {cause}") from None
    eds = folder.absolute() / values["eds"] if values["eds"] else None
    reach = float(abs(robot.position_limits[robot.motors.index(name)] - offset).max())
    largest = abs(reach * counts) if reach < 1e6 else 0.0
    further = vendor, product, speed, largest, home, outputs
    return Axis(name, int(node), counts, turns, offset, rated, eds, *further)


def _home(values: dict[str, str], slides: bool) -> Home | None:
    if values["homing"] == "none":
        if given := [key for key, default in _HOME.items() if values[key] != default]:
            raise InputError(f"{given[0]} has no effect without `homing`")
        return None
    if values["homing"] not in HOMING_KINDS:
        raise InputError(unknown("homing", values["homing"], ("none", *HOMING_KINDS)))
    units = ("m", "", "m/s", "N") if slides else ("rad", "", "rad/s", "N m")
    home = Home(values["homing"], *map(_number, [values] * len(units), _HOME, units))
    if home.direction not in (1, -1) or min(home.speed, home.effort) < 0:
        raise InputError("home_direction must be 1 or -1, and home_speed and home_effort positive")
    return home


def _velocity_unit(text: str, counts_per_turn: float) -> float | None:
    """Read a unit with an optional factor, such as `0.001 rpm`, as counts a second."""
    if not text:
        return None
    units = {"counts/s": 1.0} | {k: v * counts_per_turn for k, v in _VELOCITY_UNITS.items()}
    for name, counts in units.items():
        if plain(text).lower().endswith(name):
            factor = plain(text)[: -len(name)].strip() or "1"
            return counts * _number({"velocity_unit": factor}, "velocity_unit", above=0)
    raise InputError(unknown("velocity_unit", text, units))


def _emulation(content: Any, folder: Path) -> Emulation:
    values = _EMULATION | _section(content, "emulation", _EMULATION)
    latency, jitter = (_number(values, key, "s") for key in ("latency", "jitter"))
    loss, seed = _number(values, "loss"), _number(values, "seed")
    if not (0 <= latency <= 1 and 0 <= jitter <= 1 and 0 <= loss < 1 and seed == int(seed)):
        raise InputError(
            "emulation: latency and jitter must be from 0 to 1 s, loss a share below 1, "
            "and seed a whole number"
        )
    eds = folder.absolute() / values["eds"] if values["eds"] else None
    return Emulation(eds, latency, jitter, loss, int(seed))
