"""Read waypoints from CSV, as spreadsheets save it."""

import csv
import io
import math
import os
import pathlib
import re
import unicodedata

import numpy as np

from pkm_kinematics import InputError, Robot
from pkm_kinematics.arrays import Array
from pkm_kinematics.errors import unknown
from pkm_kinematics.files import read_text

from .paths import MAX_WAYPOINTS

_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_SYNONYMS = {"alpha": "yaw", "theta": "yaw", "phi": "yaw"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)

Row = tuple[int, list[str]]


def read_waypoints(path: str | os.PathLike[str], robot: Robot) -> Array:
    """Return one pose a row, in SI units.

    A header names the robot's axes in any order, with optional units such as `x (mm)` or
    `yaw [deg]`; other columns and any title above it are passed over. Without a header, the columns
    are the axes in order. Commas, semicolons and tabs may separate cells, and decimals may have a
    comma. Raises InputError with the line and the cell that it cannot read.
    """
    file = pathlib.Path(path)
    tables = [_rows(read_text(file, InputError), delimiter, file) for delimiter in "\t;,|"]
    for rows in tables:
        for index, (line, cells) in enumerate(rows[:50]):
            if columns := _columns(cells, robot.axes, f"{file}, line {line}"):
                return _values(rows[index + 1 :], columns, len(cells), file)
    for rows in tables:
        if rows and len(rows[0][1]) == len(robot.axes) and all(map(_is_number, rows[0][1])):
            columns = [(column, 1.0) for column in range(len(robot.axes))]
            return _values(rows, columns, len(columns), file)
    raise InputError(
        f"{file} needs a header that names {', '.join(robot.axes)}, "
        f"or else {len(robot.axes)} numbers on every line"
    )


def _rows(text: str, delimiter: str, file: pathlib.Path) -> list[Row]:
    """Split into numbered rows, without comments, empty rows or trailing empty cells."""
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a")), delimiter=delimiter, skipinitialspace=True
    )
    rows = []
    try:
        for row in reader:
            cells = [unicodedata.normalize("NFKC", cell).strip().strip("\u200b") for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_comment(cells):
                rows.append((reader.line_num, cells))
            if len(rows) > MAX_WAYPOINTS + 50:
                raise InputError(f"{file} has more than {MAX_WAYPOINTS} waypoints")
    except csv.Error as cause:
        raise InputError(f"{file}, line {reader.line_num}: {cause}") from None
    return rows


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error values, such as #REF! and ###, look like comments but are bad cells."""
    if re.fullmatch(r"#+|#[^\W\d]\S*", cells[0]) and any(map(_is_number, cells[1:])):
        return False
    return bool(re.match("#|sep=", cells[0], re.IGNORECASE))


def _columns(cells: list[str], axes: tuple[str, ...], where: str) -> list[tuple[int, float]]:
    """Return each axis's column and unit if these cells are a header."""
    found: dict[str, list[tuple[int, str]]] = {}
    for column, cell in enumerate(cells):
        match = re.fullmatch(r"([a-z]+)(?:\s*[(\[](.*)[)\]]|[\s_/]+(\S+))?", cell.lower())
        if match:
            name = match[1] if match[1] in axes else _SYNONYMS.get(match[1], "")
            bracketed, plain = match[2], match[3]
            if not plain or plain in _LENGTHS | _ANGLES:
                found.setdefault(name, []).append((column, (bracketed or plain or "").strip()))
    if not all(axis in found for axis in axes):
        return []
    columns = []
    for axis in axes:
        if len(found[axis]) > 1:
            raise InputError(f"{where}: more than one column is named {axis}")
        (column, unit), units = found[axis][0], _LENGTHS if axis in ("x", "y", "z") else _ANGLES
        if unit and unit not in units:
            raise InputError(f"{where}: {unknown(f'unit of {axis}', unit, units)}")
        columns.append((column, units.get(unit, 1.0)))
    return columns


def _plain(cell: str) -> str:
    return cell.replace("\u2212", "-").replace("\u2013", "-").replace(",", ".").lstrip("'")


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell))) and math.isfinite(float(_plain(cell)))


def _values(
    rows: list[Row], columns: list[tuple[int, float]], width: int, file: pathlib.Path
) -> Array:
    if not 1 <= len(rows) <= MAX_WAYPOINTS:
        raise InputError(f"{file} needs 1 to {MAX_WAYPOINTS} waypoints, got {len(rows)}")
    marks: dict[str, int] = {}
    values = np.empty((len(rows), len(columns)))
    for pose, (line, cells) in zip(values, rows, strict=True):
        if len(cells) > width:
            raise InputError(
                f"{file}, line {line}: {len(cells)} cells where {width} are expected; "
                "if decimals have a comma, separate the cells with semicolons"
            )
        for axis, (column, unit) in enumerate(columns):
            cell = cells[column] if column < len(cells) else ""
            if not _is_number(cell):
                raise InputError(
                    f"{file}, line {line}: column {column + 1} is not a number: {cell!r:.40}"
                )
            marks |= {mark: line for mark in ".," if mark in cell}
            pose[axis] = unit * float(_plain(cell))
    if len(marks) > 1:
        raise InputError(
            f"{file}: line {marks['.']} has a decimal point and line {marks[',']} a comma; "
            "use one of them, and no thousands separator"
        )
    return values
