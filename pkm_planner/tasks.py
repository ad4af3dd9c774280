"""Task files: a list of moves, in YAML."""

import os
import pathlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from pkm_core.arrays import Array, as_number
from pkm_core.errors import InputError, PkmError
from pkm_core.files import comma_hint, known_keys, read_yaml
from pkm_core.quantities import parse_quantity, parse_switch
from pkm_description.model import AXIS_UNITS
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .options import MoveOptions
from .paths import MAX_WAYPOINTS, Path
from .plan import Plan, concatenate_cooled, concatenate_plans
from .planning import plan_path
from .reachability import reject_far_poses
from .streaming.steps import Step
from .task_tools import TOOL_KEYS, TOOL_KINDS, read_tools
from .waypoints import read_waypoints

if TYPE_CHECKING:
    from typing_extensions import Unpack

MAX_MOVES = 1000

_KINDS = ("line", "arch", "waypoints", "pick_and_place", "raster", "wait")
_NUMBERS = (
    "duration",
    "acceleration",
    "effort_scale",
    "speed_scale",
    "max_effort_rate",
    "min_margin",
)
_WORDS = ("profile", "planner", "objective", "distribution")
PLAN_OPTIONS = (*_NUMBERS, *_WORDS)
_SWITCHES = ("preposition", "avoid")
_OPTIONS = (*PLAN_OPTIONS, *_SWITCHES)
_SHAPE_KEYS = {"arch": ("height", "blend"), "waypoints": ("blend",), "pick_and_place": ("blend",)}


class Move(NamedTuple):
    """One move of a task. The label names it in error messages."""

    label: str
    path: Path
    options: MoveOptions
    tools: Step = Step()
    """Its kind, zone, switches and payload, which only the queue has a use for."""


def plan_task(
    dynamics: Dynamics,
    task: str | os.PathLike[str],
    *,
    blend: float | None = None,
    **options: "Unpack[MoveOptions]",
) -> Plan:
    """Plan a task file as one motion.

    `blend` replaces that of every path. Other keywords are options of `plan_path` for every move,
    but `repeat` concerns the whole task.
    """
    plans, free, repeat = [], [], options.pop("repeat", False)
    rails, guess = options.pop("redundancy", None), options.pop("guess", None)
    for move in read_task(task, dynamics.robot):
        label, path, merged, _ = overridden(move, options, blend)
        try:
            merged = MoveOptions(redundancy=rails, guess=guess) | merged
            plans.append(plan_path(dynamics, path, **merged))
        except PkmError as cause:
            raise type(cause)(f"{label}: {cause}") from None
        rails, guess = plans[-1].redundancy[-1], plans[-1].joints[-1]
        free.append(merged.get("duration") is None and merged.get("acceleration") is None)
    if options.get("force") and not all(free):
        return concatenate_plans(plans)
    return concatenate_cooled(plans, free, repeat)


def overridden(move: Move, options: MoveOptions, blend: float | None) -> Move:
    """Apply a caller's options and blend to a move. A wait keeps its own options."""
    return Move(
        move.label,
        move.path if blend is None else Path(move.path.waypoints, blend),
        move.options if move.label.endswith("wait") else merged_options(move.options, options),
    )


def read_task(
    task: str | os.PathLike[str], robot: Robot, home: Array | None = None, live: bool = False
) -> list[Move]:
    """Return the moves. A task with no start begins at `home`. Only a `live` one may use tools."""
    file = pathlib.Path(task)
    content = read_yaml(file, InputError)
    if content.get("version") not in ("1", "2"):
        given = (
            f"has version {content['version']!r:.20}" if "version" in content else "has no version"
        )
        raise InputError(f"{file} {given}; this release reads `version: 1` and 2")
    known_keys(content, str(file), ("version", "start", "defaults", "moves"), InputError)
    moves = content.get("moves")
    if not isinstance(moves, list) or not 1 <= len(moves) <= MAX_MOVES:
        raise InputError(f"{file} needs `moves`: a list of 1 to {MAX_MOVES}")

    found, label = [], f"{file.name}"
    try:
        defaults = _options(
            known_keys(content.get("defaults") or {}, "defaults", _OPTIONS, InputError), robot
        )
        home = robot.home if home is None else home
        current = _pose(content["start"], "start", robot) if "start" in content else home
        for number, move in enumerate(moves, 1):
            label = f"{file.name}, move {number}"
            every = (*_KINDS, *TOOL_KINDS)
            kinds = [kind for kind in every if isinstance(move, dict) and kind in move]
            if len(kinds) != 1:
                raise InputError(f"a move needs exactly one of {', '.join(every)}")
            if used := [key for key in (*TOOL_KINDS, *TOOL_KEYS) if key in move]:
                if content["version"] == "1":
                    raise InputError(f"{used[0]} needs `version: 2`")
                if not live:
                    raise InputError(f"{used[0]} needs a running robot; use `pkm run`")
            tools = read_tools(kinds[0], move, _length_unit(robot))
            rest = {key: value for key, value in move.items() if key not in TOOL_KEYS}
            paths = _paths(kinds[0], rest, defaults, current, robot, file.parent)
            found += [Move(f"{label}, {kinds[0]}", path, options) for path, options in paths]
            found[-1], current = found[-1]._replace(tools=tools), found[-1].path.waypoints[-1]
            if sum(len(each.path.waypoints) for each in found) > 2 * MAX_WAYPOINTS:
                raise InputError(f"the task has more than {2 * MAX_WAYPOINTS} waypoints")
    except PkmError as cause:
        raise type(cause)(f"{label}: {cause}") from None
    return found


def _paths(
    kind: str,
    move: dict[str, Any],
    defaults: MoveOptions,
    current: Array,
    robot: Robot,
    folder: pathlib.Path,
) -> Iterator[tuple[Path, MoveOptions]]:
    value = move[kind]
    if kind in TOOL_KINDS:
        yield Path([current, current]), {}
        return
    if kind == "wait":
        known_keys(move, "wait", ("wait",), InputError)
        yield (
            Path([current, current]),
            {"duration": _number(value, "wait", "s", positive=True)},
        )
        return
    known_keys(move, kind, (kind, *_SHAPE_KEYS.get(kind, ()), *_OPTIONS), InputError)
    options = merged_options(defaults, _options(move, robot))
    shape = {
        key: _number(move[key], key, _length_unit(robot))
        for key in ("height", "blend")
        if key in move
    }
    if kind == "line":
        yield Path([current, _pose(value, kind, robot)]), options
    elif kind == "arch":
        yield (
            Path.arch(robot, current, _pose(value, kind, robot), **({"height": 0.025} | shape)),
            options,
        )
    elif kind == "waypoints":
        if isinstance(value, str):
            points = list(read_waypoints(folder / value.replace("\\", "/"), robot))
        elif isinstance(value, list) and 0 < len(value) <= MAX_WAYPOINTS:
            points = [_pose(point, "a waypoint", robot) for point in value]
        else:
            raise InputError(
                f"waypoints must be a CSV file, or a list of 1 to {MAX_WAYPOINTS} poses"
            )
        yield Path([current, *points], **shape), options
    else:
        sizes = ("width", "height", "spacing") if kind == "raster" else ()
        given = known_keys(value or {}, kind, ("center", *sizes), InputError)
        center = _pose(given["center"], "center", robot) if "center" in given else current
        reject_far_poses(robot, center[None], "the center")
        lengths = {
            key: _number(given[key], key, _length_unit(robot)) for key in sizes if key in given
        }
        path = getattr(Path, kind)(robot, center, **lengths)
        if abs(current - path.waypoints[0]).max() > 1e-12:
            yield Path([current, path.waypoints[0]]), defaults or {"profile": "quintic"}
        yield Path(path.waypoints, shape.get("blend", path.blend)), options


def merged_options(defaults: MoveOptions, overrides: MoveOptions) -> MoveOptions:
    """Let `overrides` win, and drop the defaults that they contradict."""
    dropped: set[str] = set()
    if overrides.keys() & {"duration", "acceleration"} or overrides.get("profile") in (
        "optimal",
        "smooth",
    ):
        dropped |= {"duration", "acceleration"}
    if overrides.keys() & {"duration", "acceleration"} and defaults.get("profile") in (
        "optimal",
        "smooth",
    ):
        dropped |= {"profile", "max_effort_rate"}
    if overrides.get("profile", "smooth") != "smooth":
        dropped.add("max_effort_rate")
    kept = {key: value for key, value in defaults.items() if key not in dropped}
    return cast(MoveOptions, {**kept, **overrides})


def _options(move: dict[str, Any], robot: Robot) -> MoveOptions:
    kinds = {robot.description.joints[motor].kind for motor in robot.motors}
    units = {
        "duration": "s",
        "acceleration": f"{_length_unit(robot)}/s^2",
        "max_effort_rate": "N/s" if kinds == {"prismatic"} else "N m/s",
    }
    options: dict[str, float | str] = {
        key: _number(move[key], key, units.get(key, "")) for key in _NUMBERS if key in move
    }
    options |= {key: _scalar(move[key], key).lower() for key in _WORDS if key in move}
    options |= {key: parse_switch(_scalar(move[key], key), key) for key in _SWITCHES if key in move}
    return cast(MoveOptions, options)


def _length_unit(robot: Robot) -> str:
    """A robot that only turns measures its paths in radians."""
    return AXIS_UNITS[robot.axes[robot.coordinates.linear[0]]]


def _scalar(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a single value")
    return value.strip()


def _number(value: object, name: str, unit: str, positive: bool = False) -> float:
    return as_number(parse_quantity(_scalar(value, name), name, unit), name, positive=positive)


def _pose(value: object, name: str, robot: Robot) -> Array:
    axes = robot.axes
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list: [{', '.join(axes)}]")
    if len(value) != len(axes):
        raise InputError(
            f"{name} needs {len(axes)} values ({', '.join(axes)}), got {len(value)}"
            + comma_hint(value, len(axes))
        )
    return np.array(
        [
            parse_quantity(
                _scalar(item, f"each value of {name}"), f"{axis} of {name}", AXIS_UNITS[axis]
            )
            for item, axis in zip(value, axes, strict=True)
        ]
    )
