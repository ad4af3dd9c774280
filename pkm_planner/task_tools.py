"""The keys of a task file that only a running robot can obey: outputs, payloads and zones."""

from typing import Any

from pkm_core.arrays import as_number
from pkm_core.errors import InputError
from pkm_core.files import known_keys
from pkm_core.quantities import parse_quantity, parse_switch

from .streaming.steps import Step, Switch, check_switch

TOOL_KINDS, TOOL_KEYS = ("output", "payload"), ("zone", "switches")
_SWITCH_KEYS = ("output", "value", "distance", "time", "from_start", "lead")


def read_tools(kind: str, move: dict[str, Any], length_unit: str) -> Step:
    """Return a step with all but the motion of one entry."""
    if kind == "payload":
        known_keys(move, kind, (kind,), InputError)
        return Step(kind=kind, mass=_amount(move, kind, "kg"))
    if kind == "output":
        known_keys(move, kind, ("output", "value", "lead"), InputError)
        return Step(kind=kind, switches=[_switch(move, length_unit)])
    switches = move.get("switches", [])
    if not isinstance(switches, list):
        raise InputError("switches must be a list, such as [{output: gripper, value: on}]")
    return Step(
        kind="wait" if kind == "wait" else "move",
        zone=_amount(move, "zone", length_unit),
        switches=[
            _switch(known_keys(each, "a switch", _SWITCH_KEYS, InputError), length_unit)
            for each in switches
        ],
    )


def _word(entry: dict[str, Any], key: str, default: str) -> str:
    if not isinstance(value := entry.get(key, default), str):
        raise InputError(f"{key} must be a single value")
    return value.strip()


def _amount(entry: dict[str, Any], key: str, unit: str) -> float:
    return as_number(parse_quantity(_word(entry, key, "0"), key, unit), key)


def _switch(entry: dict[str, Any], length_unit: str) -> Switch:
    value = _word(entry, "value", "1")
    switch = Switch(
        _word(entry, "output", ""),
        float(parse_switch(value, "value") if value.isalpha() else parse_quantity(value, "value")),
        _amount(entry, "distance", length_unit),
        _amount(entry, "time", "s"),
        parse_switch(_word(entry, "from_start", "false"), "from_start"),
        _amount(entry, "lead", "s"),
    )
    check_switch(switch)
    return switch
