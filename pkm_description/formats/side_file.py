"""The side file: read what a URDF lacks from YAML, and apply it to the URDF's tree."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, InputError
from pkm_core.files import COMMA_HINT, comma_hint, known_keys, read_yaml
from pkm_core.quantities import parse_quantity, parse_switch, plain, split_values, unit_of

from .. import edit, xml
from ..frames import transform
from ..limits import unset_limits
from ..model import AXIS_UNITS
from ..validation import require_known, require_version
from . import ratings
from .loops import frames_at_zero

_CHECK_KEYS = ("skip_checks",)
_LIMIT_KEYS = ("effort", "velocity", "lower", "upper")
_MOTOR_KEYS = (*_LIMIT_KEYS, *ratings.SHEET_KEYS)
_KEYS = (
    "version",
    "motors",
    "redundant",
    "tool",
    "axes",
    "home",
    "loops",
    "assembly",
    "orientation",
)
_ATTACHMENT_KEYS = ("link", "xyz", "rpy", "axis")


class _Attachment(NamedTuple):
    """A frame on a link: the tool, or one end of a loop."""

    link: str
    frame: Array
    axis: Array | None


def default_path(description: Path) -> Path:
    """Name the side file that is read by default: robot.pkm.yaml beside robot.urdf."""
    stem = description.name.removesuffix(".xacro").removesuffix(".urdf")
    return description.with_name(f"{stem}.pkm.yaml")


def read_side_file(path: Path) -> dict[str, Any]:
    """Read a side file and check its version."""
    content = read_yaml(path)
    if "version" not in content:
        raise DescriptionError(f"{path} needs the line `version: 1`")
    require_version(content["version"], str(path))
    return content


def apply(root: Element, path: Path, side: Mapping[str, Any]) -> list[str]:
    """Write the side file's content into the tree, and return warnings. It wins over the URDF."""
    try:
        return _apply(root, path, side)
    except InputError as cause:
        raise DescriptionError(f"side file: {cause}") from None


def _apply(root: Element, path: Path, side: Mapping[str, Any]) -> list[str]:
    known_keys(dict(side), "side file", _KEYS + _CHECK_KEYS + ratings.SIDE_KEYS, DescriptionError)
    for index, loop in enumerate(_sequence(side.get("loops", []), "loops"), 1):
        _add_loop(root, path, index, loop)
    warnings = _set_motors(root, side["motors"]) if "motors" in side else []
    tag = edit.pkm_tag(root)
    for key in ("redundant", "axes", "skip_checks"):
        if key in side:
            tag.set(key, " ".join(_words(side[key], key)))
    ratings.apply_side(root, side)
    if "orientation" in side:
        tag.set("orientation", _scalar(side["orientation"], "orientation"))
    if "home" in side:
        axes = tag.get("axes", "").lower().split()
        units = [AXIS_UNITS[axis] for axis in require_known("axes", "axis", axes, AXIS_UNITS)]
        tag.set("home", xml.text(_numbers(side["home"], "home", units or None)))
    if "tool" in side:
        link, frame, _ = _attachment(side["tool"], "tool")
        if not np.array_equal(frame, np.eye(4)):
            link = edit.add_tool_frame(root, link, frame)
        tag.set("tool", link)
    assembly = side.get("assembly", {})
    if not isinstance(assembly, dict):
        raise DescriptionError("side file: assembly must map joint names to positions")
    for joint, position in assembly.items():
        what = f"assembly of {joint}"
        if str(joint)[:1].isdigit() and position == "":
            raise InputError(f"{what} has no position{COMMA_HINT}")
        number = parse_quantity(_scalar(position, what), what, _position_unit(root, joint))
        xml.add(tag, "assembly", joint=joint, position=number)
    return warnings


def _scalar(value: object, what: str) -> str:
    if isinstance(value, list | tuple | dict):
        raise DescriptionError(f"side file: {what} must be a single value")
    return xml.text(value)


def _sequence(value: object, what: str) -> list[object]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise DescriptionError(f"side file: {what} must be a list")
    return list(value)


def _words(value: object, what: str) -> list[str]:
    if isinstance(value, str):
        return value.split()
    return [_scalar(item, f"each of {what}") for item in _sequence(value, what)]


def _numbers(value: object, what: str, units: Sequence[str] | None) -> Array:
    """Read one number for each unit, or without units any count of them."""
    if isinstance(value, str):
        words = split_values(value, what)
    else:
        words = [word for item in _words(value, what) for word in _split_on_spaces(item)]
    if units is None:
        return np.array([parse_quantity(word, what) for word in words])
    if len(words) != len(units):
        raise InputError(
            f"{what} needs {len(units)} number(s), got {len(words)}{comma_hint(words, len(units))}"
        )
    numbers = [parse_quantity(word, what, unit) for word, unit in zip(words, units, strict=True)]
    return xml.numbers(xml.text(numbers), f"side file: {what}")


def _split_on_spaces(item: str) -> list[str]:
    """`[0.3 0 0]` is one item to YAML, and three numbers to its author."""
    return [item] if unit_of(item) else item.split(" ")


def _position_unit(root: Element, joint: str) -> str | None:
    kinds = {element.get("name"): element.get("type", "") for element in root.findall("joint")}
    return {"prismatic": "m", "revolute": "rad", "continuous": "rad"}.get(kinds.get(joint, ""))


def _attachment(value: object, what: str) -> _Attachment:
    """Read a link's name, or a mapping that also places a frame and an axis on it."""
    fields = {"link": value} if isinstance(value, str) else value
    end = known_keys(fields, f"side file: {what}", _ATTACHMENT_KEYS, DescriptionError)
    xyz = _numbers(end.get("xyz", "0 0 0"), f"{what} xyz", ["m"] * 3)
    rpy = _numbers(end.get("rpy", "0 0 0"), f"{what} rpy", ["rad"] * 3)
    axis = _numbers(end["axis"], f"{what} axis", [""] * 3) if "axis" in end else None
    return _Attachment(_scalar(end.get("link", ""), f"{what} link"), transform(xyz, rpy), axis)


def _add_loop(root: Element, path: Path, index: int, entry: object) -> None:
    what = f"loop {index}"
    keys = ("name", "type", "parent", "child", "closed_at_zero")
    loop = known_keys(entry, f"side file: {what}", keys, DescriptionError)
    earlier = [e for e in root.findall("constraint") if e.get("name") == loop.get("name")]
    if earlier and set(loop) == {"name", "type"}:
        earlier[0].set("type", _scalar(loop["type"], f"{what} type"))
        return
    if missing := [key for key in ("type", "parent", "child") if key not in loop]:
        raise DescriptionError(f"side file: {what} needs {' and '.join(missing)}")
    ends = [_attachment(loop[side], f"{what} {side}") for side in ("parent", "child")]
    links, frames = [end.link for end in ends], [end.frame for end in ends]
    closed = _scalar(loop.get("closed_at_zero", False), "closed_at_zero")
    if parse_switch(closed, f"{what}: closed_at_zero"):
        parent, child = frames_at_zero(root, path, what, links)
        frames[1] = np.linalg.inv(child) @ parent @ frames[0]
    name = _scalar(loop.get("name", "_to_".join(links)), f"{what} name")
    axes = [end.axis for end in ends if end.axis is not None]
    root[:] = [element for element in root if element not in earlier]
    edit.add_loop(root, name, _scalar(loop["type"], f"{what} type"), links, frames, axes)


def _set_motors(root: Element, motors: object) -> list[str]:
    if not isinstance(motors, dict):
        motors = {name: {} for name in _words(motors, "motors")}
    warnings = []
    for name, limits in motors.items():
        joint = edit.find(root, "joint", name)
        given = known_keys(limits or {}, f"side file: motor {name}", _MOTOR_KEYS, DescriptionError)
        for key, value in ((key, given[key]) for key in given if key in _LIMIT_KEYS):
            limit = edit.child(joint, "limit")
            limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
            limit.set(key, xml.text(_limit(value, key, name, joint.get("type") == "prismatic")))
        if rated := [f"{name}/{key}" for key in ("effort", "velocity") if key in given]:
            tag = edit.pkm_tag(root)
            tag.set("rated", " ".join([*tag.get("rated", "").split(), *rated]))
        if not {"lower", "upper"} & set(given):
            continue
        if joint.get("type") == "continuous":
            joint.set("type", "revolute")
        if (name, "range") in unset_limits(root):
            raise InputError(
                f"motor {name} has a range of 0 to 0; for no limit, leave lower and upper out"
            )
        warnings += [
            f"side file: motor {name} has no {key} limit, so it is 0"
            for key in ("lower", "upper")
            if key not in edit.child(joint, "limit").attrib
        ]
    edit.set_motors(root, motors)
    return warnings


def _limit(value: object, key: str, motor: str, prismatic: bool) -> float:
    what = f"{key} of motor {motor}"
    text = _scalar(value, what)
    units = {"effort": ("N m", "N"), "velocity": ("rad/s", "m/s")}.get(key, ("rad", "m"))
    if infinite := re.fullmatch(r"([+-]?)\.?inf(inity)?", plain(text), re.IGNORECASE):
        number = float(f"{infinite[1]}inf")
    else:
        number = parse_quantity(text, what, units[prismatic])
    if key in ("effort", "velocity") and number <= 0:
        raise InputError(f"{what} must be above zero, got {text!r:.40}; write inf for no limit")
    return number
