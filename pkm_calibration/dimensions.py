"""The dimensions of a description that calibration may change, and which it prefers to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description, Joint
from pkm_kinematics import Robot

# Where two dimensions do the same, the one of the earlier kind is fitted.
_LEADING = ("zero", "base", "length", "offset", "tool", "motor turn", "turn", "mount turn")
# Where some must follow the others to keep the mechanism working, these go first.
_FOLLOWING = ("mount turn", "length", "offset", "turn", "tool", "base", "motor turn", "zero")


class Dimension(NamedTuple):
    """A coordinate of a joint's or a loop's origin, a turn about its axes, or a motor's zero."""

    name: str
    frame: tuple[str, str]
    """A joint and "origin", or a loop and "parent" or "child"."""
    unit: str
    axis: Array
    kind: str
    nominal: float
    """As the description has it. Turns and zeros count from there."""
    lever: float
    """The metres that a unit of it is worth."""
    ideal: bool = False
    """Whether it lies inside a ball or a universal joint, or turns an axis of a closed form."""

    @property
    def is_zero(self) -> bool:
        return self.kind == "zero"


def list_dimensions(robot: Robot) -> list[Dimension]:
    """List them all, the preferred first."""
    description, size = robot.description, robot.solver.size
    found = []
    for name, lever in zip(robot.motors, robot.solver.levers, strict=True):
        joint = description.joints[name]
        unit = "rad" if joint.kind == "revolute" else "m"
        found.append(
            Dimension(f"{name} zero", (name, "origin"), unit, joint.axis, "zero", 0, lever)
        )
    for name, joint in description.joints.items():
        above = [each for each in description.chain(joint.parent) if each.kind != "fixed"]
        if joint.kind == "fixed" and not above:
            continue  # the joints that it carries can do all that it could
        shift, turn = _kinds(description, joint, bool(above))
        hinges = joint.kind == "revolute" and above and above[-1].kind == "revolute"
        ideal = bool(hinges and above[-1].child == joint.parent and not joint.origin[:3, 3].any())
        ideal &= name not in robot.motors and not (above and above[-1].name in robot.motors)
        for each in _of_frame(name, (name, "origin"), joint.origin, shift, turn, size):
            held = bool(description.family) and each.kind == "turn"
            found.append(each._replace(ideal=ideal or held))
    for loop in description.loops:
        for end, frame in (("parent", loop.parent_frame), ("child", loop.child_frame)):
            six = _of_frame(f"{loop.name} {end}", (loop.name, end), frame, "offset", "turn", size)
            found += list(six)[: 3 if loop.kind == "spherical" else 6]
    # Every limb's x comes before any y, so that data which cannot place the base keep it centred.
    return sorted(
        found, key=lambda d: (_LEADING.index(d.kind), d.axis.argmax() if d.kind == "base" else 0)
    )


def following_order(dimensions: list[Dimension]) -> list[int]:
    """Order the dimensions by how readily they follow others. Of two rods, the second does."""

    def rank(k: int) -> tuple[int, bool, int]:
        each = dimensions[k]
        shifts = each.kind in ("length", "offset")
        return _FOLLOWING.index("offset" if shifts else each.kind), each.frame[1] == "origin", -k

    return sorted(range(len(dimensions)), key=rank)


def _kinds(description: Description, joint: Joint, moves: bool) -> tuple[str, str]:
    if joint.kind != "fixed":
        turn = "motor turn" if joint.name in description.motors else "turn"
        return "offset" if moves else "base", turn
    ends = [link for loop in description.loops for link in (loop.parent, loop.child)]
    ends += [each.parent for each in description.movable]
    carries = any(joint in description.chain(link) for link in ends)
    return ("offset", "mount turn") if carries else ("tool", "tool")


def _of_frame(
    name: str, key: tuple[str, str], frame: Array, shift: str, turn: str, size: float
) -> Iterator[Dimension]:
    place = frame[:3, 3].round(12) + 0.0
    for k, axis in enumerate(np.eye(3)):
        longest = shift == "offset" and abs(place[k]) > 0.9 * np.linalg.norm(place)
        kind = "length" if longest and key[1] != "child" else shift
        yield Dimension(f"{name} {'xyz'[k]}", key, "m", axis, kind, float(place[k]), 1.0)
    for k, axis in enumerate(np.eye(3)):
        yield Dimension(
            f"{name} {('roll', 'pitch', 'yaw')[k]}", key, "rad", axis, turn, 0, size / 2
        )
