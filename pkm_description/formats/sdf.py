"""Write SDF for Gazebo Harmonic, with loops split and welded as in its URDF."""

from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array

from .. import edit
from ..frames import roll_pitch_yaw
from ..model import Assembled, Joint, Link
from ..xml import add, to_text
from .gazebo import add_inertial, add_screw, add_weld, welded_tree


def to_sdf(assembled: Assembled, payload: float = 0.0) -> str:
    """Write the model, with home as joint zero."""
    description, welds, screws = welded_tree(assembled, payload)
    root = Element("sdf", version="1.9")
    model, frames = add(root, "model", name=assembled.description.name), description.frames()
    names = {name: name for name in description.links} | {"world": "pkm_ground"}
    # Links and joints share one set of names in SDF.
    joint_names = {
        name: name + "_joint" * (name in description.links) for name in description.joints
    }
    for link in description.links.values():
        element = add(model, "link", name=names[link.name])
        _add_pose(element, frames[link.name])
        _add_body(element, link)
    anchor = add(model, "joint", name="pkm_anchor", type="fixed")
    add(anchor, "parent", "world")
    add(anchor, "child", names[description.root])
    for joint in description.joints.values():
        if joint.name in screws:
            add_screw(model, joint, screws[joint.name])
            continue
        element = add(model, "joint", name=joint_names[joint.name], type=joint.kind)
        add(element, "parent", names[joint.parent])
        add(element, "child", names[joint.child])
        if joint.kind != "fixed":
            _add_axis(element, joint, joint.name in assembled.description.motors)
    for coupling in description.couplings:
        # SDF has this since 1.10. Of Gazebo's engines, only Bullet Featherstone obeys it.
        root.set("version", "1.10")
        follower, leader = coupling.weights
        axis = edit.child(edit.find(model, "joint", joint_names[follower]), "axis")
        mimic = add(axis, "mimic", joint=joint_names[leader])
        values = {"multiplier": -coupling.weights[leader], "offset": 0, "reference": 0}
        for key, value in values.items():
            add(mimic, key, value)
    for first, second in welds:
        add_weld(model, (names[first], names[second]))
    return to_text(root)


def _add_pose(parent: Element, frame: Array) -> None:
    add(parent, "pose", np.concatenate([frame[:3, 3], roll_pitch_yaw(frame)]))


def _add_body(element: Element, link: Link) -> None:
    add_inertial(element, link)
    for number, shape in enumerate(link.shapes, 1):
        if shape.kind == "mesh" and not shape.mesh.startswith("file://"):
            continue
        visual = add(element, "visual", name=f"visual_{number}")
        _add_pose(visual, shape.origin)
        geometry = add(add(visual, "geometry"), shape.kind)
        fields: dict[str, object] = dict(zip(("radius", "length"), shape.size, strict=False))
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


def _add_axis(element: Element, joint: Joint, actuated: bool) -> None:
    axis = add(element, "axis")
    add(axis, "xyz", joint.axis)
    dynamics, limit = add(axis, "dynamics"), add(axis, "limit")
    add(dynamics, "damping", joint.damping)
    add(dynamics, "friction", joint.friction)
    for key in ("lower", "upper", "effort", "velocity"):
        if actuated and np.isfinite(getattr(joint, key)):
            add(limit, key, getattr(joint, key))
