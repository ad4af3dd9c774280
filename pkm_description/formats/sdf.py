"""Write SDF for Gazebo Harmonic, with loops split and welded as in its URDF."""

import dataclasses
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array

from .. import edit
from ..frames import roll_pitch_yaw
from ..model import LOOP_KINDS, Assembled, Description, Joint, Link, Shape
from ..renaming import SDF_ANCHOR, Renamed, for_sdf, sdf_name
from ..simulator_tree import split_loops, zero_at_home
from ..xml import add, to_text
from . import export_record
from .gazebo import (
    PLACEHOLDER_INERTIA,
    PLACEHOLDER_MASS,
    add_inertial,
    add_screw,
    add_weld,
    welded_tree,
)


def to_sdf(assembled: Assembled, payload: float = 0.0) -> str:
    """Write the model, with home as joint zero."""
    source, renamed = assembled.description, for_sdf(assembled)
    assembled = renamed.model
    description, welds, screws = welded_tree(assembled, payload)
    root = Element("sdf", version="1.9")
    model, frames = add(root, "model", name=sdf_name(source.name)), description.frames()
    for link in description.links.values():
        element = add(model, "link", name=link.name)
        _add_pose(element, frames[link.name])
        _add_body(element, link)
    anchor = add(model, "joint", name=SDF_ANCHOR, type="fixed")
    add(anchor, "parent", "world")
    add(anchor, "child", description.root)
    for joint in description.joints.values():
        if joint.name in screws:
            add_screw(model, joint, screws[joint.name])
            continue
        element = add(model, "joint", name=joint.name, type=joint.kind)
        add(element, "parent", joint.parent)
        add(element, "child", joint.child)
        if joint.kind != "fixed":
            _add_axis(element, joint, joint.name in assembled.description.motors)
    for coupling in description.couplings:
        # SDF has this since 1.10. Of Gazebo's engines, only Bullet Featherstone obeys it.
        root.set("version", "1.10")
        follower, leader = coupling.weights
        axis = edit.child(edit.find(model, "joint", follower), "axis")
        mimic = add(axis, "mimic", joint=leader)
        values = {"multiplier": -coupling.weights[leader], "offset": 0, "reference": 0}
        for key, value in values.items():
            add(mimic, key, value)
    for first, second in welds:
        add_weld(model, (first, second))
    export_record.add_to_sdf(model, _record(source, renamed, description, payload))
    return to_text(root)


def _record(
    source: Description, renamed: Renamed, final: Description, payload: float
) -> list[Element]:
    split = split_loops(zero_at_home(renamed.model, payload).description, LOOP_KINDS)
    links = {
        name: link
        if link.mass
        else dataclasses.replace(link, mass=PLACEHOLDER_MASS, inertia=PLACEHOLDER_INERTIA)
        for name, link in final.links.items()
    }
    limits = ("lower", "upper", "effort", "velocity")
    written = export_record.Written(renamed, split, final, links, limits, SDF_ANCHOR)
    return export_record.record_of(source, written)


def _add_pose(parent: Element, frame: Array) -> None:
    add(parent, "pose", np.concatenate([frame[:3, 3], roll_pitch_yaw(frame)]))


def _add_body(element: Element, link: Link) -> None:
    add_inertial(element, link)
    for tag, shapes in (("visual", link.shapes), ("collision", link.collisions)):
        for number, shape in enumerate(shapes, 1):
            if shape.kind != "mesh" or shape.mesh.startswith("file://"):
                _add_shape(add(element, tag, name=f"{tag}_{number}"), shape)


def _add_shape(element: Element, shape: Shape) -> None:
    _add_pose(element, shape.origin)
    geometry = add(add(element, "geometry"), shape.kind)
    fields: dict[str, object] = dict(zip(("radius", "length"), shape.size, strict=False))
    if shape.kind == "box":
        fields = {"size": shape.size}
    elif shape.kind == "mesh":
        fields = {"uri": shape.mesh, "scale": shape.size}
    for key, value in fields.items():
        add(geometry, key, value)
    if element.tag == "collision":
        # The shape is kept, but touches nothing: the robot may hang below the ground plane.
        add(add(add(element, "surface"), "contact"), "collide_bitmask", 0)
        return
    material = add(element, "material")
    for key in ("ambient", "diffuse"):
        add(material, key, shape.color)


def _add_axis(element: Element, joint: Joint, actuated: bool) -> None:
    axis = add(element, "axis")
    add(axis, "xyz", joint.axis)
    dynamics, limit = add(axis, "dynamics"), add(axis, "limit")
    add(dynamics, "damping", joint.damping)
    add(dynamics, "friction", joint.friction)
    for key in ("lower", "upper", "effort", "velocity"):
        if actuated and np.isfinite(getattr(joint, key)):
            add(limit, key, getattr(joint, key))
