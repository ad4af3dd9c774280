"""Prepare a description for simulators, which need assembled trees with mass on every link."""

from typing import NamedTuple
from xml.etree.ElementTree import fromstring

import numpy as np

from pkm_core.arrays import Array

from . import edit, xml
from .formats.urdf import parse
from .frames import transform
from .model import Assembled, Description, Link, Loop

_X, _Y, _Z = np.eye(3)
_REVOLUTE_Z, _PRISMATIC_Z = ("revolute", _Z), ("prismatic", _Z)
_LOOP_AXES = {
    "revolute": [_REVOLUTE_Z],
    "prismatic": [_PRISMATIC_Z],
    "cylindrical": [_PRISMATIC_Z, _REVOLUTE_Z],
    "spherical": [("revolute", _Y), _REVOLUTE_Z, ("revolute", _X)],
}


class ZeroedModel(NamedTuple):
    """A description whose joints are zero at home, and their original positions there."""

    description: Description
    shifts: dict[str, float]


def zero_at_home(model: Assembled, payload: float = 0.0) -> ZeroedModel:
    """Add the payload, and shift every joint so that home is its zero."""
    description = model.description
    root = fromstring(description.urdf)
    shifts = dict(zip((j.name for j in description.movable), model.positions.tolist(), strict=True))
    for name, shift in shifts.items():
        joint, element = description.joints[name], edit.find(root, "joint", name)
        edit.remove(element, "origin")
        xml.add_origin(element, joint.transform(shift))
        for key, bound in (("lower", joint.lower), ("upper", joint.upper)):
            if np.isfinite(bound):
                edit.child(element, "limit").set(key, xml.text(bound - shift))
        for mimic in element.findall("mimic"):
            mimic.set("offset", "0")
    for coupling in root.findall("coupling[@offset]"):
        coupling.set("offset", "0")
    edit.remove(root, "pkm")
    if payload:
        name = edit.names_of(root, "link", "joint").new("pkm_payload")
        link = xml.add(root, "link", name=name)
        edit.set_inertial(link, payload, np.zeros(3), np.eye(3) * payload * 1e-9)
        mount = edit.names_of(root, "link", "joint").new(f"{name}_mount")
        edit.add_joint(root, mount, "fixed", description.tool, name, np.eye(4), None)
    return ZeroedModel(parse(root, description.folder), shifts)


def split_loops(description: Description, kinds: tuple[str, ...]) -> Description:
    """Turn loops of these kinds into welds. The description must be assembled at zero.

    One end's body is split into two halves of equal mass. The new half hangs from the other end
    by the loop's own joint, so only a weld between the halves is left to close the loop.
    """
    root, frames = fromstring(description.urdf), description.frames()
    chosen = [loop for loop in description.loops if loop.kind in kinds and loop.kind != "fixed"]
    chosen = [_moving_end_first(description, loop) for loop in chosen]
    heaviest = [heaviest_link(description, loop.parent) for loop in chosen]
    for loop, link in zip(chosen, heaviest, strict=True):
        parts = 1 + heaviest.count(link)
        joint = frames[loop.parent] @ loop.parent_frame
        half = edit.names_of(root, "link", "joint").new(f"{loop.name}_half")
        axes = _LOOP_AXES.get(loop.kind, [])
        if loop.kind == "universal":
            first = joint[:3, :3].T @ (frames[loop.child] @ loop.child_frame)[:3, 2]
            axes = [("revolute", first), _REVOLUTE_Z]
        elif loop.kind == "spherical":
            joint = _ball_frame(joint, frames[link.name] @ transform(link.center))
        offset = np.linalg.inv(joint) @ frames[link.name]
        edit.set_inertial(
            edit.find(root, "link", link.name), link.mass / parts, link.center, link.inertia / parts
        )
        rotation = offset[:3, :3]
        center, inertia = (
            rotation @ link.center + offset[:3, 3],
            rotation @ link.inertia @ rotation.T,
        )
        edit.set_inertial(
            xml.add(root, "link", name=half), link.mass / parts, center, inertia / parts
        )
        mount = np.linalg.inv(frames[loop.child]) @ joint
        edit.add_chain(root, loop.name, loop.child, half, mount, axes, unlike_links=True)
        root.remove(edit.find(root, "constraint", loop.name))
        edit.add_loop(
            root, loop.name, "fixed", [link.name, half], [np.linalg.inv(offset), np.eye(4)]
        )
    return parse(root, description.folder)


def _moving_end_first(description: Description, loop: Loop) -> Loop:
    if description.body_of(loop.parent) != description.root:
        return loop
    return Loop(loop.name, loop.kind, loop.child, loop.child_frame, loop.parent, loop.parent_frame)


def heaviest_link(description: Description, link: str) -> Link:
    """Return the heaviest of the links that are rigidly joined to this one."""
    body = description.body_of(link)
    parts = (each for each in description.links.values() if description.body_of(each.name) == body)
    return max(parts, key=lambda part: part.mass)


def _ball_frame(joint: Array, center: Array) -> Array:
    """Point x along the rod, which keeps the three hinges of its ball far from gimbal lock."""
    along = center[:3, 3] - joint[:3, 3]
    yaw, pitch = np.arctan2(along[1], along[0]), -np.arctan2(along[2], np.hypot(*along[:2]))
    return transform(joint[:3, 3], (0, pitch, yaw))


def regularize_inertias(
    description: Description, mass_fraction: float, min_moment_ratio: float
) -> Description:
    """Give massless moving bodies `mass_fraction` of a typical link's mass, and valid inertias.

    No principal moment is left under `min_moment_ratio` times the largest.
    """
    root, links = fromstring(description.urdf), description.links
    moving = [link for link in links.values() if description.body_of(link.name) != description.root]
    heaviest = max(link.mass for link in moving)
    with_mass = [link for link in moving if link.mass > 1e-4 * heaviest]
    mass = mass_fraction * float(np.median([link.mass for link in with_mass] or [1.0]))
    moment = (
        mass_fraction
        * (float(np.median([np.trace(link.inertia) for link in with_mass] or [0])) or 1e-3)
        / 10
    )
    for link in links.values():
        own_body = description.body_of(link.name) == link.name
        if link.mass or own_body:
            values, vectors = np.linalg.eigh(link.inertia)
            values = np.maximum(values, max(min_moment_ratio * values[2], moment))
            values[0] += max(0.0, 1.0001 * values[2] - values[0] - values[1])
            element = edit.find(root, "link", link.name)
            edit.set_inertial(
                element, max(link.mass, mass), link.center, vectors * values @ vectors.T
            )
    return parse(root, description.folder)
