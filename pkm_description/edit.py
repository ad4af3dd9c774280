"""Edits to a URDF's XML tree, shared by the importers and the exporters."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, unknown

from . import xml
from .model import Shape
from .names import Names


def find(root: Element, tag: str, name: str) -> Element:
    """Return the link or joint of that name."""
    elements = {element.get("name", ""): element for element in root.findall(tag)}
    if name not in elements:
        raise DescriptionError(unknown(tag, name, elements))
    return elements[name]


def remove(parent: Element, *tags: str) -> None:
    """Remove all children with these tags."""
    parent[:] = [child for child in parent if child.tag not in tags]


def child(parent: Element, tag: str) -> Element:
    """Return a child, adding it if it is not there."""
    found = parent.find(tag)
    return xml.add(parent, tag) if found is None else found


def pkm_tag(root: Element) -> Element:
    """Return the element that holds the roles: tool, axes, home and so on."""
    tag = child(root, "pkm")
    tag.attrib.setdefault("version", "1")
    return tag


def names_of(root: Element, *tags: str) -> Names:
    """Collect the names of the links, the joints or both, in order to add others."""
    return Names(element.get("name", "") for element in root if element.tag in tags)


def add_joint(
    root: Element, name: str, kind: str, parent: str, link: str, frame: Array, axis: Array | None
) -> Element:
    """Add an unlimited joint between two links."""
    joint = xml.add(root, "joint", name=name, type="continuous" if kind == "revolute" else kind)
    xml.add(joint, "parent", link=parent)
    xml.add(joint, "child", link=link)
    xml.add_origin(joint, frame)
    if axis is not None:
        xml.add(joint, "axis", xyz=axis)
    if kind == "prismatic":
        xml.add(joint, "limit", lower=-1e3, upper=1e3, effort=0, velocity=0)
    return joint


def add_fixed_link(root: Element, name: str, parent: str, frame: Array) -> str:
    """Fix a new, massless link to another, and return its name."""
    xml.add(root, "link", name=name)
    mount = names_of(root, "joint").new(f"{name}_mount")
    add_joint(root, mount, "fixed", parent, name, frame, None)
    return name


def add_tool_frame(root: Element, link: str, frame: Array) -> str:
    """Add a link for a tool that is a frame on another link, and return its name."""
    return add_fixed_link(root, names_of(root, "link").new("pkm_tool"), link, frame)


def add_chain(
    root: Element,
    name: str,
    parent: str,
    link: str,
    frame: Array,
    axes: Sequence[tuple[str, Array]],
    unlike_links: bool = False,
) -> list[str]:
    """Join two links by single-axis joints, given as (kind, axis), with massless links between.

    Returns the joints' names, which with `unlike_links` are those of no link either.
    """
    links, joints, added = names_of(root, "link", "joint"), names_of(root, "joint"), []
    joints = links if unlike_links else joints
    for index, (kind, axis) in enumerate(axes, 1):
        below = link if index == len(axes) else links.new(f"{name}_link_{index}")
        if below != link:
            xml.add(root, "link", name=below)
        added.append(joints.new(f"{name}_{index}"))
        add_joint(root, added[-1], kind, parent, below, frame, axis)
        parent, frame = below, np.eye(4)
    return added


def add_loop(
    root: Element,
    name: str,
    kind: str,
    links: Sequence[str],
    frames: Sequence[Array] = (np.eye(4), np.eye(4)),
    axes: Sequence[Array] = (),
) -> None:
    """Add a <constraint>. Links, frames and axes are the parent's, then the child's."""
    loop = xml.add(root, "constraint", name=name, type=kind)
    for index, side in enumerate(("parent", "child")):
        xml.add(loop, side, link=links[index])
        xml.add_origin(loop, frames[index], f"{side}_origin")
        if index < len(axes):
            xml.add(loop, f"{side}_axis", xyz=axes[index])


def set_motors(root: Element, names: Iterable[str], inferred_from: str = "") -> None:
    """Make exactly these joints the motors. `inferred_from` names the evidence for a guess."""
    remove(root, "transmission")
    for name in dict.fromkeys(names):
        transmission = xml.add(root, "transmission", name=f"{name}_transmission")
        if inferred_from:
            transmission.set("inferred_from", inferred_from)
        xml.add(transmission, "type", "transmission_interface/SimpleTransmission")
        joint = xml.add(transmission, "joint", name=name)
        xml.add(joint, "hardwareInterface", "hardware_interface/EffortJointInterface")
        actuator = xml.add(transmission, "actuator", name=f"{name}_actuator")
        xml.add(actuator, "mechanicalReduction", 1)


def set_inertial(link: Element, mass: float, center: Array, inertia: Array) -> None:
    """Replace a link's mass properties."""
    remove(link, "inertial")
    inertial = xml.add(link, "inertial")
    xml.add(inertial, "origin", xyz=center)
    xml.add(inertial, "mass", value=mass)
    entries = {f"i{'xyz'[a]}{'xyz'[b]}": inertia[a, b] for a in range(3) for b in range(a, 3)}
    xml.add(inertial, "inertia", **entries)


def add_shape(link: Element, tag: str, shape: Shape) -> None:
    """Add a <visual> or a <collision>."""
    element = xml.add(link, tag)
    xml.add_origin(element, shape.origin)
    sizes: dict[str, object] = dict(zip(("radius", "length"), shape.size, strict=False))
    if shape.kind == "box":
        sizes = {"size": shape.size}
    elif shape.kind == "mesh":
        sizes = {"filename": shape.mesh, "scale": shape.size}
    xml.add(xml.add(element, "geometry"), shape.kind, **sizes)
    if tag == "visual":
        # Stock parsers take materials of one name for the same.
        name = "color_" + "".join(f"{round(255 * part):02x}" for part in shape.color.clip(0, 1))
        xml.add(xml.add(element, "material", name=name), "color", rgba=shape.color)
