"""Data sheets and force limits: <motor> and <force_limit> in <pkm>, and a side file's keys."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.errors import DescriptionError, InputError
from pkm_core.files import known_keys
from pkm_core.quantities import parse_quantity

from .. import edit, xml
from ..model import Description
from ..ratings import DataSheet, Ratings
from ..validation import require_known
from .urdf import parse

_CURVE = ("curve_speeds", "curve_torques")
_ATTRIBUTES = tuple(each.name for each in dataclasses.fields(DataSheet))
_BOUNDS = ("min_effort", "max_effort")
SHEET_KEYS = (*(key for key in _ATTRIBUTES if key not in _CURVE), "torque_speed")
SIDE_KEYS = ("data_sheet", "max_rod_force", "max_joint_force")


def with_ratings(root: Element, description: Description) -> Description:
    """Read the ratings, and lower each <limit> to its data sheet, for programs that read those."""
    if root.find("pkm/motor") is None and root.find("pkm/force_limit") is None:
        return description
    sheets = _sheets(root, description)
    for name, sheet in sheets.items():
        joint = description.joints[name]
        effort = min(joint.effort, sheet.peak_effort, max(-sheet.min_effort, sheet.max_effort))
        for key, value in (("effort", effort), ("velocity", min(joint.velocity, sheet.top_speed))):
            if value < getattr(joint, key):
                _set_limit(root, name, key, value)
        if max(sheet.min_effort, -effort) >= min(sheet.max_effort, effort):
            raise DescriptionError(
                f"motor {name}: min_effort and max_effort leave no room within its effort limit, "
                f"{effort:g}"
            )
    rated = parse(root, description.folder)
    if unrated := [name for name in rated.motors if math.isinf(rated.joints[name].effort)]:
        for name, sheet in sheets.items():
            if len(sheet.curve_speeds) or np.isfinite([sheet.min_effort, sheet.max_effort]).any():
                raise DescriptionError(
                    f"with a curve or a bound on {name}, every motor needs an effort limit; "
                    f"give one for {', '.join(unrated)}"
                )
    return dataclasses.replace(rated, ratings=Ratings(sheets, _force_limits(root, rated)))


def _set_limit(root: Element, joint: str, key: str, value: float) -> None:
    limit = edit.child(edit.find(root, "joint", joint), "limit")
    limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib | {key: xml.text(value)}


def _stated(root: Element, motor: str, rail: bool) -> dict[str, str]:
    """A <motor> without a joint holds for all but the rails, and a motor's own wins over it."""
    found: dict[str, str] = {}
    for owner in (motor,) if rail else (None, motor):
        for element in root.findall("pkm/motor"):
            if element.get("joint") == owner:
                found |= element.attrib
    return {key: text for key, text in found.items() if key != "joint"}


def _sheets(root: Element, description: Description) -> dict[str, DataSheet]:
    for element in root.findall("pkm/motor"):
        require_known("<motor>", "attribute", element.attrib, ("joint", *_ATTRIBUTES))
        if "joint" in element.attrib:
            require_known("<motor>", "motor", [element.attrib["joint"]], description.motors)
    if root.find("pkm/motor") is not None and not description.motors:
        raise DescriptionError("a data sheet needs motors; name them under `motors` in a side file")
    stated = {m: _stated(root, m, m in description.redundant) for m in description.motors}
    return {motor: _sheet(f"motor {motor}", given) for motor, given in stated.items() if given}


def _sheet(owner: str, given: dict[str, str]) -> DataSheet:
    values: dict[str, Any] = {}
    for key, text in given.items():
        numbers = xml.numbers(text, f"{owner}: {key}", None if key in _CURVE else 1)
        values[key] = numbers if key in _CURVE else float(numbers[0])
        if key not in _CURVE + _BOUNDS and numbers[0] <= 0:
            raise DescriptionError(f"{owner}: {key} must be above zero, got {numbers[0]:g}")
    sheet = DataSheet(**values)
    speeds, torques = sheet.curve_speeds, sheet.curve_torques
    if given.keys() & _CURVE:
        if not len(speeds) == len(torques) >= 2:
            raise DescriptionError(
                f"{owner}: a torque-speed curve needs two or more speeds and a torque for each, "
                f"got {len(speeds)} and {len(torques)}"
            )
        if speeds[0] < 0 or (np.diff(speeds) <= 0).any():
            raise DescriptionError(f"{owner}: the curve's speeds must rise, from zero or more")
        if torques[0] <= 0 or torques[-1] < 0 or (np.diff(torques) > 0).any():
            raise DescriptionError(
                f"{owner}: the curve's torques must start above zero, and never rise or pass zero"
            )
    if sheet.efficiency > 1:
        raise DescriptionError(
            f"{owner}: efficiency is at most 1, got {sheet.efficiency:g}; "
            f"if that is in percent, give {sheet.efficiency / 100:g}"
        )
    if math.inf > sheet.gain * sheet.continuous_torque > sheet.peak_effort:
        raise DescriptionError(f"{owner}: its continuous torque is above its peak")
    if "peak_time" in given and "continuous_torque" not in given:
        raise DescriptionError(f"{owner}: peak_time has no effect without continuous_torque")
    torque_keys = {"peak_torque", "continuous_torque", *_CURVE}
    if given.keys() & {"gear_ratio", "efficiency"} and not given.keys() & torque_keys:
        raise DescriptionError(
            f"{owner}: gear_ratio and efficiency have no effect without peak_torque, "
            "continuous_torque or torque_speed"
        )
    return sheet


def _force_limits(root: Element, description: Description) -> dict[str, float]:
    names = [joint.name for joint in description.movable]
    names += [loop.name for loop in description.loops]
    of_rods, own = {}, {}
    for element in root.findall("pkm/force_limit"):
        require_known("<force_limit>", "attribute", element.attrib, ("joint", "force"))
        joint, force = element.get("joint"), xml.number(element, "force", "<pkm>")
        if force <= 0:
            raise DescriptionError(
                f"the force limit of {joint or 'the rods'} must be above zero, got {force:g}"
            )
        if joint is not None:
            require_known("force limit", "joint or loop", [joint], names)
            own[joint] = force
        elif not (of_rods := dict.fromkeys(_rod_ends(description), force)):
            raise DescriptionError(
                f"{description.name} has no rods; name its joints under max_joint_force"
            )
    return of_rods | own


def _rod_ends(description: Description) -> list[str]:
    """List the passive joints of the moving bodies that have exactly two."""
    body, ends = {description.root: description.root}, defaultdict(list)
    for joint in description.joints.values():
        body[joint.child] = body[joint.parent] if joint.kind == "fixed" else joint.child
    for each in (*description.movable, *description.loops):
        for link in (each.parent, each.child):  # type: ignore[attr-defined]
            ends[body[link]].append(each.name)  # type: ignore[attr-defined]
    massive = {body[name] for name, link in description.links.items() if link.mass}
    rods = {
        name: pair for name, pair in ends.items() if len(pair) == 2 and name != description.root
    }
    # A massless cross passes its force on unchanged, so one of its hinges will do.
    repeated = {
        pair[1]
        for name, pair in rods.items()
        if name not in massive and pair[0] not in description.motors
    }
    found = dict.fromkeys(name for pair in rods.values() for name in pair)
    return [name for name in found if name not in repeated and name not in description.motors]


def apply_side(root: Element, side: Mapping[str, Any]) -> None:
    """Write a side file's ratings into <pkm>, once its motors and rails are set."""
    tag = edit.pkm_tag(root)
    if "max_rod_force" in side:
        xml.add(tag, "force_limit", force=_quantity(side["max_rod_force"], "max_rod_force", "N"))
    if not isinstance(forces := side.get("max_joint_force", {}), dict):
        raise InputError("max_joint_force must map the names of joints or loops to forces")
    for joint, force in forces.items():
        xml.add(tag, "force_limit", joint=joint, force=_quantity(force, f"force of {joint}", "N"))

    shared = known_keys(side.get("data_sheet", {}), "data_sheet", SHEET_KEYS, InputError)
    own = side["motors"] if isinstance(side.get("motors"), dict) else {}
    motors = dict.fromkeys(joint.get("name", "") for joint in root.findall("transmission/joint"))
    if shared and not motors:
        raise InputError("data_sheet needs motors; name them under `motors`")
    for motor in motors:
        rail, entry = motor in tag.get("redundant", "").split(), own.get(motor) or {}
        given = ({} if rail else shared) | {k: v for k, v in entry.items() if k in SHEET_KEYS}
        if not given:
            continue
        slides = edit.find(root, "joint", motor).get("type") == "prismatic"
        linear = slides and "gear_ratio" not in {*given, *_stated(root, motor, rail)}
        xml.add(tag, "motor", joint=motor, **_attributes(given, motor, slides, linear))
        # The side file wins: its data sheet replaces the URDF's limits, and only its own cap it.
        stated = _stated(root, motor, rail).keys()
        for key, changed_by, source in (
            ("effort", {"peak_torque", "torque_speed", "efficiency"}, {"peak_torque", *_CURVE}),
            ("velocity", {"torque_speed"}, {*_CURVE}),
        ):
            if given.keys() & {"gear_ratio", *changed_by} and stated & source and key not in entry:
                _set_limit(root, motor, key, 0)


def _attributes(
    given: Mapping[str, Any], motor: str, slides: bool, linear: bool
) -> dict[str, float | list[float]]:
    """Convert to SI. A `linear` motor has forces for torques."""
    torque, speed = ("N", "m/s") if linear else ("N m", "rad/s")
    units = dict.fromkeys(_BOUNDS, "N" if slides else "N m")
    units |= {"peak_time": "s", "efficiency": "", "gear_ratio": "rad/m" if slides else ""}
    found: dict[str, float | list[float]] = {
        key: _quantity(value, f"{key} of motor {motor}", units.get(key, torque))
        for key, value in given.items()
        if key != "torque_speed"
    }
    if "torque_speed" in given:
        points, what, lists = given["torque_speed"], f"torque_speed of motor {motor}", list | tuple
        points = points.tolist() if isinstance(points, np.ndarray) else points
        if not isinstance(points, lists) or not all(
            isinstance(point, lists) and len(point) == 2 for point in points
        ):
            raise InputError(f"{what} must be a list of [speed, torque] pairs")
        found["curve_speeds"] = [_quantity(w, f"a speed in {what}", speed) for w, _ in points]
        found["curve_torques"] = [_quantity(t, f"a torque in {what}", torque) for _, t in points]
    return found


def _quantity(value: object, what: str, unit: str) -> float:
    if isinstance(value, list | tuple | dict):
        raise InputError(f"{what} must be a single value")
    return parse_quantity(xml.text(value), what, unit)
