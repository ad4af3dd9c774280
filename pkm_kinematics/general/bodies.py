"""The rigid bodies of a description: links that fixed joints join, named by the topmost."""

from dataclasses import replace

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description, Loop


def loop_joints(description: Description) -> set[str]:
    """Name the movable joints that lie on a loop."""
    return {name for loop in description.loops for name in _joints_of(description, loop)}


def attachments(description: Description) -> dict[str, Array]:
    """Give each moving body the points, in its own frame, where limbs of a loop hold it."""
    frames, looped = description.frames(), loop_joints(description)
    held = [(loop.parent, loop.parent_frame) for loop in description.loops]
    held += [(loop.child, loop.child_frame) for loop in description.loops]
    for joint in description.movable:
        if joint.name in looped:
            held += [(joint.parent, joint.origin), (joint.child, np.eye(4))]
    points: dict[str, list[Array]] = {joint.child: [] for joint in description.movable}
    for link, frame in held:
        if (body := description.body_of(link)) in points:
            points[body].append((np.linalg.inv(frames[body]) @ frames[link] @ frame)[:3, 3])
    return {body: np.reshape(found, (-1, 3)) for body, found in points.items()}


def find_platform(description: Description) -> str | None:
    """Name the one body that most limbs hold, if at least three do. A turntable holds them."""
    held = {description.joints[name].child for name in loop_joints(description)}
    counts = {body: len(at) for body, at in attachments(description).items() if body in held}
    most = [body for body, count in counts.items() if count == max(3, *counts.values())]
    return most[0] if len(most) == 1 else None


def unrelated_motors(description: Description) -> list[str]:
    """List the motors that neither loops nor gears connect with the tool, such as a gripper's."""
    related = _related_joints(description)
    return [motor for motor in description.motors if motor not in related]


def without_unrelated(description: Description) -> Description:
    """Fix the joints that the tool does not depend on, and drop their motors, loops and gears."""
    related = _related_joints(description)
    return replace(
        description,
        joints={
            name: joint if name in related else replace(joint, kind="fixed")
            for name, joint in description.joints.items()
        },
        loops=tuple(k for k in description.loops if _joints_of(description, k) & related),
        couplings=tuple(c for c in description.couplings if c.weights.keys() & related),
        motors=tuple(motor for motor in description.motors if motor in related),
        redundant=tuple(motor for motor in description.redundant if motor in related),
    )


def _related_joints(description: Description) -> set[str]:
    if description.tool not in description.links:
        return {joint.name for joint in description.movable}
    groups = [_joints_of(description, loop) for loop in description.loops]
    groups += [set(coupling.weights) for coupling in description.couplings]
    related = _joints_above(description, description.tool)
    for _ in groups:
        related = related.union(*(group for group in groups if group & related))
    return related


def _joints_of(description: Description, loop: Loop) -> set[str]:
    return _joints_above(description, loop.parent) ^ _joints_above(description, loop.child)


def _joints_above(description: Description, link: str) -> set[str]:
    return {joint.name for joint in description.chain(link) if joint.kind != "fixed"}
