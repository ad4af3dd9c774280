"""Read xacro arguments as people type them, and refuse values that make no sense."""

import re
from dataclasses import dataclass
from xml.dom import minidom

from pkm_core.errors import DescriptionError, InputError, PkmError, unknown
from pkm_core.quantities import measures, parse_quantity, parse_switch, plain, split_values, unit_of

from . import xml

_SIGNS = ("any", "positive", "non_negative")
_SUFFIXES = {"_deg": "deg", "_degrees": "deg", "_rad": "rad", "_mm": "mm", "_cm": "cm"}
_LIMIT_UNITS = ("N", "N m", "m/s", "rad/s")


@dataclass(frozen=True)
class _Quantity:
    """What a <pkm_arguments> element says of an argument."""

    unit: str
    sign: str
    is_list: bool
    words: tuple[str, ...]
    """What it takes besides numbers."""


class Arguments(dict[str, str]):
    """The mapping that xacro looks arguments up in. It converts those that the user gave."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.names: dict[str, None] = {}
        """Those that xacro has asked about, which are the file's arguments."""
        self.warnings: list[str] = []
        self.error: PkmError | None = None
        """Kept here, because xacro rewords what is raised through it."""
        self._unconverted = set(given)
        self._defaults: dict[str, str] = {}
        self._quantities: dict[str, _Quantity] = {}
        self._converts_degrees = False

    def read_declarations(self, document: minidom.Document, source: str) -> None:
        """Note what a file says of its arguments, and take its <pkm_arguments> out."""
        self._converts_degrees |= bool(re.search(r"radians\s*\(|deg2rad|/\s*180\b", source, re.I))
        for element in document.getElementsByTagName("xacro:arg"):
            self._defaults.setdefault(element.getAttribute("name"), element.getAttribute("default"))
        for element in document.getElementsByTagName("pkm_arguments"):
            get = element.getAttribute
            if (sign := get("sign") or "any") not in _SIGNS:
                raise DescriptionError(f"<pkm_arguments>: {unknown('sign', sign, _SIGNS)}")
            is_list = parse_switch(get("list") or "false", "<pkm_arguments> list")
            quantity = _Quantity(get("unit"), sign, is_list, tuple(get("words").split()))
            self._quantities |= dict.fromkeys(get("names").split(), quantity)
            if element.parentNode:
                element.parentNode.removeChild(element)

    def __contains__(self, name: object) -> bool:
        self.names[str(name)] = None
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.names[name] = None
        if name in self._unconverted:
            self._unconverted.remove(name)
            try:
                self[name] = self._convert(name, super().__getitem__(name))
            except InputError as cause:
                self.error = cause
                raise
        return super().__getitem__(name)

    def _convert(self, name: str, text: str) -> str:
        if name not in self._quantities:
            return self._convert_undeclared(name, text)
        quantity = self._quantities[name]
        if (word := plain(text).lower()) in quantity.words:
            return word
        if not quantity.is_list:
            return _number(text, name, quantity)
        # Pure numbers in a list are counts or signs, and have no decimals.
        values = split_values(text if quantity.unit else text.replace(",", " "), name)
        return " ".join(_number(value, name, quantity) for value in values)

    def _convert_undeclared(self, name: str, text: str) -> str:
        """Go by the default: a switch takes yes and no, and a number takes units and commas."""
        default, typed = self._defaults.get(name, ""), plain(text)
        if default.lower() in ("true", "false") and typed.lower() in ("yes", "no", "on", "off"):
            return str(parse_switch(text, name)).lower()
        numeric = _is_bare_number(default) or default.startswith("${")
        if not numeric or _is_bare_number(text):
            return text
        given = unit_of(text)
        if not given and not re.fullmatch(r"[+-]?\d+,\d+", typed):
            return typed if _is_bare_number(typed) else text
        unit = next((unit for end, unit in _SUFFIXES.items() if name.endswith(end)), None)
        advice = "give a bare number, or declare its unit with <pkm_arguments>"
        if unit is None and self._converts_degrees and measures(given, "rad"):
            raise InputError(f"{name} may be in degrees or in radians in this file; {advice}")
        value = xml.text(parse_quantity(text, name, unit))
        if unit is None or not given:
            self.warnings.append(
                f"{name}:={typed} is read as {value}" + ", in SI units" * bool(given)
            )
        return value


def _is_bare_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return text.isascii()


def _number(text: str, name: str, quantity: _Quantity) -> str:
    infinite = re.fullmatch(r"[+-]?inf(inity)?", plain(text), re.IGNORECASE)
    value = float(infinite[0]) if infinite else parse_quantity(text, name, quantity.unit)
    if quantity.sign == "positive" and value <= 0:
        hint = "; write inf for no limit" * (quantity.unit in _LIMIT_UNITS)
        raise InputError(f"{name} must be above zero, got {text!r:.40}{hint}")
    if quantity.sign == "non_negative" and value < 0:
        raise InputError(f"{name} must be zero or more, got {text!r:.40}")
    return xml.text(value)
