"""Apply a side file: what a URDF lacks, given without editing it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..arrays import Array
from ..errors import DescriptionError
from ..files import known_keys, read_yaml
from . import edit, xml
from .formats import frames_at_zero
from .frames import transform
from .parse import require_version

_KEYS = ("version", "motors", "redundant", "tool", "axes", "home", "loops", "assembly")
_MOTOR_KEYS = ("effort", "velocity", "lower", "upper")
_END_KEYS = ("link", "xyz", "rpy", "axis")


def default_path(description: Path) -> Path:
    """Name the side file that is read unasked: robot.pkm.yaml beside robot.urdf."""
    stem = description.name.removesuffix(".xacro").removesuffix(".urdf")
    return description.with_name(f"{stem}.pkm.yaml")


def read_side_file(path: Path) -> dict[str, Any]:
    """Read a side file and check its version."""
    content = read_yaml(path)
    if "version" not in content:
        raise DescriptionError(f"{path} needs the line `version: 1`")
    require_version(content["version"], str(path))
    return content


def apply(root: Element, path: Path, side: Mapping[str, Any]) -> None:
    """Write the side file's content into the tree. It wins over what the URDF says."""
    known_keys(dict(side), "side file", _KEYS, DescriptionError)
    for index, loop in enumerate(_sequence(side.get("loops", []), "loops"), 1):
        _add_loop(root, path, index, loop)
    if "motors" in side:
        _set_motors(root, side["motors"])
    tag = edit.pkm_tag(root)
    for key in ("redundant", "axes", "home"):
        if key in side:
            tag.set(key, " ".join(_words(side[key], key)))
    if "tool" in side:
        link, frame, _ = _end(side["tool"], "tool")
        if not np.array_equal(frame, np.eye(4)):
            xml.add(root, "link", name="pkm_tool")
            edit.add_joint(root, "pkm_tool_mount", "fixed", link, "pkm_tool", frame, None)
            link = "pkm_tool"
        tag.set("tool", link)
    assembly = side.get("assembly", {})
    if not isinstance(assembly, dict):
        raise DescriptionError("side file: assembly must map joint names to positions")
    for joint, position in assembly.items():
        xml.add(tag, "assembly", joint=joint, position=_scalar(position, f"assembly of {joint}"))


def _scalar(value: Any, what: str) -> str:
    if isinstance(value, list | tuple | dict):
        raise DescriptionError(f"side file: {what} must be a single value")
    return xml.text(value)


def _sequence(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray):
        raise DescriptionError(f"side file: {what} must be a list")
    return list(value)


def _words(value: Any, what: str) -> list[str]:
    if isinstance(value, str):
        return value.split()
    return [_scalar(item, f"each of {what}") for item in _sequence(value, what)]


def _triple(value: Any, what: str) -> Array:
    return xml.numbers(" ".join(_words(value, what)), f"side file: {what}", 3)


def _end(value: Any, what: str) -> tuple[str, Array, Array | None]:
    """Read a link's name, or a mapping that also places a frame and an axis on it."""
    end = {"link": value} if isinstance(value, str) else value
    known_keys(end, f"side file: {what}", _END_KEYS, DescriptionError)
    xyz, rpy = (_triple(end.get(key, "0 0 0"), f"{what} {key}") for key in ("xyz", "rpy"))
    axis = _triple(end["axis"], f"{what} axis") if "axis" in end else None
    return _scalar(end.get("link", ""), f"{what} link"), transform(xyz, rpy), axis


def _add_loop(root: Element, path: Path, index: int, loop: Any) -> None:
    what = f"loop {index}"
    keys = ("name", "type", "parent", "child", "closed_at_zero")
    known_keys(loop, f"side file: {what}", keys, DescriptionError)
    earlier = [e for e in root.findall("constraint") if e.get("name") == loop.get("name")]
    if earlier and set(loop) == {"name", "type"}:
        earlier[0].set("type", _scalar(loop["type"], f"{what} type"))
        return
    if missing := [key for key in ("type", "parent", "child") if key not in loop]:
        raise DescriptionError(f"side file: {what} needs {' and '.join(missing)}")
    ends = [_end(loop[side], f"{what} {side}") for side in ("parent", "child")]
    links, frames = [end[0] for end in ends], [end[1] for end in ends]
    closed = _scalar(loop.get("closed_at_zero", False), "closed_at_zero").lower()
    if closed not in ("true", "false"):
        raise DescriptionError(f"side file: {what}: closed_at_zero must be true or false")
    if closed == "true":
        parent, child = frames_at_zero(root, path, what, links)
        frames[1] = np.linalg.inv(child) @ parent @ frames[0]
    name = _scalar(loop.get("name", "_to_".join(links)), f"{what} name")
    axes = [end[2] for end in ends if end[2] is not None]
    root[:] = [element for element in root if element not in earlier]
    edit.add_loop(root, name, _scalar(loop["type"], f"{what} type"), links, frames, axes)


def _set_motors(root: Element, motors: Any) -> None:
    if not isinstance(motors, dict):
        motors = {name: {} for name in _words(motors, "motors")}
    for name, limits in motors.items():
        joint = edit.find(root, "joint", name)
        given = known_keys(limits or {}, f"side file: motor {name}", _MOTOR_KEYS, DescriptionError)
        for key, value in given.items():
            limit = edit.child(joint, "limit")
            limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
            limit.set(key, _scalar(value, f"{key} of motor {name}"))
        if joint.get("type") == "continuous" and {"lower", "upper"} & set(given):
            joint.set("type", "revolute")
    edit.set_motors(root, motors)
