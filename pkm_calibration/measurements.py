"""Read what was measured at which encoder readings."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import InputError
from pkm_core.table import Heading, named_columns, read_table
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot
from pkm_planner.waypoints import pose_headings

MAX_ROWS = 2000
_ROWS_AN_ANCHOR = 4


@dataclass(frozen=True, eq=False)
class Measurements:
    """One file's rows."""

    file: str
    lines: Array
    readings: Array
    """(rows, poses, motors). A row has two poses if it is the distance between them."""
    names: tuple[str, ...]
    """Some of the six axes, or "distance", or nothing but the encoders."""
    values: Array
    anchors: Array | None = None
    """The number of the fixed point that each distance is from."""

    @property
    def units(self) -> list[str]:
        return [AXIS_UNITS.get(name, "m") for name in self.names]

    def subset(self, rows: Mask | Array) -> "Measurements":
        """Keep some rows."""
        anchors = None if self.anchors is None else self.anchors[rows]
        kept = {key: getattr(self, key)[rows] for key in ("lines", "readings", "values")}
        return replace(self, anchors=anchors, **kept)


def motor_headings(
    robot: Robot, suffix: str, units: tuple[str, str] = ("rad", "m")
) -> list[Heading]:
    """Name a column a motor. `units` are for a hinge and for a slide."""
    return [
        Heading(
            f"{name}_{suffix}",
            units[robot.description.joints[name].kind == "prismatic"],
            (f"{name} {suffix}", *[name] * (suffix == "position")),
        )
        for name in robot.motors
    ]


def has_readings(file: Path, robot: Robot) -> bool:
    """Tell whether a file's header names the motors' positions."""
    return named_columns(file, motor_headings(robot, "position"), [], MAX_ROWS) is not None


def read_measurements(
    path: str | os.PathLike[str], robot: Robot, units: Mapping[str, str] | None = None
) -> Measurements:
    """Tell the kind of measurement by the columns. Without a header they are motors, then axes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"measurements are the path of a CSV file, got {path!r:.60}")
    file = Path(os.path.expanduser(path))
    motors, origins = motor_headings(robot, "position"), motor_headings(robot, "from")
    aliases = {each.name: each.aliases for each in pose_headings(robot)} | {"z": ("height",)}
    axes = [Heading(axis, unit, aliases.get(axis, ())) for axis, unit in AXIS_UNITS.items()]
    distance, anchor = Heading("distance", "m"), Heading("anchor", "")
    header = named_columns(file, motors, [*axes, distance, anchor, *origins], MAX_ROWS)
    if header is None:
        found = [Heading(axis, AXIS_UNITS[axis]) for axis in robot.axes]
    else:
        found = header.found
        _check_columns(file, robot, [heading.name for heading in found], header.others)
    values, lines = read_table(file, [*motors, *found], "measurement", MAX_ROWS, bare_units=units)
    count, names = len(motors), [heading.name for heading in found]
    readings, rest = values[:, None, :count], values[:, count:]
    rows = str(path), np.array(lines)
    if "distance" not in names:
        return Measurements(*rows, readings, tuple(names), rest)
    if origins[0] in found:
        both = np.hstack([readings, rest[:, None, 1:]])
        return Measurements(*rows, both, ("distance",), rest[:, :1])
    anchors = rest[:, 1] if anchor in found else np.ones(len(rest))
    numbers, firsts, counts = np.unique(anchors, return_index=True, return_counts=True)
    if len(numbers) > 1 and counts[rarest := counts.argmin()] < _ROWS_AN_ANCHOR:
        raise InputError(
            f"{file}, line {lines[firsts[rarest]]}: anchor {numbers[rarest]:g} has only "
            f"{counts[rarest]} of the {_ROWS_AN_ANCHOR} rows that it takes to place it"
        )
    return Measurements(*rows, readings, ("distance",), rest[:, :1], anchors)


def _check_columns(file: Path, robot: Robot, names: list[str], others: list[str]) -> None:
    origins = [name for name in names if name.endswith("_from")]
    if "distance" in names and AXIS_UNITS.keys() & names:
        raise InputError(f"{file} has both a distance and axes; give each kind a file of its own")
    if "distance" not in names and (origins or "anchor" in names):
        raise InputError(f"{file} has the column {(origins or ['anchor'])[0]}, but no distance")
    if origins and (len(origins) < len(robot.motors) or "anchor" in names):
        raise InputError(f"{file} needs a MOTOR_from column for every motor and no anchor, or none")
    unknown = f"; it has {', '.join(others)[:80]}" * bool(others)
    if not names and len(robot.motors) == len(robot.solver.home):
        raise InputError(
            f"{file} needs a column of x, y, z, roll, pitch, yaw or distance, since {robot.name} "
            f"has no redundant motor to calibrate from the encoders alone{unknown}"
        )
    missing = [axis for axis in robot.axes if axis not in names and "distance" not in names]
    plain = [
        name for name in others if not name.endswith(("_velocity", "_effort", "time", "margin"))
    ]
    if missing and plain:
        used = " ".join(names) or "the encoders"
        logging.getLogger("pkm").warning(
            "%s: calibrating from %s alone, and not from %.80s", file, used, ", ".join(plain)
        )
