"""Which links are joined, and so are not checked against each other."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.model import Description


class Connection(NamedTuple):
    """A joint or a loop, seen from one of its links. A weld has no point."""

    other: str
    point: Array | None
    slides: bool


def rigid_bodies(description: Description) -> dict[str, str]:
    """Map each link to one link of those that it is welded to, and the base's to the root."""
    body = {description.root: description.root}
    for joint in description.joints.values():
        body[joint.child] = body[joint.parent] if joint.kind == "fixed" else joint.child
    for loop in description.loops:
        if loop.kind == "fixed":
            kept, merged = sorted((body[loop.parent], body[loop.child]), key=list(body).index)
            body = {link: kept if top == merged else top for link, top in body.items()}
    return body


def connections(description: Description, frames: dict[str, Array]) -> dict[str, list[Connection]]:
    """List each link's joints and loops, with their places in an assembly."""
    found = defaultdict(list)
    ends = [(j.parent, j.child, j.kind, frames[j.child]) for j in description.joints.values()]
    ends += [
        (c.parent, c.child, c.kind, frames[c.child] @ c.child_frame) for c in description.loops
    ]
    for parent, child, kind, frame in ends:
        point = None if kind == "fixed" else frame[:3, 3]
        found[parent].append(Connection(child, point, kind == "prismatic"))
        found[child].append(Connection(parent, point, kind == "prismatic"))
    return found


def joined_links(
    description: Description, frames: dict[str, Array], shaped: Collection[str], size: float
) -> set[frozenset[str]]:
    """Pair the links that share a joint.

    A ball or a universal joint is several hinges in one place, with links between them that have
    no shape. A shapeless base or platform joins nothing, since its joints lie apart, and
    neither does a chain with a slide, such as that of a floating body.
    """
    graph, pairs = connections(description, frames), set()
    for start in shaped:
        seen, open_ends = {start}, list(graph[start])
        while open_ends:
            link, point, slides = open_ends.pop()
            if link in seen:
                continue
            seen.add(link)
            if link in shaped:
                pairs.add(frozenset((start, link)))
                continue
            onward = [
                each
                for each in graph[link]
                if each.other not in seen and (each.other in shaped or len(graph[each.other]) > 1)
            ]
            if len(onward) == 1:
                (step,) = onward
                if point is None:
                    open_ends.append(step)
                elif step.point is None or (
                    np.linalg.norm(step.point - point) < 1e-4 * size and not (slides or step.slides)
                ):
                    open_ends.append(Connection(step.other, point, slides))
    return pairs


def layer_normal(description: Description, frames: dict[str, Array]) -> Array | None:
    """Return the direction along which no link ever moves, if the mechanism is planar."""
    axes = [(j.kind, frames[j.child][:3, :3] @ j.axis) for j in description.movable]
    hinges = [axis for kind, axis in axes if kind == "revolute"]
    if not hinges:
        return None
    errors = (
        np.linalg.norm(np.cross(axis, hinges[0])) if kind == "revolute" else abs(axis @ hinges[0])
        for kind, axis in axes
    )
    return hinges[0] if all(error < 1e-9 for error in errors) else None
