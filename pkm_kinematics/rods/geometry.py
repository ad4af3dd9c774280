"""Read a family's limbs from the URDF tree, so that an edited file is followed or refused."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError
from pkm_description.frames import wrap
from pkm_description.model import Description, Joint

from . import limb as col


@dataclass(frozen=True, eq=False)
class Rod:
    """One rod, with points in the root frame at joint zero."""

    link: str
    elbow: Array
    tip: Array
    socket: Array
    holder: str
    """The part of the plate that holds the socket."""
    swing: Joint
    sway: Joint | None


class AnchorParts(NamedTuple):
    """A point of the plate, split by how it moves with the turn; see `limb`."""

    fixed: Array
    swept: Array
    slide: Array


def mismatch(description: Description, cause: str) -> DescriptionError:
    """Build the error for a tree that is not what its tag says."""
    return DescriptionError(
        f"{description.name} is tagged as family {description.family!r}, but {cause}; "
        'remove family="..." from <pkm> to use the general solver'
    )


def find_rods(description: Description, motor: str) -> list[Rod]:
    """Follow an arm's elbows to the far ends of its rods."""
    frames = description.frames()

    def below(link: str) -> list[Joint]:
        return [joint for joint in description.movable if joint.parent == link]

    rods = []
    for swing in below(description.joints[motor].child):
        sway = next((j for j in below(swing.child) if not j.origin[:3, 3].any()), None)
        link = (sway or swing).child
        if loop := next((each for each in description.loops if each.parent == link), None):
            holder = loop.child
            tip, socket = frames[link] @ loop.parent_frame, frames[holder] @ loop.child_frame
        elif below(link):
            holder = below(link)[0].child
            tip = socket = frames[holder]
        else:
            raise mismatch(description, f"{link} does not reach the plate")
        rods.append(Rod(link, frames[link][:3, 3], tip[:3, 3], socket[:3, 3], holder, swing, sway))
    if not rods:
        raise mismatch(description, f"the arm of {motor} carries no rod")
    return rods


def limb_table(
    description: Description,
    rods: list[list[Rod]],
    home: Array,
    anchor: Callable[[Array, str], AnchorParts],
) -> Array:
    """Fill one row a limb, all but the working mode. `home` is the tool's position there.

    `anchor` splits a point of the plate into its fixed, swept and sliding parts.
    """
    frames = description.frames()
    table = np.zeros((len(rods), col.COLUMNS))
    for row, motor, limb_rods in zip(table, description.motors, rods, strict=False):
        joint = description.joints[motor]
        axis = frames[joint.child][:3, :3] @ joint.axis
        elbow = np.mean([rod.elbow for rod in limb_rods], axis=0)
        pivot = frames[joint.child][:3, 3]
        pivot = pivot + axis * (axis @ (elbow - pivot))
        socket = (
            np.mean([rod.socket for rod in limb_rods], axis=0) - frames[description.tool][:3, 3]
        )
        row[col.ARM] = np.linalg.norm(elbow - pivot)
        row[col.ROD] = np.linalg.norm(limb_rods[0].tip - limb_rods[0].elbow)
        if min(row[col.ARM], row[col.ROD]) < 1e-9:
            raise DescriptionError(f"{description.name}: the limb of {motor} has zero length")

        zero = (elbow - pivot) / row[col.ARM]
        side, reach = np.cross(axis, zero), home + socket - pivot
        row[col.OFFSET] = math.atan2(reach @ side, reach @ zero)
        along = math.cos(row[col.OFFSET]) * zero + math.sin(row[col.OFFSET]) * side
        row[col.LOWER], row[col.UPPER], row[col.RAIL_INDEX] = joint.lower, joint.upper, -1
        rail = np.zeros(3)
        for above in description.chain(joint.parent):
            if above.name in description.redundant:
                rail = frames[above.child][:3, :3] @ above.axis
                row[col.RAIL_INDEX] = description.redundant.index(above.name)
                row[col.RAIL_LOWER], row[col.RAIL_UPPER] = above.lower, above.upper
        vectors = pivot, rail, along, np.cross(axis, along), *anchor(socket, limb_rods[0].holder)
        row[: col.ARM] = np.concatenate(vectors)
    return table


def set_working_mode(table: Array, mode: Array, home_angles: Callable[[Array], Array]) -> Array:
    """Return a table with these elbow sides, whose motor angles at home lie within ±π."""
    table = table.copy()
    table[:, col.BRANCH] = mode
    angles = home_angles(table)
    table[:, col.OFFSET] += 2 * np.pi * np.nan_to_num(np.rint((wrap(angles) - angles) / 2 / np.pi))
    return table


def without_limits(table: Array) -> Array:
    """Return a table without motor limits."""
    table = table.copy()
    table[:, [col.LOWER, col.RAIL_LOWER]], table[:, [col.UPPER, col.RAIL_UPPER]] = -np.inf, np.inf
    return table
