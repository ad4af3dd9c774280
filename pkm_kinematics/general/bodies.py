"""The rigid bodies of a description: links that fixed joints join, named by the topmost."""

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description


def loop_joints(description: Description) -> set[str]:
    """Name the movable joints that lie on a loop."""
    found: set[str] = set()
    for loop in description.loops:
        up, down = (
            {joint.name for joint in description.chain(link) if joint.kind != "fixed"}
            for link in (loop.parent, loop.child)
        )
        found |= up ^ down
    return found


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
    """Name the one body that most limbs hold, if at least three do."""
    counts = {body: len(points) for body, points in attachments(description).items()}
    most = [body for body, count in counts.items() if count == max(3, *counts.values())]
    return most[0] if len(most) == 1 else None


def unrelated_motors(description: Description) -> list[str]:
    """List the motors that neither loops nor gears connect with the tool, such as a gripper's."""
    chains = {link: {j.name for j in description.chain(link)} for link in description.links}
    groups = [chains[loop.parent] ^ chains[loop.child] for loop in description.loops]
    groups += [set(coupling.weights) for coupling in description.couplings]
    movable = {joint.name for joint in description.movable}
    related = chains.get(description.tool, movable) & movable
    for _ in groups:
        related = related.union(*(group & movable for group in groups if group & related))
    return [motor for motor in description.motors if motor not in related]
