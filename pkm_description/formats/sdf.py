"""Models for Gazebo Harmonic, whose engines take only trees: loops are split and welded."""

from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError

from .. import edit
from ..frames import roll_pitch_yaw
from ..model import LOOP_KINDS, Assembled, Description, Joint, Link
from ..simulator_tree import at_home, body_of, solidify, split_loops
from ..xml import add, to_text
from .urdf import with_limits

# For massless frames. The converter drops one, with all that hangs from it, and SDF's default is a
# whole kilogram.
_TOKEN_MASS, _TOKEN_INERTIA = 1e-5, 1e-10 * np.eye(3)


def _welded(assembled: Assembled, payload: float) -> tuple[Description, list[tuple[str, str]]]:
    """Return the tree, with home as joint zero, and the pairs of bodies to weld."""
    description = solidify(at_home(assembled, payload)[0], share=1e-3, slender=1e-2)
    description = solidify(split_loops(description, LOOP_KINDS), share=1e-3, slender=1e-2)
    if "<coupling " in description.urdf:
        raise DescriptionError("Gazebo cannot simulate <coupling>; write it as <mimic>")
    welds = [
        (body_of(description, k.parent), body_of(description, k.child)) for k in description.loops
    ]
    return description, welds


def _add_weld(parent: Element, links: tuple[str, str]) -> None:
    name = "gz::sim::systems::DetachableJoint"
    plugin = add(parent, "plugin", filename="gz-sim-detachable-joint-system", name=name)
    add(plugin, "parent_link", links[0])
    add(plugin, "child_model", "__model__")
    add(plugin, "child_link", links[1])


def gazebo_urdf(assembled: Assembled, payload: float = 0.0) -> Element:
    """Write the URDF that Gazebo converts when it spawns the robot."""
    description, welds = _welded(assembled, payload)
    root = fromstring(description.urdf)
    edit.remove(root, "constraint", "transmission", "gazebo", "ros2_control")
    for link in root.findall("link"):
        edit.remove(link, "collision")
        if not description.links[link.attrib["name"]].mass:
            edit.set_inertial(link, _TOKEN_MASS, np.zeros(3), _TOKEN_INERTIA)
    for joint in description.movable:
        if joint.name not in assembled.description.motors:
            # Gazebo enforces every limit, and a passive joint's is often a placeholder.
            element = edit.find(root, "joint", joint.name)
            edit.remove(element, "limit")
            if joint.kind == "revolute":
                element.set("type", "continuous")
            else:
                add(element, "limit", lower=-1e3, upper=1e3, effort=1e9, velocity=1e9)
        else:
            limit = edit.child(edit.find(root, "joint", joint.name), "limit")
            limit.attrib |= {
                "effort": f"{min(joint.effort, 1e9):g}",
                "velocity": f"{min(joint.velocity, 1e9):g}",
            }
    anchor = description.root
    if anchor == "world":
        # Gazebo turns a link called world into no link at all, so there would be none to weld.
        anchor = "pkm_ground"
        edit.find(root, "link", "world").set("name", anchor)
        for parent in root.findall("joint/parent[@link='world']"):
            parent.set("link", anchor)
    add(root, "link", name="world")
    edit.add_joint(root, "pkm_anchor", "fixed", "world", anchor, np.eye(4), None)
    add(add(root, "gazebo", reference="pkm_anchor"), "preserveFixedJoint", "true")
    for weld in welds:
        first, second = (anchor if link == description.root else link for link in weld)
        _add_weld(add(root, "gazebo"), (first, second))
    return with_limits(root)


def to_sdf(assembled: Assembled, payload: float = 0.0) -> str:
    """Write the same model as SDF, with home as joint zero."""
    description, welds = _welded(assembled, payload)
    root = Element("sdf", version="1.9")
    model, frames = add(root, "model", name=assembled.description.name), description.frames()
    names = {name: name for name in description.links} | {"world": "pkm_ground"}
    for link in description.links.values():
        element = add(model, "link", name=names[link.name])
        _add_pose(element, frames[link.name])
        _add_body(element, link)
    anchor = add(model, "joint", name="pkm_anchor", type="fixed")
    add(anchor, "parent", "world")
    add(anchor, "child", names[description.root])
    for joint in description.joints.values():
        # Links and joints share one set of names in SDF.
        name = f"{joint.name}_joint" if joint.name in description.links else joint.name
        element = add(model, "joint", name=name, type=joint.kind)
        add(element, "parent", names[joint.parent])
        add(element, "child", names[joint.child])
        if joint.kind != "fixed":
            _add_axis(element, joint, joint.name in assembled.description.motors)
    for first, second in welds:
        _add_weld(model, (names[first], names[second]))
    return to_text(root)


def _add_pose(parent: Element, frame: Array) -> None:
    add(parent, "pose", np.concatenate([frame[:3, 3], roll_pitch_yaw(frame)]))


def _add_body(element: Element, link: Link) -> None:
    inertial = add(element, "inertial")
    add(inertial, "pose", (*link.center, 0, 0, 0))
    add(inertial, "mass", link.mass or _TOKEN_MASS)
    moments, tensor = add(inertial, "inertia"), link.inertia if link.mass else _TOKEN_INERTIA
    for a, b in zip(*np.triu_indices(3), strict=True):
        add(moments, f"i{'xyz'[a]}{'xyz'[b]}", tensor[a, b])
    for number, shape in enumerate(link.shapes, 1):
        if shape.kind == "mesh" and not shape.mesh.startswith("file://"):
            continue
        visual = add(element, "visual", name=f"visual_{number}")
        _add_pose(visual, shape.origin)
        geometry = add(add(visual, "geometry"), shape.kind)
        fields: dict[str, Any] = dict(zip(("radius", "length"), shape.size, strict=False))
        if shape.kind in ("box", "mesh"):
            fields = (
                {"size": shape.size}
                if shape.kind == "box"
                else {"uri": shape.mesh, "scale": shape.size}
            )
        for key, value in fields.items():
            add(geometry, key, value)
        material = add(visual, "material")
        for key in ("ambient", "diffuse"):
            add(material, key, shape.color)


def _add_axis(element: Element, joint: Joint, driven: bool) -> None:
    axis = add(element, "axis")
    add(axis, "xyz", joint.axis)
    dynamics, limit = add(axis, "dynamics"), add(axis, "limit")
    add(dynamics, "damping", joint.damping)
    add(dynamics, "friction", joint.friction)
    for key in ("lower", "upper", "effort", "velocity"):
        if driven and np.isfinite(getattr(joint, key)):
            add(limit, key, getattr(joint, key))
