"""Write URDF for Gazebo Harmonic, whose engines take only trees: loops are split and welded."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from pkm_core.errors import DescriptionError

from .. import edit
from ..model import LOOP_KINDS, Assembled, Description, Joint, Link
from ..renaming import SDF_ANCHOR, for_sdf
from ..screws import screw_couplings
from ..simulator_tree import regularize_inertias, split_loops, zero_at_home
from ..xml import add
from .urdf import fill_required_limits

# For massless frames. The converter drops one, with all that hangs from it, and SDF's default is a
# whole kilogram.
PLACEHOLDER_MASS, PLACEHOLDER_INERTIA = 1e-5, 1e-10 * np.eye(3)


class WeldedTree(NamedTuple):
    """A tree with home as joint zero, and the pairs of bodies whose welds close its loops."""

    description: Description
    welds: list[tuple[str, str]]
    screws: dict[str, float]
    """The hinges that are screws, and the radians that each turns for a metre of travel."""


def welded_tree(assembled: Assembled, payload: float) -> WeldedTree:
    """Split every loop, and give every body an inertia that Gazebo accepts."""
    description = regularize_inertias(
        zero_at_home(assembled, payload).description, mass_fraction=1e-3, min_moment_ratio=1e-2
    )
    description, screws = screw_couplings(split_loops(description, LOOP_KINDS))
    description = regularize_inertias(description, mass_fraction=1e-3, min_moment_ratio=1e-2)
    if "<coupling " in description.urdf:
        raise DescriptionError("Gazebo cannot simulate <coupling>; write it as <mimic>")
    welds = [
        (description.body_of(k.parent), description.body_of(k.child)) for k in description.loops
    ]
    return WeldedTree(description, welds, screws)


def add_weld(parent: Element, links: tuple[str, str]) -> None:
    """Weld two links with the DetachableJoint plugin."""
    name = "gz::sim::systems::DetachableJoint"
    plugin = add(parent, "plugin", filename="gz-sim-detachable-joint-system", name=name)
    add(plugin, "parent_link", links[0])
    add(plugin, "child_model", "__model__")
    add(plugin, "child_link", links[1])


def add_inertial(element: Element, link: Link) -> None:
    """Give an SDF link its mass."""
    inertial = add(element, "inertial")
    add(inertial, "pose", (*link.center, 0, 0, 0))
    add(inertial, "mass", link.mass or PLACEHOLDER_MASS)
    moments, tensor = add(inertial, "inertia"), link.inertia if link.mass else PLACEHOLDER_INERTIA
    for a, b in zip(*np.triu_indices(3), strict=True):
        add(moments, f"i{'xyz'[a]}{'xyz'[b]}", tensor[a, b])


def add_screw(model: Element, joint: Joint, turn: float) -> None:
    """Add an SDF screw joint that turns by `turn` radians for a metre of travel."""
    element = add(model, "joint", name=joint.name, type="screw")
    add(element, "parent", joint.parent)
    add(element, "child", joint.child)
    add(add(element, "axis"), "xyz", joint.axis)
    add(element, "thread_pitch", -turn)  # positive for a left-handed thread


def gazebo_urdf(assembled: Assembled, payload: float = 0.0) -> Element:
    """Write the URDF that Gazebo converts when it spawns the robot."""
    assembled = for_sdf(assembled, keep_motors=True).model
    description, welds, screws = welded_tree(assembled, payload)
    root = fromstring(description.urdf)
    edit.remove(root, "constraint", "transmission", "gazebo", "ros2_control")
    for link in root.findall("link"):
        edit.remove(link, "collision")
        if not description.links[link.attrib["name"]].mass:
            edit.set_inertial(link, PLACEHOLDER_MASS, np.zeros(3), PLACEHOLDER_INERTIA)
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
    for name, turn in screws.items():
        # URDF has no screws, but the converter copies SDF from a <gazebo> element.
        joint, extension = description.joints[name], add(root, "gazebo")
        root.remove(edit.find(root, "joint", name))
        root.remove(edit.find(root, "link", joint.child))
        link = add(extension, "link", name=joint.child)
        add(link, "pose", np.zeros(6), relative_to=joint.parent)
        add_inertial(link, description.links[joint.child])
        add_screw(extension, joint, turn)
    add(root, "link", name="world")
    edit.add_joint(root, SDF_ANCHOR, "fixed", "world", description.root, np.eye(4), None)
    add(add(root, "gazebo", reference=SDF_ANCHOR), "preserveFixedJoint", "true")
    for weld in welds:
        add_weld(add(root, "gazebo"), weld)
    return fill_required_limits(root)
