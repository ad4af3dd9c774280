"""The side file: read what a URDF lacks from YAML, and apply it to the URDF's tree."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, InputError, unknown
from pkm_core.files import COMMA_HINT, comma_hint, known_keys, read_yaml
from pkm_core.quantities import parse_quantity, parse_switch, plain, split_values, unit_of

from .. import edit, xml
from ..drawing import massless_link
from ..frames import transform
from ..limits import unset_limits
from ..model import AXIS_UNITS, Link
from ..validation import require_known, require_version
from . import clearances, ratings
from .loops import FREE, frames_at_zero
from .urdf import parse

_ROLE_KEYS = ("motors", "redundant", "tool", "axes", "orientation", "home", "assembly")
_KEYS = ("version", *_ROLE_KEYS, "links", "loops", "locked")
_CHECK_KEYS = ("skip_checks", *clearances.SIDE_KEYS)
_LIMIT_KEYS = ("effort", "velocity", "lower", "upper")
_MOTOR_KEYS = (*_LIMIT_KEYS, *ratings.SHEET_KEYS)
_PLACEMENT_KEYS = ("parent", "xyz", "rpy")
_MASS_KEYS = ("mass", "center", "inertia")
_SUFFIX = re.compile(r"\.(xml|mjcf|sdf|world)$", re.IGNORECASE)
_ATTACHMENT_KEYS = ("link", "xyz", "rpy", "axis")


class _Attachment(NamedTuple):
    """A frame on a link: the tool, or one end of a loop."""

    link: str
    frame: Array
    axis: Array | None


def default_path(description: Path) -> Path:
    """Name the side file that is read by default: robot.pkm.yaml beside robot.urdf or robot.sdf.

    Beside a URDF of the same name, which may be its source, robot.sdf has robot.sdf.pkm.yaml.
    """
    stem = description.name.removesuffix(".xacro").removesuffix(".urdf")
    own, short = description.with_name(f"{stem}.pkm.yaml"), _SUFFIX.sub("", stem)
    urdfs = (description.with_name(short + end) for end in (".urdf", ".urdf.xacro", ".xacro"))
    if short == stem or own.exists() or any(urdf.exists() for urdf in urdfs):
        return own
    return description.with_name(f"{short}.pkm.yaml")


def passed_over(description: Path) -> list[str]:
    """Mention a side file that looks like this file's, but belongs to a URDF beside it."""
    shared = description.with_name(f"{_SUFFIX.sub('', description.name)}.pkm.yaml")
    if not shared.exists():
        return []
    own = default_path(description).name
    return [f"{shared.name} is the URDF's side file, and is not read; this file's is {own}"]


def motors_of(side: Mapping[str, Any]) -> list[str]:
    """List the joints that a side file names as motors."""
    motors = side.get("motors", [])
    return list(motors) if isinstance(motors, dict) else _words(motors, "motors")


def read_side_file(path: Path) -> dict[str, Any]:
    """Read a side file and check its version."""
    content = read_yaml(path)
    if "version" not in content:
        raise DescriptionError(f"{path} needs the line `version: 1`")
    require_version(content["version"], str(path))
    return content


def merged(side: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Replace a side file's keys. Motors that are only named again keep their ratings."""
    content, rated = {**side, **changes}, side.get("motors")
    if isinstance(rated, dict) and not isinstance(content["motors"], dict):
        content["motors"] = {name: rated.get(name, {}) for name in motors_of(content)}
    return content


def apply(root: Element, path: Path, side: Mapping[str, Any]) -> list[str]:
    """Write the side file's content into the tree, and return warnings. It wins over the URDF."""
    try:
        return _apply(root, path, side)
    except InputError as cause:
        raise DescriptionError(f"side file: {cause}") from None


def _apply(root: Element, path: Path, side: Mapping[str, Any]) -> list[str]:
    known_keys(dict(side), "side file", _KEYS + _CHECK_KEYS + ratings.SIDE_KEYS, DescriptionError)
    links = side.get("links", {})
    if not isinstance(links, dict):
        links = {name: {} for name in _words(links, "links")}
    loose = [name for name, link in links.items() if _set_link(root, path, xml.text(name), link)]
    for index, loop in enumerate(_sequence(side.get("loops", []), "loops"), 1):
        _add_loop(root, path, index, loop)
    _require_held(root, path, loose)
    _lock(root, path, _words(side.get("locked", []), "locked"), motors_of(side))
    warnings = _set_motors(root, side["motors"]) if "motors" in side else []
    clearances.apply_side(root, side)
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


def _set_link(root: Element, path: Path, name: str, entry: object) -> bool:
    """Add a link or set one's mass. Return whether it is a new one that only loops can hold."""
    what, description = f"link {name}", parse(root, path.parent)
    keys = _PLACEMENT_KEYS + _MASS_KEYS
    given = known_keys(entry or {}, f"side file: {what}", keys, DescriptionError)
    old = description.links.get(name)
    if old and (placing := [key for key in _PLACEMENT_KEYS if key in given]):
        raise InputError(f"{what} is in the file already, so it takes no {' or '.join(placing)}")
    frame = _attachment({key: given[key] for key in ("xyz", "rpy") if key in given}, what).frame
    if "parent" in given:
        (parent,) = require_known(what, "link", [_scalar(given["parent"], what)], description.links)
        edit.add_fixed_link(root, name, parent, frame)
    elif not old:
        xml.add(root, "link", name=name)
        edit.add_chain(root, name, description.root, name, frame, FREE)
    if set(given) & set(_MASS_KEYS):
        link = _with_mass(old or massless_link(name), given)
        edit.set_inertial(edit.find(root, "link", name), link.mass, link.center, link.inertia)
    return not old and "parent" not in given


def _with_mass(link: Link, given: Mapping[str, object]) -> Link:
    """A new mass alone scales the inertia with it, as another material would."""
    what = f"link {link.name}"
    mass = parse_quantity(_scalar(given.get("mass", link.mass), what), f"{what} mass", "kg")
    if mass < 0:
        raise InputError(f"{what} mass must be zero or more, got {mass:g}")
    center = _numbers(given.get("center", link.center), f"{what} center", ["m"] * 3)
    inertia = link.inertia * (mass / link.mass if link.mass > 1e-30 else 1)
    if "inertia" in given:
        values = _numbers(given["inertia"], f"{what} inertia", None)
        if len(values) not in (3, 6):
            raise InputError(
                f"{what} inertia needs ixx iyy izz, and may add ixy ixz iyz; got {len(values)} "
                f"number(s){comma_hint(values.tolist(), 3)}"
            )
        xx, yy, zz, xy, xz, yz = [*values, 0, 0, 0][:6]
        inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return Link(link.name, mass, center, inertia, ())


def _require_held(root: Element, path: Path, links: list[str]) -> None:
    for name in links:
        description = parse(root, path.parent)
        ends = (end for loop in description.loops for end in (loop.parent, loop.child))
        if name not in map(description.body_of, ends):
            others = [link for link in description.links if not link.startswith(name)]
            raise InputError(
                f"nothing holds the new link {name}: give it a `parent`, or join it under `loops`. "
                f"If it is meant to be the file's: {unknown('link', name, others)}"
            )


def _lock(root: Element, path: Path, names: list[str], motors: list[str]) -> None:
    """Fix joints where they are drawn, such as those that stand for a spring's bending."""
    if not names:
        return
    description = parse(root, path.parent)
    geared = {name for coupling in description.couplings for name in coupling.weights}
    for name in require_known(
        "locked", "movable joint", names, [j.name for j in description.movable]
    ):
        if name in motors or name in geared:
            raise InputError(f"{name} cannot be locked, since it is a motor or geared to another")
        joint, position = edit.find(root, "joint", name), description.assembly.get(name, 0.0)
        joint.set("type", "fixed")
        edit.remove(joint, "origin", "axis", "limit", "dynamics")
        xml.add_origin(joint, description.joints[name].transform(position))
        for tag in root.findall("pkm"):
            tag[:] = [element for element in tag if element.get("joint") != name]
    if set(names) & set(description.motors):
        edit.set_motors(root, [name for name in description.motors if name not in names])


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
    dropped = {joint.get("name") for joint in root.findall("transmission/joint")} - set(motors)
    for tag in root.findall("pkm"):
        tag[:] = [e for e in tag if e.tag != "motor" or e.get("joint") not in dropped]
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
