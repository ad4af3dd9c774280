"""A description as someone else might have saved it: rounded, unassembled, or without roles."""

from xml.etree.ElementTree import fromstring, tostring

import numpy as np
from scipy.spatial.transform import Rotation

from pkm_description import edit, xml
from pkm_description.simulator_tree import zero_at_home

from .robots import robot_named


def saved(folder, root, name="robot.urdf"):
    (folder / name).write_bytes(tostring(root))
    return folder / name


def bare(name, **arguments):
    """Return a built-in robot drawn at home, with no <pkm> tag and no telling names."""
    text = zero_at_home(robot_named(name, **arguments).solver.assembled).description.urdf
    root = fromstring(text.replace('"plate"', '"part_7"'))
    root[:] = [e for e in root if e.get("name") not in ("tool0", "tool_mount")]
    edit.remove(root, "pkm_exempt")
    return root


def reframed(root, random):
    """Turn the frame of every link but the root, as CAD does, so that no axis is along another."""
    turns = {link.get("name"): np.eye(4) for link in root.findall("link")}
    for joint in root.findall("joint"):
        turns[joint.find("child").get("link")][:3, :3] = Rotation.from_quat(
            random.normal(size=4)
        ).as_matrix()

    def move(element, tag, before, after):
        frame = before.T @ xml.origin(element.find(tag), "") @ after
        edit.remove(element, tag)
        xml.add_origin(element, frame, tag)

    for link in root.findall("link"):
        for part in link.findall("inertial"):
            move(part, "origin", turns[link.get("name")], np.eye(4))
    for joint in root.findall("joint"):
        parent, child = (turns[joint.find(side).get("link")] for side in ("parent", "child"))
        move(joint, "origin", parent, child)
        for axis in joint.findall("axis"):
            axis.set("xyz", xml.text(child[:3, :3].T @ xml.direction(axis, "")))
    for loop in root.findall("constraint"):
        for side in ("parent", "child"):
            move(loop, f"{side}_origin", turns[loop.find(side).get("link")], np.eye(4))
    return root


def rounded(root, decimals):
    """Round every angle and axis, and every length to one decimal more."""
    for element in root.iter():
        for key in {"xyz", "rpy"} & element.attrib.keys():
            places = decimals + (key == "xyz" and "axis" not in element.tag)
            element.set(key, xml.text(xml.numbers(element.get(key), key).round(places)))
    return root


def unassembled(root, angles):
    """Turn some joints' zeros, so that the loops are open as drawn."""
    for name, angle in angles.items():
        joint = edit.find(root, "joint", name)
        turn = np.eye(4)
        axis = xml.direction(joint.find("axis"), name)
        turn[:3, :3] = Rotation.from_rotvec(angle * axis).as_matrix()
        frame = xml.origin(joint.find("origin"), name) @ turn
        edit.remove(joint, "origin")
        xml.add_origin(joint, frame)
    return root


def limited(root, name, lower, upper):
    joint = edit.find(root, "joint", name)
    joint.set("type", "revolute")
    edit.child(joint, "limit").attrib |= {"lower": str(lower), "upper": str(upper)}
    return root
