"""The description as one URDF that stock parsers accept."""

from xml.etree.ElementTree import Element, fromstring

from pkm_kinematics import Robot


def stock_urdf(robot: Robot) -> Element:
    """Return the robot's URDF tree."""
    return with_limits(fromstring(robot.urdf))


def with_limits(root: Element) -> Element:
    """Fill in the limits that stock parsers insist on. Zero reads back as no limit."""
    for joint in root.findall("joint"):
        if joint.get("type") in ("revolute", "prismatic") and joint.find("limit") is None:
            joint.append(Element("limit"))
        for limit in joint.findall("limit"):
            limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
    return root
