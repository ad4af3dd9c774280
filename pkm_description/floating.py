"""Hold a floating base fixed. A body that floats inside a loop, such as a platform, stays free."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from . import edit
from .formats.urdf import parse
from .model import Description


class FreeJoint(NamedTuple):
    """A floating or planar joint, which has been split into a chain of joints with one axis."""

    name: str
    joints: list[str]
    link: str


def hold_floating_bases(root: Element, folder: Path, free_joints: list[FreeJoint]) -> list[str]:
    """Fix one free joint for each part that nothing else ties to the ground, and say so."""
    if not free_joints:
        return []
    description = parse(root, folder)
    used = {*description.motors, *(name for c in description.couplings for name in c.weights)}
    loose = [free for free in free_joints if used.isdisjoint(free.joints)]
    parts = _parts(description, {name for free in loose for name in free.joints})

    def joints_carried(free: FreeJoint) -> int:
        chains = (description.chain(joint.parent) for joint in description.movable)
        return sum(any(above.child == free.link for above in chain) for chain in chains)

    notes = []
    # Of a base and a platform that both float, the base carries the limbs.
    for free in sorted(loose, key=joints_carried, reverse=True):
        parent = description.joints[free.joints[0]].parent
        on_ground = all(joint.kind == "fixed" for joint in description.chain(parent))
        if on_ground and free.link not in parts[description.root]:
            _join(parts, description.root, free.link)
            _hold(root, description, free)
            notes.append(f"{free.link} floats, and is held fixed where it is drawn")
    return notes


def _parts(description: Description, without: set[str]) -> dict[str, set[str]]:
    """Map each link to all those that joints and loops tie it to."""
    parts = {name: {name} for name in description.links}
    for joint in description.joints.values():
        if joint.name not in without:
            _join(parts, joint.parent, joint.child)
    for loop in description.loops:
        _join(parts, loop.parent, loop.child)
    return parts


def _join(parts: dict[str, set[str]], first: str, second: str) -> None:
    merged = parts[first] | parts[second]
    parts |= dict.fromkeys(merged, merged)


def _hold(root: Element, description: Description, free: FreeJoint) -> None:
    chain, frame = [description.joints[name] for name in free.joints], np.eye(4)
    for joint in chain:
        frame = frame @ joint.transform(description.assembly.get(joint.name, 0.0))
        root.remove(edit.find(root, "joint", joint.name))
    for joint in chain[:-1]:
        root.remove(edit.find(root, "link", joint.child))
    for tag in root.findall("pkm"):
        tag[:] = [element for element in tag if element.get("joint") not in free.joints]
    name = edit.names_of(root, "joint").new(free.name)
    edit.add_joint(root, name, "fixed", chain[0].parent, chain[-1].child, frame, None)
