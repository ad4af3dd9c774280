"""Guess which frame of a description is its tool."""

import dataclasses
import re
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from pkm_description import edit, xml
from pkm_description.formats.urdf import parse
from pkm_description.model import Description

from .bodies import attachments, find_platform, loop_joints

_NAMES = (
    r"tool_?0?|tcp|tool_?(link|frame)",
    r"(end_?)?eff(ector)?(_?(link|frame))?|ee(_?(link|frame))?",
    r"(moving_?|mobile_?|top_?)?(platform|plate)(_?link)?",
)
# Words of a longer name. Each counts only where it singles out one link.
_TOOL_WORDS = (
    r"tool|tcp|(end_?)?effector|eff|eef?|end_?point",
    r"gripper|hand|nozzle|hotend|pen|spindle|laser|suction|tip|foot|flange",
)
_WORDS = (*_TOOL_WORDS, "platform|plate", "head", "camera")


class Tool(NamedTuple):
    """A link, and a point in its frame if the tool is not at its origin."""

    link: str
    xyz: list[float] | None = None


def marked_tool(description: Description) -> Tool | None:
    """Find a link that the author marked, by its name or as the one frame at the far end."""
    moving = [name for name in description.links if description.body_of(name) != description.root]
    if named := named_as_tool(moving):
        return Tool(named)
    ends = {link for loop in description.loops for link in (loop.parent, loop.child)}
    parents = {joint.parent for joint in description.joints.values()}
    frames = [
        name
        for name in moving
        if name not in {description.body_of(name), *ends, *parents}
        and name.removesuffix("_z") not in ends
    ]
    for words in _WORDS:
        pattern = re.compile(rf"(^|[\W_])({words})([\W_\d]|$)", re.IGNORECASE)
        matches = [name for name in moving if pattern.search(name)]
        # A gripper's fingers are often named after it.
        tops = [m for m in matches if not any(j.parent in matches for j in description.chain(m))]
        if len(tops) == 1 and not _in_mid_limb(description, tops[0]):
            return Tool(tops[0])
        # A leg's foot is on a loop that is not the farthest, and its parts share its name.
        exact = [name for name in frames if pattern.fullmatch(name)]
        if len(exact) == 1 and words in _TOOL_WORDS:
            return Tool(exact[0])

    bodies = _far_bodies(description)
    markers = [name for name in frames if description.body_of(name) in bodies]
    return Tool(markers[0]) if len(markers) == 1 else None


def far_end(description: Description) -> Tool:
    """Take the middle of the platform, or else the pin that closes the farthest loop."""
    if platform := find_platform(description):
        return _middle_of(description, platform)
    body = _far_bodies(description)[0]
    # A rod's origin is at its elbow. What its builder moves is the pin at its other end.
    for loop in description.loops:
        for link, frame in ((loop.parent, loop.parent_frame), (loop.child, loop.child_frame)):
            if description.body_of(link) == body:
                return Tool(link, frame[:3, 3].tolist() if frame[:3, 3].any() else None)
    return Tool(body)


def with_tool(description: Description, tool: Tool) -> Description:
    """Name the tool, and add a frame for it if it needs one."""
    if tool.xyz is None:
        return dataclasses.replace(description, tool=tool.link)
    root = ElementTree.fromstring(description.urdf)
    frame = np.eye(4)
    frame[:3, 3] = tool.xyz
    name = edit.add_tool_frame(root, tool.link, frame)
    added = parse(root, description.folder)
    return dataclasses.replace(
        description, urdf=xml.to_text(root), links=added.links, joints=added.joints, tool=name
    )


def named_as_tool(links: list[str]) -> str | None:
    """Find the link whose whole name says that it is the tool."""
    matches = (n for name in _NAMES for n in links[::-1] if re.fullmatch(name, n, re.IGNORECASE))
    return next(matches, None)


def _middle_of(description: Description, platform: str) -> Tool:
    """Take the platform's most central frame. Its own is often at the limb that carries it."""
    points, frames = attachments(description)[platform], description.frames()
    center, inverse = points.mean(axis=0), np.linalg.inv(frames[platform])
    offsets = {
        link: np.linalg.norm((inverse @ frames[link])[:3, 3] - center).round(9)
        for link in description.links
        if description.body_of(link) == platform
    }
    link = min(offsets, key=lambda name: offsets[name])
    if offsets[link] <= 0.9 * np.linalg.norm(points - center, axis=1).min():
        return Tool(link)
    return Tool(platform, (center.round(9) + 0.0).tolist())


def _in_mid_limb(description: Description, link: str) -> bool:
    """Tell whether a link is on a loop, but not on the body at its far end."""
    body = description.body_of(link)
    return len(attachments(description)[body]) > 0 and body not in _far_bodies(description)


def busiest_bodies(description: Description) -> list[str]:
    """Sort the bodies by how many loops end on them, and then by their depth in the tree."""
    ends = [description.body_of(end) for k in description.loops for end in (k.parent, k.child)]
    bodies = [joint.child for joint in description.movable]
    return sorted(bodies, key=lambda body: (-ends.count(body), -len(description.chain(body))))


def _far_bodies(description: Description) -> list[str]:
    """List the platform, or else the loops' bodies that are most joints from the base."""
    if platform := find_platform(description):
        return [platform]
    steps = {description.root: 0}
    pairs = [(joint.parent, joint.child, 1) for joint in description.movable]
    pairs += [(k.parent, k.child, int(k.kind != "fixed")) for k in description.loops]
    pairs = [(description.body_of(a), description.body_of(b), n) for a, b, n in pairs]
    for _ in description.movable:
        for one, other, length in [*pairs, *((b, a, n) for a, b, n in pairs)]:
            if one in steps:
                steps[other] = min(steps.get(other, len(pairs)), steps[one] + length)
    looped = {description.joints[name].child for name in loop_joints(description)}
    bodies = busiest_bodies(description)
    # The links that only carry the hinges of a ball or a cross have no length.
    points = attachments(description)
    solid = [b for b in bodies if b in looped and np.ptp(points[b], axis=0).any()] or bodies
    return [body for body in solid if steps[body] == max(steps[each] for each in solid)]
