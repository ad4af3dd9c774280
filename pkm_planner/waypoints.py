"""Read waypoints from CSV, as spreadsheets save it."""

import os
import pathlib

from pkm_core.arrays import Array
from pkm_core.table import Heading, read_table
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot

from .paths import MAX_WAYPOINTS

_SYNONYMS = {"yaw": ("alpha", "theta", "phi")}


def pose_headings(robot: Robot) -> list[Heading]:
    """Name the columns that hold a pose."""
    return [Heading(axis, AXIS_UNITS[axis], _SYNONYMS.get(axis, ())) for axis in robot.axes]


def read_waypoints(path: str | os.PathLike[str], robot: Robot) -> Array:
    """Return one pose a row, in SI units.

    A header names the robot's axes in any order; other columns, any title above it and rows of
    totals are passed over. Units may stand in the header, as in `x (mm)`, in a row under it, or in
    a cell. Without a header, the columns are the axes in order. Commas, semicolons and tabs may
    separate cells, and decimals may have a comma. Raises InputError with the line and the cell that
    it cannot read.
    """
    return read_table(pathlib.Path(path), pose_headings(robot), "waypoint", MAX_WAYPOINTS).values
