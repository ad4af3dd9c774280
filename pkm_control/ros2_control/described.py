"""The hardware of a description's own <ros2_control> blocks."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element, fromstring

from pkm_core.errors import DescriptionError
from pkm_description import xml
from pkm_kinematics import Robot

from ..drives_file import over_actuated

_DEFAULT_RATE = 500
_GAZEBO = ("gz_ros2_control/GazeboSimSystem", "ign_ros2_control/IgnitionSystem")


@dataclass(frozen=True)
class Described:
    """What the blocks that hold the motors offer for every one of them."""

    components: list[str]
    command: str
    states: list[str]
    rate: int
    in_gazebo: bool


def has_blocks(robot: Robot) -> bool:
    """Tell whether the description names hardware."""
    return fromstring(robot.description.urdf).find("ros2_control/hardware/plugin") is not None


def read_blocks(robot: Robot) -> Described:
    """Choose the interfaces. Raises DescriptionError if the blocks cannot run the robot."""
    joints: dict[str, Element] = {}
    blocks = []
    for block in fromstring(robot.description.urdf).findall("ros2_control"):
        own = {
            j.get("name", ""): j for j in block.findall("joint") if j.get("name") in robot.motors
        }
        if own and not (block.get("name") and block.findtext("hardware/plugin")):
            raise DescriptionError("a <ros2_control> block needs a name and a <hardware><plugin>")
        joints |= own
        blocks += [block] * bool(own)
    if missing := [motor for motor in robot.motors if motor not in joints]:
        raise DescriptionError(f"no <ros2_control> block of {robot.name} has {', '.join(missing)}")

    def common(tag: str, names: list[str]) -> list[str]:
        return [
            name
            for name in names
            if all(joint.find(f"{tag}[@name='{name}']") is not None for joint in joints.values())
        ]

    # Only efforts can keep redundant motors from fighting.
    preferred = ["effort", "position"] if over_actuated(robot) else ["position", "effort"]
    commands = common("command_interface", [*preferred, "velocity"])
    states = common("state_interface", ["position", "velocity", "effort"])
    if not commands or "position" not in states:
        raise DescriptionError(
            "in <ros2_control>, every motor needs a position state, and the same one of the "
            "position, velocity and effort commands"
        )
    if commands[0] == "velocity" and "velocity" not in states:
        raise DescriptionError("in <ros2_control>, a velocity command needs a velocity state")
    rates = [xml.number(block, "rw_rate", "<ros2_control>", 0) for block in blocks]
    return Described(
        [block.attrib["name"] for block in blocks],
        commands[0],
        states,
        max(round(max(rates)), 0) or _DEFAULT_RATE,
        any(block.findtext("hardware/plugin", "").strip() in _GAZEBO for block in blocks),
    )
