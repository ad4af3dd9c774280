"""Other projects' URDF dialects: read their loops and motors as <constraint> and <transmission>."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError
from pkm_core.files import read_text, read_yaml

from .. import edit, xml
from ..floating import FreeJoint
from ..frames import transform, turn_z_to
from ..validation import named_elements, require_known
from . import onshape
from .urdf import parse

_X, _Y, _Z = np.eye(3)
_AXIS = {"x": _X, "y": _Y, "z": _Z}
_BALL = [("revolute", axis) for axis in (_X, _Y, _Z)]
FREE = [("prismatic", axis) for axis in (_X, _Y, _Z)] + _BALL
_SDF_KINDS = {"ball": "spherical", "continuous": "revolute", "revolute2": "universal"}


class Native(NamedTuple):
    """A native URDF, the loop formats that it came from, and what to tell the user."""

    root: Element
    formats: list[str]
    free_joints: list[FreeJoint]
    notes: list[str]


def to_native(root: Element, path: Path, motors: Collection[str] = ()) -> Native:
    """Convert in place. `motors` are those that the user names."""
    named_elements(root, "link")
    gepetto = _gepetto_file(path)
    _retype_joints(root, gepetto)
    split = [_split_multi_axis_joint(root, joint) for joint in named_elements(root, "joint")]
    native = Native(root, [], [free for free in split if free], [])
    _find_motors(root, gepetto)
    # A file that also has another form says the same thing twice, once for a simulator.
    if root.find("constraint") is not None:
        return native._replace(formats=["<constraint>"])
    converters: dict[str, Callable[[], None]] = {
        "Gepetto YAML": lambda: _gepetto(root, gepetto),
        "URDF+": lambda: _urdf_plus(root),
        "Gazebo Classic": lambda: _gazebo_classic(root, path),
        "DetachableJoint": lambda: _detachable_joints(root, path),
        "onshape-to-robot": lambda: native.notes.extend(onshape.add_loops(root, path, motors)),
        "Drake": lambda: _drake(root),
    }
    for name, convert in converters.items():
        before = len(root.findall("constraint"))
        convert()
        if len(root.findall("constraint")) > before:
            native.formats.append(name)
    return native


def _split_multi_axis_joint(root: Element, joint: Element) -> FreeJoint | None:
    """Lower-case the type, and split a joint with several axes into joints with one."""
    kind = joint.get("type", "").strip().lower()
    joint.set("type", kind)
    name = joint.attrib["name"]
    if kind in ("spherical", "ball"):
        axes = _BALL
    elif kind == "floating":
        axes = FREE
    elif kind == "planar":
        x, y, z = turn_z_to(xml.direction(joint.find("axis"), f"joint {name!r}"))[:3, :3].T
        axes = [("prismatic", x), ("prismatic", y), ("revolute", z)]
    elif match := re.fullmatch("ujoint_([xyz])([xyz])", kind):
        axes = [("revolute", _AXIS[letter]) for letter in match.groups()]
    else:
        return None
    parent, link = (xml.required(joint, s, "link", f"joint {name!r}") for s in ("parent", "child"))
    root.remove(joint)
    frame = xml.origin(joint.find("origin"), f"joint {name!r}")
    joints = edit.add_chain(root, name, parent, link, frame, axes)
    return FreeJoint(name, joints, link) if kind in ("floating", "planar") else None


def _find_motors(root: Element, gepetto: dict[str, Any]) -> None:
    """Take the first source that names any."""
    if root.find("transmission/joint") is not None and "name_mot" not in gepetto:
        return
    controllers = [p for p in root.findall("gazebo/plugin") if "Controller" in p.get("name", "")]
    commanded = root.findall("ros2_control/joint[command_interface]")
    sources = {
        "": _strings(gepetto, "name_mot"),
        "<ros2_control>": [joint.get("name", "") for joint in commanded],
        "Gazebo's controllers": [
            (e.text or "").strip() for plugin in controllers for e in plugin.findall("joint_name")
        ],
        "the independent joints": [
            joint.attrib["name"]
            for joint in root.findall("joint")
            if joint.get("independent", "").lower() == "true" and joint.get("type") != "fixed"
        ],
    }
    for source, names in sources.items():
        if names:
            edit.set_motors(root, names, source)
            return


def _gepetto_file(path: Path) -> dict[str, Any]:
    stem = path.name.partition(".")[0]
    for name in (f"{stem}.yaml", f"{stem}.yml", f"{path.stem}.yaml", "robot.yaml"):
        beside = path.with_name(name)
        if beside.is_file() and re.search(r"\bclosed_loop\W?\s*:", read_text(beside)):
            return read_yaml(beside)
    return {}


def _strings(gepetto: dict[str, Any], key: str) -> list[str]:
    values = gepetto.get(key) or []
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise DescriptionError(f"Gepetto YAML: {key} must be a list of names")
    return values


def _retype_joints(root: Element, gepetto: dict[str, Any]) -> None:
    names, kinds = _strings(gepetto, "joint_name"), _strings(gepetto, "joint_type")
    if len(names) != len(kinds):
        raise DescriptionError("Gepetto YAML: joint_name and joint_type differ in length")
    # A loop may name a joint that is about to be split, so note its link first.
    children = {j.get("name"): j.find("child") for j in root.findall("joint")}
    gepetto["links"] = {name: c.get("link") for name, c in children.items() if c is not None}
    for name, kind in zip(names, kinds, strict=True):
        edit.find(root, "joint", name).set("type", kind)


def _gepetto(root: Element, gepetto: dict[str, Any]) -> None:
    pairs, kinds = gepetto.get("closed_loop") or [], _strings(gepetto, "type")
    if not isinstance(pairs, list) or len(pairs) != len(kinds):
        raise DescriptionError("Gepetto YAML: closed_loop and type must be lists of one length")
    links = gepetto["links"] | {e.get("name"): e.get("name") for e in root.findall("link")}
    for pair, kind in zip(pairs, kinds, strict=True):
        ends = _strings({"closed_loop": pair}, "closed_loop")
        if len(ends) != 2:
            raise DescriptionError(f"Gepetto YAML: closed_loop needs pairs, got {ends!s:.80}")
        require_known("Gepetto YAML", "link or joint", ends, links)
        (size,) = require_known("Gepetto YAML", "type", [kind.lower()], ("3d", "6d"))
        loop_kind = "spherical" if size == "3d" else "fixed"
        edit.add_loop(root, "_to_".join(ends), loop_kind, [links[end] for end in ends])


def _urdf_plus(root: Element) -> None:
    sides = ("predecessor", "successor")
    for loop in named_elements(root, "loop"):
        owner = f"loop {loop.attrib['name']!r}"
        kind = loop.get("type", "").strip().lower()
        links = [xml.required(loop, side, "link", owner) for side in sides]
        frames = [xml.origin(loop.find(f"{side}/origin"), owner) for side in sides]
        axis = xml.direction(loop.find("axis"), owner)
        edit.add_loop(root, loop.attrib["name"], _SDF_KINDS.get(kind, kind), links, frames, [axis])
    edit.remove(root, "loop")


def frames_at_zero(root: Element, path: Path, owner: str, links: list[str]) -> list[Array]:
    """Place links with every joint at zero, where simulators join them."""
    frames = parse(root, path.parent).frames()
    return [frames[link] for link in require_known(owner, "link", links, frames)]


def _gazebo_classic(root: Element, path: Path) -> None:
    """An SDF joint sits in its child's frame, and holds the parent where it is at zero."""
    for gazebo in root.findall("gazebo[joint]"):
        for joint in named_elements(gazebo, "joint"):
            owner = f"Gazebo joint {joint.attrib['name']!r}"
            links = [joint.findtext(s, "").strip().split("::")[-1] for s in ("parent", "child")]
            parent, child = frames_at_zero(root, path, owner, links)
            pose = xml.numbers(joint.findtext("pose") or "0 " * 6, f"{owner}: pose", 6)
            in_child = transform(pose[:3], pose[3:])
            in_parent = np.linalg.inv(parent) @ child @ in_child
            axes = [_sdf_axis(joint, tag, child @ in_child, owner) for tag in ("axis", "axis2")]
            kind = joint.get("type", "").strip().lower()
            kind = _SDF_KINDS.get(kind, kind)
            used = axes if kind == "universal" else axes[:1]
            edit.add_loop(root, joint.attrib["name"], kind, links, [in_parent, in_child], used)
        edit.remove(gazebo, "joint")


def _sdf_axis(joint: Element, tag: str, frame: Array, owner: str) -> Array:
    axis = xml.numbers(joint.findtext(f"{tag}/xyz") or "0 0 1", f"{owner}: {tag}", 3)
    in_model = joint.findtext(f"{tag}/use_parent_model_frame", "").strip().lower() in ("1", "true")
    if in_model or joint.find(f"{tag}/xyz[@expressed_in='__model__']") is not None:
        return frame[:3, :3].T @ axis
    return axis


def _detachable_joints(root: Element, path: Path) -> None:
    """Gazebo welds the two links as it finds them, with every joint at zero."""
    links = {link.get("name") for link in root.findall("link")}
    for gazebo in root.findall("gazebo"):
        for plugin in gazebo.findall("plugin"):
            ends = [plugin.findtext(tag, "").strip() for tag in ("parent_link", "child_link")]
            model = plugin.findtext("child_model", "").strip()
            same_model = ends[1] in links or model in ("__model__", root.get("name"))
            if plugin.get("name", "").endswith("DetachableJoint") and same_model:
                parent, child = frames_at_zero(root, path, "DetachableJoint", ends)
                frames = [np.linalg.inv(parent) @ child, np.eye(4)]
                edit.add_loop(root, "_to_".join(ends), "fixed", ends, frames)
                gazebo.remove(plugin)


def _drake(root: Element) -> None:
    prefix = "drake__ball_constraint"
    for index, ball in enumerate(root.findall(prefix), 1):
        owner = f"Drake ball constraint {index}"
        links = [xml.required(ball, f"{prefix}_body_{side}", "name", owner) for side in "AB"]
        points = [xml.vector(ball.find(f"{prefix}_p_{p}"), "value", owner) for p in ("AP", "BQ")]
        edit.add_loop(root, f"ball_{index}", "spherical", links, [transform(p) for p in points])
    edit.remove(root, prefix)
