"""Read columns of lengths and angles from CSV, as spreadsheets save it."""

import csv
import io
import logging
import pathlib
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .errors import InputError, unknown
from .files import read_text
from .quantities import is_unit, measures, parse_quantity, plain, unit_of

_LOG = logging.getLogger("pkm")
_USUAL_UNITS = {"m": ("m", "cm", "mm", "in"), "rad": ("rad", "deg", "°")}
_UNIT_SUFFIX = r"(?:\s*[(\[](.*)[)\]]|(?: in |[\s_/,]+)(\S+))?"
_AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}(?![\d.,])")
_TOTAL = re.compile(
    r"(.* )?((sub-?)?total[es]?|sum|summe|somme|suma|gesamt(summe|ergebnis)?|totaal)( ?\(.*\))? ?:?"
    r"|(average|avg|mean|median|mittelwert|moyenne) ?:?",
    re.IGNORECASE,
)
# Rows of data may have these names too, so they count only in a block of totals.
_STATISTIC = re.compile(r"(min|max|minimum|maximum|count|range|st\.? ?dev) ?:?", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Heading(NamedTuple):
    """A column's name, its SI unit, and other names that it may have."""

    name: str
    unit: str
    aliases: tuple[str, ...] = ()


class Table(NamedTuple):
    """Values in SI units, and the line that each row came from."""

    values: Array
    lines: list[int]


class _Column(NamedTuple):
    heading: Heading
    place: int
    unit: str
    """Empty if the file names none."""


def read_table(
    file: pathlib.Path,
    headings: Sequence[Heading],
    noun: str,
    limit: int,
    optional: Sequence[Heading] = (),
    bare_units: Mapping[str, str] | None = None,
) -> Table:
    """Read some columns, by a header or else in order, and the `optional` ones if all are there.

    `noun` is what a row is called, and `limit` how many there may be. `bare_units` maps an SI unit
    to that of numbers for which the file names none.
    """
    text = read_text(file, InputError)
    tables = {delimiter: _rows(text, delimiter, file, noun, limit) for delimiter in "\t;,|"}
    choices = [[*headings, *optional]] * bool(optional) + [list(headings)]

    def table(rows: list[_Row], columns: list[_Column], width: int, delimiter: str) -> Table:
        if rows and (with_units := _with_units(rows[0], columns, f"{file}, line {rows[0].line}")):
            rows, columns = rows[1:], with_units
        rows = _without_totals(rows, file, noun)
        if not 1 <= len(rows) <= limit:
            raise InputError(f"{file} needs 1 to {limit} {noun}s, got {len(rows)}")
        bare = {si: unit for si, unit in (bare_units or {}).items() if unit != si}
        columns = [c._replace(unit=c.unit or bare.get(c.heading.unit, "")) for c in columns]
        return Table(_values(rows, columns, width, delimiter, file), [row.line for row in rows])

    for delimiter, rows in tables.items():
        for index, (line, cells) in enumerate(rows[:50]):
            for wanted in choices:
                if columns := _columns(cells, wanted, f"{file}, line {line}"):
                    return table(rows[index + 1 :], columns, len(cells), delimiter)
    for delimiter, rows in tables.items():
        for wanted in choices:
            if rows and len(rows[0].cells) == len(wanted) and all(map(_is_number, rows[0].cells)):
                columns = [_Column(heading, place, "") for place, heading in enumerate(wanted)]
                return table(rows, columns, len(columns), delimiter)
    raise InputError(
        f"{file} needs a header that names {', '.join(heading.name for heading in headings)}, "
        f"or else {len(headings)} numbers on every line"
    )


class Header(NamedTuple):
    """The optional headings that a header names, and its cells that name no heading."""

    found: list[Heading]
    others: list[str]


def named_columns(
    file: pathlib.Path, headings: Sequence[Heading], optional: Sequence[Heading], limit: int
) -> Header | None:
    """Look into the header that names all the `headings`, or return None if there is none."""
    text = read_text(file, InputError)
    for delimiter in "\t;,|":
        for line, cells in _rows(text, delimiter, file, "row", limit)[:50]:
            if columns := _columns(cells, headings, where := f"{file}, line {line}"):
                more = [column for each in optional for column in _columns(cells, [each], where)]
                taken = {column.place for column in columns + more}
                others = [cell for place, cell in enumerate(cells) if cell and place not in taken]
                return Header([column.heading for column in more], others)
    return None


def _rows(text: str, delimiter: str, file: pathlib.Path, noun: str, limit: int) -> list[_Row]:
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
            if len(rows) > limit + 50:
                raise InputError(f"{file} has more than {limit} {noun}s")
    except csv.Error as cause:
        raise InputError(f"{file}, line {reader.line_num}: {cause}") from None
    return rows


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error values, such as #REF! and ###, look like comments but are bad cells."""
    if re.fullmatch(r"#+|#[^\W\d]\S*", cells[0]) and any(map(_is_number, cells[1:])):
        return False
    return bool(re.match("#|sep=", cells[0], re.IGNORECASE))


def _columns(cells: list[str], headings: Sequence[Heading], where: str) -> list[_Column]:
    """Return each heading's column if these cells are a header."""
    texts, found = [plain(cell).lower() for cell in cells], []
    for heading in headings:
        names = "|".join(re.escape(plain(n).lower()) for n in (heading.name, *heading.aliases))
        names = names.replace("_", "[_ ]")  # as in "Leg 1"
        matches = (re.fullmatch(f"(?:{names}){_UNIT_SUFFIX}", text) for text in texts)
        kinds = (*_USUAL_UNITS, heading.unit or "m")
        found.append(
            [
                _Column(heading, place, (match[1] or match[2] or "").strip())
                for place, match in enumerate(matches)
                if match and (not match[2] or any(measures(match[2], si) for si in kinds))
            ]
        )
    if not all(found):
        return []
    for first, *others in found:
        if others:
            raise InputError(f"{where}: more than one column is named {first.heading.name}")
        _require_unit(first.unit, first.heading, where)
    return [columns[0] for columns in found]


def _require_unit(unit: str, heading: Heading, where: str) -> None:
    if unit and not measures(unit, heading.unit):
        usual = _USUAL_UNITS.get(heading.unit, (heading.unit,))
        raise InputError(f"{where}: {unknown(f'unit of {heading.name}', unit, usual)}")


def _unit_scale(unit: str, heading: Heading) -> float:
    return parse_quantity(f"1 {unit}", heading.name, heading.unit)


def _with_units(row: _Row, columns: list[_Column], where: str) -> list[_Column]:
    """Return the columns with the units in this row, if it is a row of units."""
    units = [plain(row.cell(column.place)).strip("()[]- ") for column in columns]
    # A dash stands for no unit, but a whole row of dashes may be data that is missing.
    if not any(map(is_unit, units)) or any(map(_is_number, units)):
        return []
    for unit, (heading, _, named) in zip(units, columns, strict=True):
        _require_unit(unit, heading, where)
        if unit and named and _unit_scale(unit, heading) != _unit_scale(named, heading):
            raise InputError(
                f"{where}: {heading.name} is in {unit} here, but in {named} in the header"
            )
    return [c._replace(unit=unit or c.unit) for unit, c in zip(units, columns, strict=True)]


def _without_totals(rows: list[_Row], file: pathlib.Path, noun: str) -> list[_Row]:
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
            _LOG.warning("%s, line %d: the row labelled %.40r is no %s", file, row.line, text, noun)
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
    si, size = column.heading.unit, _unit_scale(column.unit, column.heading)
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
    if bare and not column.unit and any(_unit_scale(unit, column.heading) != 1 for unit in units):
        name = column.heading.name
        _LOG.warning("%s, line %d: %s has no unit, so it is in %s", file, bare[0], name, si)
    return values
