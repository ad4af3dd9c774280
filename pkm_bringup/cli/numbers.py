"""Turn the text of numeric flags into SI numbers."""

from argparse import Namespace
from collections.abc import Sequence

from pkm_core.errors import InputError
from pkm_core.quantities import parse_quantity
from pkm_description.model import AXIS_UNITS

from .parser import Typed


def read_numbers(options: Namespace) -> None:
    """Convert, in place, every flag but the poses, whose units depend on the robot's axes."""
    # Whether these may be angles is known only once the robot is.
    extents = {name: getattr(options, name, None) for name in ("radius", "height", "acceleration")}
    options.extents = {name: value for name, value in extents.items() if isinstance(value, Typed)}
    for name, value in vars(options).items():
        if isinstance(value, Typed):
            setattr(options, name, number(value))
        elif isinstance(value, list) and value and _has_own_unit(value[0]):
            setattr(options, name, [number(each) for each in value])


def _has_own_unit(value: object) -> bool:
    return isinstance(value, Typed) and value.unit.symbol is not None


def read_extents(options: Namespace, unit: str) -> None:
    """Read again the flags that are lengths, or angles for a robot that only turns."""
    for name, typed in options.extents.items():
        own = f"{unit}/s^2" if name == "acceleration" else unit
        setattr(options, name, parse_quantity(typed.text, f"--{name}", own))


def number(typed: Typed) -> float:
    """Read one value, in the flag's own unit."""
    unit = typed.unit
    for symbol in unit.alternatives:
        try:
            return parse_quantity(typed.text, unit.name, symbol)
        except InputError:
            continue
    value = parse_quantity(typed.text, unit.name, unit.symbol)
    if unit.whole and not value.is_integer():
        raise InputError(f"{unit.name} must be a whole number, got {typed.text!r:.40}")
    return int(value) if unit.whole else value


def pose(values: Sequence[Typed], axes: Sequence[str], rails: Sequence[str] = ()) -> list[float]:
    """Read a value for each axis, and perhaps then for each rail."""
    name, columns = values[0].unit.name, [*axes, *rails]
    if len(values) not in (len(axes), len(columns)):
        for each in values:
            number(each)  # a word that is no number is the better cause
        also = f", or {len(columns)} with the rails" * bool(rails)
        raise InputError(
            f"{name} needs {len(axes)} values ({', '.join(axes)}){also}, got {len(values)}"
        )
    units = [AXIS_UNITS[axis] for axis in axes] + [None] * len(rails)
    return [
        parse_quantity(each.text, f"{column} of {name}", unit)
        for each, column, unit in zip(values, columns, units, strict=False)
    ]
