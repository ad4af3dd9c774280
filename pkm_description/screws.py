"""A rack and pinion, or a belt on a pulley, for simulators that have screws but no couplings."""

from typing import NamedTuple
from xml.etree.ElementTree import fromstring

import numpy as np

from . import edit, xml
from .formats.urdf import parse
from .model import Description
from .simulator_tree import heaviest_link


class Screwed(NamedTuple):
    """A description, its hinges that are screws, and the radians that each turns for a metre."""

    description: Description
    screws: dict[str, float]


def screw_couplings(description: Description) -> Screwed:
    """Replace each <mimic> of a hinge on the slide that carries it by an exact linkage.

    A wedge keeps up with the slide, and so moves as far along the hinge's axis. A screw on that
    axis takes the travel back by turning. It carries half of the hinge's body, and a weld joins the
    halves. Unlike a motor that chases the slide, this passes forces both ways and has no lag.
    The description must be assembled at zero.
    """
    root, frames, screws = fromstring(description.urdf), description.frames(), {}
    for element in root.findall("joint[mimic]"):
        name, mimic = element.attrib["name"], element.findall("mimic")[0]
        hinge, slide = description.joints[name], description.joints[mimic.attrib["joint"]]
        multiplier = xml.number(mimic, "multiplier", name, 1)
        carried = description.body_of(hinge.parent) == slide.child
        if (hinge.kind, slide.kind) != ("revolute", "prismatic") or not carried or not multiplier:
            continue
        element.remove(mimic)
        frame, link = frames[hinge.child], heaviest_link(description, hinge.child)
        travel = frame[:3, :3].T @ frames[slide.child][:3, :3] @ slide.axis
        sense = -1.0 if travel @ hinge.axis < 0 else 1.0
        slope = travel + sense * hinge.axis
        wedge, half, normal = f"{name}_wedge", f"{name}_half", np.cross(travel, hinge.axis)
        xml.add(root, "link", name=wedge)
        # The second slide never moves. Without it the weld is redundant in a direction that turns
        # with the hinge, and DART's solvers blow up.
        slides = [axis for axis in (slope, normal) if np.linalg.norm(axis) > 1e-9]
        axes = [("prismatic", axis / np.linalg.norm(axis)) for axis in slides]
        mount = np.linalg.inv(frames[slide.parent]) @ frame
        edit.add_chain(root, f"{name}_ramp", slide.parent, wedge, mount, axes)
        edit.add_joint(root, f"{name}_screw", "revolute", wedge, half, np.eye(4), hinge.axis)
        screws[f"{name}_screw"] = -sense * multiplier

        offset = np.linalg.inv(frame) @ frames[link.name]
        rotation, mass, inertia = offset[:3, :3], link.mass / 2, link.inertia / 2
        edit.set_inertial(edit.find(root, "link", link.name), mass, link.center, inertia)
        center = rotation @ link.center + offset[:3, 3]
        inertia = rotation @ inertia @ rotation.T
        edit.set_inertial(xml.add(root, "link", name=half), mass, center, inertia)
        ends = [np.linalg.inv(offset), np.eye(4)]
        edit.add_loop(root, f"{name}_weld", "fixed", [link.name, half], ends)
    return Screwed(parse(root, description.folder), screws)
