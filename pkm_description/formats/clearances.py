"""Ball cones, exempt pairs and passive ranges: in a URDF, and from a side file into one."""

import math
from collections.abc import Collection, Mapping
from typing import Any
from xml.etree.ElementTree import Element

from pkm_core.errors import DescriptionError, InputError, unknown
from pkm_core.files import known_keys
from pkm_core.quantities import parse_quantity

from .. import edit, xml
from ..model import Cone
from ..validation import named_elements, require_known

SIDE_KEYS = ("exempt", "joint_limits", "cones")
_SIDES = ("parent", "child")
_AXES = ("parent_axis", "child_axis")


def parse_cones(root: Element, links: Collection[str]) -> tuple[Cone, ...]:
    """Read <pkm_cone name parent child angle parent_axis child_axis>. The axes are optional."""
    cones = []
    for element in named_elements(root, "pkm_cone"):
        owner = f"cone {element.attrib['name']!r}"
        parent, child = require_known(owner, "link", [element.get(s, "") for s in _SIDES], links)
        angle = xml.number(element, "angle", owner)
        if not 0 < angle <= math.pi + 1e-9:
            raise DescriptionError(
                f"{owner} needs an angle above 0 and up to π, got {angle:g}; angles are in radians "
                "unless they say deg"
            )
        first, second = (
            xml.direction(Element(key, xyz=element.attrib[key]), owner)
            if key in element.attrib
            else None
            for key in _AXES
        )
        cones.append(Cone(element.attrib["name"], parent, child, angle, first, second))
    return tuple(cones)


def parse_exempt(root: Element, links: Collection[str]) -> frozenset[frozenset[str]]:
    """Read <pkm_exempt first second>."""
    pairs = ([e.get("first", ""), e.get("second", "")] for e in root.findall("pkm_exempt"))
    return frozenset(frozenset(require_known("exempt", "link", pair, links)) for pair in pairs)


def apply_side(root: Element, side: Mapping[str, Any]) -> None:
    """Write a side file's `exempt`, `joint_limits` and `cones` into the tree."""
    pairs = side.get("exempt", [])
    for pair in pairs if isinstance(pairs, list | tuple) else [pairs]:
        first, second = _values(pair, 2, "each of exempt")
        xml.add(root, "pkm_exempt", first=first, second=second)
    for name, ends in _mapping(side, "joint_limits").items():
        _set_range(root, name, ends)
    for name, entry in _mapping(side, "cones").items():
        _set_cone(root, name, entry if isinstance(entry, dict) else {"angle": entry})


def _mapping(side: Mapping[str, Any], key: str) -> dict[str, object]:
    if not isinstance(entries := side.get(key, {}), dict):
        raise InputError(f"{key} must map joints' names to their limits")
    return entries


def _values(value: object, count: int, what: str) -> list[str]:
    if not isinstance(value, list | tuple) or len(value) != count:
        raise InputError(f"{what} must be a list of {count}, got {value!r:.60}")
    return [xml.text(item) for item in value]


def _set_range(root: Element, name: str, ends: object) -> None:
    joint, what = edit.find(root, "joint", name), f"the range of {name}"
    if joint.get("type") == "fixed":
        raise InputError(f"{name} is fixed, so it has no range")
    unit = "m" if joint.get("type") == "prismatic" else "rad"
    lower, upper = (parse_quantity(end, what, unit) for end in _values(ends, 2, what))
    if lower >= upper:
        raise InputError(f"{what} must rise, got {lower:g} to {upper:g}")
    joint.set("type", "prismatic" if unit == "m" else "revolute")
    limit = edit.child(joint, "limit")
    limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
    limit.attrib |= {"lower": xml.text(lower), "upper": xml.text(upper)}
    tag = edit.pkm_tag(root)
    tag.set("rated", " ".join([*tag.get("rated", "").split(), f"{name}/range"]))


def _set_cone(root: Element, name: str, entry: dict[str, Any]) -> None:
    what = f"cone {name}"
    known_keys(entry, what, ("angle", *_SIDES, *_AXES), InputError)
    cones = {cone.get("name", ""): cone for cone in root.findall("pkm_cone")}
    cone = cones[name] if name in cones else xml.add(root, "pkm_cone", name=name)
    if name not in cones and not entry.keys() >= set(_SIDES):
        balls = _ball_joints(root)
        if name not in balls:
            raise InputError(
                f"cones: {unknown('ball joint', name, dict.fromkeys([*cones, *balls]))}; "
                "for one made of hinges, give its parent and child"
            )
        cone.attrib |= balls[name]
    for key, value in entry.items():
        if key == "angle":
            value = parse_quantity(xml.text(value), f"the angle of {what}", "rad")
        cone.set(key, xml.text(_values(value, 3, f"{key} of {what}") if key in _AXES else value))


def _ball_joints(root: Element) -> dict[str, dict[str, str]]:
    """Find the links of each loop's ball, and of each ball that reading split into hinges."""

    def ends(first: Element, last: Element) -> dict[str, str]:
        return {
            side: xml.required(joint, side, "link", f"joint {joint.get('name')!r}")
            for side, joint in zip(_SIDES, (first, last), strict=True)
        }

    balls = {
        loop.get("name", ""): ends(loop, loop)
        for loop in root.findall("constraint")
        if loop.get("type", "").lower().startswith(("spherical", "universal"))
    }
    joints = {joint.get("name", ""): joint for joint in root.findall("joint")}
    for name, joint in joints.items():
        stem = name.removesuffix("_1")
        if stem != name and ends(joint, joint)["child"] == f"{stem}_link_1":
            balls[stem] = ends(joint, joints.get(f"{stem}_3", joints.get(f"{stem}_2", joint)))
    return balls
