"""Read waypoints from CSV, as spreadsheets save it."""

import csv
import io
import logging
import os
import pathlib
import re
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError, unknown
from pkm_core.files import read_text
from pkm_core.quantities import is_unit, measures, parse_quantity, plain, unit_of
from pkm_description.model import AXIS_UNITS
from pkm_kinematics import Robot

from .paths import MAX_WAYPOINTS

_LOG = logging.getLogger("pkm")
_USUAL_UNITS = {"m": ("m", "cm", "mm", "in"), "rad": ("rad", "deg", "°")}
_SYNONYMS = {"alpha": "yaw", "theta": "yaw", "phi": "yaw"}
_AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}(?![\d.,])")
_TOTAL = re.compile(
    r"(.* )?((sub-?)?total[es]?|sum|summe|somme|suma|gesamt(summe|ergebnis)?|totaal)( ?\(.*\))? ?:?"
    r"|(average|avg|mean|median|mittelwert|moyenne) ?:?",
    re.IGNORECASE,
)
# Waypoints may have these names too, so they count only in a block of totals.
_STATISTIC = re.compile(r"(min|max|minimum|maximum|count|range|st\.? ?dev) ?:?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class _Column(NamedTuple):
    axis: str
    place: int
    unit: str
    """Empty if the file names none."""


def read_waypoints(path: str | os.PathLike[str], robot: Robot) -> Array:
    """Return one pose a row, in SI units.

    A header names the robot's axes in any order; other columns, any title above it and rows of
    totals are passed over. Units may stand in the header, as in `x (mm)`, in a row under it, or in
    a cell. Without a header, the columns are the axes in order. Commas, semicolons and tabs may
    separate cells, and decimals may have a comma. Raises InputError with the line and the cell that
    it cannot read.
    """
    file = pathlib.Path(path)
    text = read_text(file, InputError)
    tables = {delimiter: _rows(text, delimiter, file) for delimiter in "\t;,|"}
    for delimiter, rows in tables.items():
        for index, (line, cells) in enumerate(rows[:50]):
            if columns := _columns(cells, robot.axes, f"{file}, line {line}"):
                return _values(rows[index + 1 :], columns, len(cells), delimiter, file)
    for delimiter, rows in tables.items():
        if rows and len(rows[0].cells) == len(robot.axes) and all(map(_is_number, rows[0].cells)):
            columns = [_Column(axis, place, "") for place, axis in enumerate(robot.axes)]
            return _values(rows, columns, len(columns), delimiter, file)
    raise InputError(
        f"{file} needs a header that names {', '.join(robot.axes)}, "
        f"or else {len(robot.axes)} numbers on every line"
    )


def _rows(text: str, delimiter: str, file: pathlib.Path) -> list[_Row]:
    """Split into numbered rows, without comments, empty rows or trailing empty cells."""
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a")), delimiter=delimiter, skipinitialspace=True
    )
    rows = []
    try:
        for row in reader:
            cells = [cell.strip().strip("\u200b") for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_comment(cells):
                rows.append(_Row(reader.line_num, cells))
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


def _columns(cells: list[str], axes: tuple[str, ...], where: str) -> list[_Column]:
    """Return each axis's column if these cells are a header."""
    found: dict[str, list[_Column]] = {}
    for place, cell in enumerate(cells):
        heading = r"([a-z]+)(?:\s*[(\[](.*)[)\]]|(?: in |[\s_/,]+)(\S+))?"
        if match := re.fullmatch(heading, plain(cell).lower()):
            name = match[1] if match[1] in axes else _SYNONYMS.get(match[1], "")
            bracketed, bare = match[2], match[3]
            if not bare or any(measures(bare, unit) for unit in _USUAL_UNITS):
                unit = (bracketed or bare or "").strip()
                found.setdefault(name, []).append(_Column(name, place, unit))
    if not all(axis in found for axis in axes):
        return []
    for axis in axes:
        if len(found[axis]) > 1:
            raise InputError(f"{where}: more than one column is named {axis}")
        _require_unit(found[axis][0].unit, axis, where)
    return [found[axis][0] for axis in axes]


def _require_unit(unit: str, axis: str, where: str) -> None:
    if unit and not measures(unit, AXIS_UNITS[axis]):
        usual = _USUAL_UNITS[AXIS_UNITS[axis]]
        raise InputError(f"{where}: {unknown(f'unit of {axis}', unit, usual)}")


def _unit_scale(unit: str, axis: str) -> float:
    return parse_quantity(f"1 {unit}", axis, AXIS_UNITS[axis])


def _with_units(row: _Row, columns: list[_Column], where: str) -> list[_Column]:
    """Return the columns with the units in this row, if it is a row of units."""
    units = [plain(row.cell(column.place)).strip("()[]- ") for column in columns]
    # A dash stands for no unit, but a whole row of dashes may be a waypoint that is missing.
    if not any(map(is_unit, units)) or any(map(_is_number, units)):
        return []
    for unit, (axis, _, named) in zip(units, columns, strict=True):
        _require_unit(unit, axis, where)
        if unit and named and _unit_scale(unit, axis) != _unit_scale(named, axis):
            raise InputError(f"{where}: {axis} is in {unit} here, but in {named} in the header")
    return [c._replace(unit=unit or c.unit) for unit, c in zip(units, columns, strict=True)]


def _without_totals(rows: list[_Row], file: pathlib.Path) -> list[_Row]:
    def label(row: _Row, pattern: re.Pattern[str]) -> str:
        return next((cell for cell in row.cells if pattern.fullmatch(plain(cell))), "")

    labels = [label(row, _TOTAL) for row in rows]
    if any(labels):
        for step, order in ((-1, range(1, len(rows))), (1, range(len(rows) - 2, -1, -1))):
            for k in order:
                if labels[k + step] and not labels[k]:
                    labels[k] = label(rows[k], _STATISTIC)
    for row, text in zip(rows, labels, strict=True):
        if text:
            _LOG.warning("%s, line %d: the row labelled %.40r is no waypoint", file, row.line, text)
    return [row for row, text in zip(rows, labels, strict=True) if not text]


def _is_number(cell: str) -> bool:
    try:
        parse_quantity(_with_point(cell.lstrip("'")), "cell")
    except InputError:
        return False
    return True


def _with_point(cell: str) -> str:
    return cell.replace(",", ".") if _AMBIGUOUS_COMMA.match(plain(cell)) else cell


def _check_decimal_marks(cells: list[tuple[int, str]], delimiter: str, file: pathlib.Path) -> None:
    """Make sure that a cell such as 1,250 has a decimal comma, going by the rest of the file."""
    marks: dict[str, int] = {}
    unclear = []
    for line, cell in cells:
        if _AMBIGUOUS_COMMA.match(plain(cell)):
            unclear.append((line, cell))
        elif (found := re.findall(r"[.,](?=\d)", cell)) and found.count(found[-1]) == 1:
            marks[found[-1]] = line
    if len(marks) > 1:
        raise InputError(
            f"{file}: line {marks['.']} has a decimal point and line {marks[',']} a comma; "
            "use one of them, and no thousands separator"
        )
    if not unclear or "," in marks:
        return
    line, cell = unclear[0]
    if marks or delimiter != ";":
        raise InputError(
            f"{file}, line {line}: {cell!r:.40} is ambiguous; "
            f"write {cell.replace(',', ''):.40} or {cell.replace(',', '.'):.40}"
        )
    # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    _LOG.warning("%s, line %d: %.40s is read as %.40s", file, line, cell, _with_point(cell))


def _values(
    rows: list[_Row], columns: list[_Column], width: int, delimiter: str, file: pathlib.Path
) -> Array:
    if rows and (with_units := _with_units(rows[0], columns, f"{file}, line {rows[0].line}")):
        rows, columns = rows[1:], with_units
    rows = _without_totals(rows, file)
    if not 1 <= len(rows) <= MAX_WAYPOINTS:
        raise InputError(f"{file} needs 1 to {MAX_WAYPOINTS} waypoints, got {len(rows)}")
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(
                f"{file}, line {line}: {len(cells)} cells where {width} are expected; "
                "if decimals have a comma, separate the cells with semicolons"
            )
    values = np.column_stack([_column_values(rows, column, file) for column in columns])
    read = [(row.line, row.cell(column.place).lstrip("'")) for row in rows for column in columns]
    _check_decimal_marks(read, delimiter, file)
    return values


def _column_values(rows: list[_Row], column: _Column, file: pathlib.Path) -> list[float]:
    """Read a column in SI units. A cell's own unit wins over the column's."""
    si, size = AXIS_UNITS[column.axis], _unit_scale(column.unit, column.axis)
    values, units, bare = [], set(), []
    for row in rows:
        cell = row.cell(column.place)
        where = f"{file}, line {row.line}: column {column.place + 1}"
        if not _is_number(cell):
            raise InputError(f"{where} is not a number: {cell!r:.40}")
        value = parse_quantity(_with_point(cell.lstrip("'")), where, si)
        if unit := unit_of(cell.lstrip("'")):
            units.add(unit)
        elif value:
            bare.append(row.line)
        values.append(value if unit else value * size)
    if bare and not column.unit and any(_unit_scale(unit, column.axis) != 1 for unit in units):
        _LOG.warning("%s, line %d: %s has no unit, so it is in %s", file, bare[0], column.axis, si)
    return values
