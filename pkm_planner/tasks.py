"""Task files: a list of moves, in YAML."""

import os
import pathlib
from collections.abc import Iterator
from typing import Any

from pkm_dynamics import Dynamics
from pkm_kinematics import InputError, PkmError, Robot
from pkm_kinematics.arrays import Array, as_number, as_vector
from pkm_kinematics.files import known_keys, read_yaml

from .paths import MAX_WAYPOINTS, Path
from .plan import Plan, joined
from .planning import plan_path
from .waypoints import read_waypoints

FORMAT_VERSION = 1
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
_OPTIONS = (*PLAN_OPTIONS, "preposition")
_SHAPE_KEYS = {"arch": ("height", "blend"), "waypoints": ("blend",), "pick_and_place": ("blend",)}


def plan_task(dynamics: Dynamics, task: str | os.PathLike[str], **options: Any) -> Plan:
    """Plan a task file as one motion. Keywords are options of `plan_path` for every move."""
    robot, plans = dynamics.robot, []
    rails = options.pop("redundancy", None)
    for label, path, own in read_task(task, robot):
        try:
            merged = own if label.endswith("wait") else merged_options(own, options)
            plans.append(plan_path(dynamics, path, **({"redundancy": rails} | merged)))
        except PkmError as cause:
            raise type(cause)(f"{label}: {cause}") from None
        rails = plans[-1].redundancy[-1]
    return joined(plans)


def read_task(
    task: str | os.PathLike[str], robot: Robot, home: Array | None = None
) -> list[tuple[str, Path, dict[str, Any]]]:
    """Return each move's label, path and options. A task with no start begins at `home`."""
    file = pathlib.Path(task)
    content = read_yaml(file, InputError)
    if content.get("version") != str(FORMAT_VERSION):
        given = (
            f"has version {content['version']!r:.20}" if "version" in content else "has no version"
        )
        raise InputError(f"{file} {given}; this release reads `version: {FORMAT_VERSION}`")
    known_keys(content, str(file), ("version", "start", "defaults", "moves"), InputError)
    moves = content.get("moves")
    if not isinstance(moves, list) or not 1 <= len(moves) <= MAX_MOVES:
        raise InputError(f"{file} needs `moves`: a list of 1 to {MAX_MOVES}")

    found, label = [], f"{file.name}"
    try:
        defaults = _options(
            known_keys(content.get("defaults") or {}, "defaults", _OPTIONS, InputError)
        )
        home = robot.home if home is None else home
        here = _pose(content["start"], "start", robot) if "start" in content else home
        for number, move in enumerate(moves, 1):
            label = f"{file.name}, move {number}"
            kinds = [kind for kind in _KINDS if isinstance(move, dict) and kind in move]
            if len(kinds) != 1:
                raise InputError(f"a move needs exactly one of {', '.join(_KINDS)}")
            for path, options in _paths(kinds[0], move, defaults, here, robot, file.parent):
                found.append((f"{label}, {kinds[0]}", path, options))
                here = path.waypoints[-1]
            if sum(len(path.waypoints) for _, path, _ in found) > 2 * MAX_WAYPOINTS:
                raise InputError(f"the task has more than {2 * MAX_WAYPOINTS} waypoints")
    except InputError as cause:
        raise InputError(f"{label}: {cause}") from None
    return found


def _paths(
    kind: str,
    move: dict[str, Any],
    defaults: dict[str, Any],
    here: Array,
    robot: Robot,
    folder: pathlib.Path,
) -> Iterator[tuple[Path, dict[str, Any]]]:
    value = move[kind]
    if kind == "wait":
        known_keys(move, "wait", ("wait",), InputError)
        yield (
            Path([here, here]),
            {"duration": as_number(_scalar(value, "wait"), "wait", positive=True)},
        )
        return
    known_keys(move, kind, (kind, *_SHAPE_KEYS.get(kind, ()), *_OPTIONS), InputError)
    options = merged_options(defaults, _options(move))
    shape = {
        key: as_number(_scalar(move[key], key), key) for key in ("height", "blend") if key in move
    }
    if kind == "line":
        yield Path([here, _pose(value, kind, robot)]), options
    elif kind == "arch":
        yield (
            Path.arch(robot, here, _pose(value, kind, robot), **({"height": 0.025} | shape)),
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
        yield Path([here, *points], **shape), options
    else:
        sizes = ("width", "height", "spacing") if kind == "raster" else ()
        given = known_keys(value or {}, kind, ("center", *sizes), InputError)
        center = _pose(given["center"], "center", robot) if "center" in given else here
        lengths = {key: as_number(_scalar(given[key], key), key) for key in sizes if key in given}
        path = getattr(Path, kind)(robot, center, **lengths)
        if abs(here - path.waypoints[0]).max() > 1e-12:
            yield Path([here, path.waypoints[0]]), defaults or {"profile": "quintic"}
        yield Path(path.waypoints, shape.get("blend", path.blend)), options


def merged_options(general: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Let `own` win, and drop what it contradicts."""
    dropped: set[str] = set()
    if own.keys() & {"duration", "acceleration"} or own.get("profile") in ("optimal", "smooth"):
        dropped |= {"duration", "acceleration"}
    if own.keys() & {"duration", "acceleration"} and general.get("profile") in (
        "optimal",
        "smooth",
    ):
        dropped |= {"profile", "max_effort_rate"}
    if own.get("profile", "smooth") != "smooth":
        dropped.add("max_effort_rate")
    return {key: value for key, value in general.items() if key not in dropped} | own


def _options(move: dict[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {k: as_number(_scalar(move[k], k), k) for k in _NUMBERS if k in move}
    options |= {key: _scalar(move[key], key).lower() for key in _WORDS if key in move}
    if "preposition" in move:
        word = _scalar(move["preposition"], "preposition").lower()
        if word not in ("true", "false"):
            raise InputError(f"preposition must be true or false, got {word!r:.20}")
        options["preposition"] = word == "true"
    return options


def _scalar(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a single value")
    return value.strip().replace("\u2212", "-")


def _pose(value: Any, name: str, robot: Robot) -> Array:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list: [{', '.join(robot.axes)}]")
    words = [_scalar(item, f"each value of {name}") for item in value]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise InputError(f"{name} must be numbers, got {', '.join(words):.80}") from None
    return as_vector(numbers, name, robot.axes)
