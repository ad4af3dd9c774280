"""Read numbers and switches as people type them: `250mm`, `30°`, `0,25`, `yes`."""

import contextlib
import math
import re
import unicodedata
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from .errors import InputError

STANDARD_GRAVITY = 9.80665


class _Unit(NamedTuple):
    """A size in SI units, and the powers of length, mass, time and angle."""

    size: Decimal
    powers: tuple[int, ...]


def _units(sizes: dict[str, str | float], *powers: int) -> dict[str, _Unit]:
    return {
        name: _Unit(Decimal(str(size)), powers)
        for names, size in sizes.items()
        for name in names.split()
    }


def _metric(prefix: str) -> str:
    return " ".join(prefix + word for word in ("metre", "metres", "meter", "meters"))


_TURN = Decimal("6.283185307179586476925286766559")
_UNITS = {
    **_units({f"m {_metric('')}": 1, f"mm {_metric('milli')}": "1e-3"}, 1, 0, 0, 0),
    **_units({f"cm {_metric('centi')}": "1e-2", "um μm": "1e-6"}, 1, 0, 0, 0),
    **_units({"in inch inches": "0.0254", "ft": "0.3048"}, 1, 0, 0, 0),
    **_units({"kg": 1, "g": "1e-3", "lb lbs": "0.45359237"}, 0, 1, 0, 0),
    **_units({"s sec second seconds": 1, "ms": "1e-3", "us μs": "1e-6", "min": 60}, 0, 0, 1, 0),
    **_units({"rad radian radians": 1, "mrad": "1e-3"}, 0, 0, 0, 1),
    **_units({"deg degree degrees °": str(_TURN / 360), "rev turn turns": str(_TURN)}, 0, 0, 0, 1),
    **_units({"rpm": str(_TURN / 60)}, 0, 0, -1, 1),
    **_units({"Hz": 1, "kHz": 1000}, 0, 0, -1, 0),
    **_units({"bit": 1, "kbit": 1000, "Mbit": 10**6}, 0, 0, 0, 0),
    **_units({"bps": 1, "kbps": 1000, "Mbps": 10**6}, 0, 0, -1, 0),
    **_units({"N": 1, "kN": 1000}, 1, 1, -2, 0),
    **_units({"Nm": 1, "Ncm": "1e-2", "Nmm mNm": "1e-3", "kNm": 1000}, 2, 1, -2, 0),
    **_units({"kgm2": 1, "kgcm2": "1e-4"}, 2, 1, 0, 0),
    **_units({"%": "1e-2"}, 0, 0, 0, 0),
}
# Case matters for these: nm is no torque, and G is no gram.
_ANY_CASE = {name.lower(): name for name in _UNITS if "N" not in name and name != "g"}
_DIMENSION_NAMES = {
    "": "a pure number",
    "m": "a length",
    "kg": "a mass",
    "s": "a time",
    "rad": "an angle",
    "Hz": "a frequency",
    "m/s": "a speed",
    "m/s^2": "an acceleration",
    "m/s^3": "a jerk",
    "rad/s": "an angular speed",
    "rad/s^2": "an angular acceleration",
    "N": "a force",
    "N m": "a torque",
    "kg m^2": "a moment of inertia",
}
_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}

_HOMOGLYPHS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | {"\u00b2": "^2", "\u00b3": "^3", "\u2019": "'"}
)
# Typesetting and spreadsheets group digits with these. A plain space sets two numbers apart.
_GROUPED = re.compile(r"^[^\d]*\d{1,3}([\u00a0\u2009\u202f'\u2019]\d{3})+(?!\d)")
_QUANTITY = re.compile(r"([+-]?[.,]?\d[\d.,_]*)([eE][+-]?\d+)? ?([^\d .,+-].*)?", re.ASCII)
_FACTOR = re.compile(r"(.+?)(?:\^?(-?[1-3]))?")


def parse_quantity(text: str, name: str, unit: str | None = None) -> float:
    """Read a finite number, with or without a unit after it, and return it in `unit`.

    A bare number is already in `unit`. With `""` only a pure number will do, and with None any
    known unit is converted to SI. The decimal mark is a point or a comma.

    Raises:
        InputError: naming `name`, if the text is no number, could mean two numbers as `1,000`
            does, or has a unit that is unknown or of another dimension.
    """
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    ungrouped = _GROUPED.sub(lambda digits: re.sub(r"(?<=\d)\D", "", digits[0]), text, count=1)
    found = _QUANTITY.fullmatch(plain(ungrouped))
    if not found:
        raise InputError(f"{name} must be a finite number, got {text!r:.40}")
    number = float(_normalize_decimal(found[1], text, name) + (found[2] or ""))
    if found[3] and math.isfinite(number):
        number = float(Decimal(repr(number)) * _conversion_factor(found[3], unit, text, name))
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, got {text!r:.40}")
    return number


def parse_switch(text: str, name: str) -> bool:
    """Read true, yes, on or 1, and false, no, off or 0, in any case."""
    word = plain(text).lower()
    if word not in _SWITCHES:
        raise InputError(f"{name} must be true or false (or yes or no), got {text!r:.40}")
    return _SWITCHES[word]


def split_values(text: str, name: str) -> list[str]:
    """Split a list such as `0 120 240`, `[1, 2, 3]`, `0,5; 1,5` or `90 N m 60 N m`.

    Commas set values apart, unless semicolons do, or no word has more than one comma, inside it.
    """
    listed = plain(text).strip("[]() ")
    if ";" not in listed and re.search(r"\D,|,\D|,\S*,", f" {listed} "):
        listed = listed.replace(",", " ")
    values: list[str] = []
    for word in listed.replace(";", " ").split():
        if values and is_unit(word):
            values[-1] += f" {word}"
        else:
            values.append(word)
    units = [unit_of(value) for value in values]
    if units and units[-1] and not any(units[:-1]) and re.search("[1-9]", "".join(values[:-1])):
        raise InputError(
            f"{name} is ambiguous: in {text!r:.60}, give every value its unit, or none"
        )
    return values


def unit_of(text: str) -> str:
    """Return the known unit that follows a number, or nothing."""
    found = re.fullmatch(r"[+-]?[.,]?\d[\d.,_' ]*(?:[eE][+-]?\d+)? ?(.*)", plain(text))
    return found[1] if found and is_unit(found[1]) else ""


def measures(unit: str, other: str) -> bool:
    """Tell whether two known units have the same dimension."""
    first, second = _parse_unit(plain(unit)), _parse_unit(plain(other))
    return first is not None and second is not None and first.powers == second.powers


def plain(text: str) -> str:
    """Normalise pasted text: Unicode spaces, typeset minus signs and invisible marks."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_HOMOGLYPHS)).split())


def is_unit(text: str) -> bool:
    """Tell whether `text` is a unit that `parse_quantity` knows."""
    return bool(plain(text)) and _parse_unit(plain(text)) is not None


def _normalize_decimal(digits: str, text: str, name: str) -> str:
    """Rewrite digits with a decimal point and no grouping."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise InputError(f"{name} is ambiguous: for {text!r:.40} write {whole} or {decimal}")
    if re.fullmatch(r"[+-]?(\d+(_\d+)*)?([.,](\d+(_\d+)*)?)?", digits) and digits[-1] != ",":
        return digits.replace(",", ".")
    for group, mark in (",.", ".,"):
        if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d+)?", digits):
            return digits.replace(group, "").replace(mark, ".")
    raise InputError(f"{name} must be one number, got {text!r:.40}")


def _conversion_factor(given_unit: str, target_unit: str | None, text: str, name: str) -> Decimal:
    """Find the factor that converts a number from the given unit to the target unit."""
    given, target = (
        _parse_unit(given_unit),
        None if target_unit is None else _parse_unit(target_unit),
    )
    if target_unit is not None and target is None:
        raise InputError(f"{name} is asked for in the unknown unit {target_unit!r}")
    acceleration = _parse_unit("m/s^2")
    if (
        given_unit in ("g", "G")
        and target
        and acceleration
        and target.powers == acceleration.powers
    ):
        given = _Unit(Decimal(str(STANDARD_GRAVITY)), target.powers)
    if given is None:
        advice = f"; give it in {target_unit}" if target_unit else ""
        raise InputError(f"{name} has the unknown unit {given_unit!r:.20} in {text!r:.40}{advice}")
    if target is None:
        return given.size
    if given.powers != target.powers:
        kind = _dimension_name(target) + (f" ({target_unit})" if target_unit else "")
        raise InputError(f"{name} must be {kind}, but {text!r:.40} is {_dimension_name(given)}")
    return given.size / target.size


def _dimension_name(unit: _Unit) -> str:
    for symbol, kind in _DIMENSION_NAMES.items():
        if (known := _parse_unit(symbol)) and known.powers == unit.powers:
            return kind
    return "a quantity of another kind"


@cache
def _parse_unit(text: str) -> _Unit | None:
    """Read a product of units, in which each slash divides by what follows."""
    size, powers = Decimal(1), [0, 0, 0, 0]
    if len(text) > 40:
        return None
    for index, part in enumerate(text.replace("**", "^").split("/")):
        words = re.findall(r"[^\s*.·⋅()]+", part)
        if not words and text:
            return None
        for word in words:
            factor = _FACTOR.fullmatch(word)
            symbol, power = (word, 1) if word in _UNITS or not factor else factor.groups("1")
            unit = _UNITS.get(str(symbol)) or _UNITS.get(_ANY_CASE.get(str(symbol).lower(), ""))
            if unit is None:
                return None
            exponent = -int(power) if index else int(power)
            size *= unit.size**exponent
            powers = [a + exponent * b for a, b in zip(powers, unit.powers, strict=True)]
    return _Unit(size, tuple(powers))
