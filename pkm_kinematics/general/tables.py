"""A description as the flat tables that the kernels read, and the kernels' scratch space.

Joint j carries body j, and the last body is the ground. Every joint moves along or about the z axis
of its body's frame.

A *state* is the tool's x, y, z, roll, pitch and yaw, followed by every joint's position. An index
into it is a *slot*. Goals and weights have the same layout.
"""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper
from pkm_description.frames import turn_z_to
from pkm_description.model import Description

from .spatial import FRAME, IDENTITY, MATRIX, SCREW, VECTOR, put_matrix, record

POSE = 6
"""The slots before the first joint's."""

# What a constraint holds of the rotation between its two frames, or else what it is.
NO_ROTATION, WHOLE_ROTATION, ALIGNED_AXES, CROSSED_AXES, GEAR, TOOL = range(6)
# A joint's part in the idle spins. Holding one joint for each spin takes them out of the equations.
SPINS, HELD = 1, 2

JOINT = record(
    placement=FRAME,  # in the parent's body
    unit="f8",  # metres or radians, for a dimensionless step of one
    parent="u4",
    slides="u4",
    placed="u4",  # whether it moves a loop or the tool, rather than only gears
    idle="u4",
)
CONSTRAINT = record(
    parent_frame=FRAME,
    child_frame=FRAME,
    scale=SCREW,  # makes each row dimensionless, and is zero for one that is free
    offset="f8",
    kind="u4",
    parent="u4",
    child="u4",
    first="u4",  # its entries
    last="u4",
    padding="u4",
)
ENTRY = record(weight="f8", joint="u4", padding="u4")
PIVOT = record(joint="u4", first="u4", last="u4")

BODY = record(
    frame=FRAME,
    twist=SCREW,  # of its joint, at unit speed
    velocity=SCREW,
    acceleration=SCREW,
    stiffness="f8",  # the slope of the equation that holds its joint, or zero
    error="f8",  # of that equation
    held="i8",
)
ROWS = record(point=VECTOR, linear=MATRIX, angular=MATRIX, scale=SCREW, error=SCREW)
COLUMN = record(now=SCREW, before=SCREW)

_LOOPS = {
    "fixed": (WHOLE_ROTATION, (1, 1, 1, 1, 1, 1)),
    "revolute": (ALIGNED_AXES, (1, 1, 1, 1, 1, 0)),
    "spherical": (NO_ROTATION, (1, 1, 1, 0, 0, 0)),
    "universal": (CROSSED_AXES, (1, 1, 1, 1, 0, 0)),
    "prismatic": (WHOLE_ROTATION, (1, 1, 0, 1, 1, 1)),
    "cylindrical": (ALIGNED_AXES, (1, 1, 0, 1, 1, 0)),
}


class Tables(NamedTuple):
    """A tree and its equations."""

    joints: Array
    constraints: Array
    """The couplings, then the loops, then the tool. Each has up to six rows."""
    entries: Array
    """The joints that each constraint depends on."""
    pivots: Array
    """The order in which joints are eliminated."""
    fill: Array
    """For each pivot, the later joints that it is coupled to."""


class Work(NamedTuple):
    """What the kernels know of one configuration."""

    bodies: Array
    rows: Array
    """For each constraint, its error and the directions in which that is measured."""
    columns: Array
    """For each entry, its part of the Jacobian: now, and at the step before."""
    factors: Array
    step: Array


class Mount(NamedTuple):
    """Where a link is fixed."""

    body: int
    frame: Array


@helper
def allocate(tables: Tables) -> Work:
    count = len(tables.joints)
    bodies = np.zeros(count + 1, BODY)
    put_matrix(bodies[count].frame.axes, IDENTITY)
    rows, columns = np.zeros(len(tables.constraints), ROWS), np.zeros(len(tables.entries), COLUMN)
    return Work(bodies, rows, columns, np.empty((count, count)), np.empty(count))


def find_mounts(description: Description) -> dict[str, Mount]:
    """Place every link on its body."""
    index = {joint.name: i for i, joint in enumerate(description.movable)}
    mounts = {description.root: Mount(len(index), np.eye(4))}
    for joint in description.joints.values():
        if joint.kind == "fixed":
            body, frame = mounts[joint.parent]
            mounts[joint.child] = Mount(body, frame @ joint.origin)
        else:
            mounts[joint.child] = Mount(index[joint.name], turn_z_to(joint.axis).T)
    return mounts


def build_tables(description: Description, mounts: dict[str, Mount], size: float) -> Tables:
    """Flatten a description. `size` is the length that counts as one."""
    index = {joint.name: i for i, joint in enumerate(description.movable)}
    joints = np.zeros(len(index), JOINT)
    for i, joint in enumerate(description.movable):
        parent, frame = mounts[joint.parent]
        placement = _frame(frame @ joint.origin @ turn_z_to(joint.axis))
        slides = joint.kind == "prismatic"
        joints[i] = placement, size if slides else 1.0, parent, slides, False, 0
    units = joints["unit"]

    constraints: list[tuple[object, ...]] = []
    entries: list[tuple[float, int, int]] = []

    def add(
        kind: int,
        ends: tuple[Mount, Mount],
        scale: Array,
        weights: dict[int, float],
        offset: float = 0.0,
    ) -> None:
        first = len(entries)
        entries.extend((weight * units[j], j, 0) for j, weight in weights.items())
        frames, bodies = [_frame(end.frame) for end in ends], [end.body for end in ends]
        rows = tuple(scale[:3]), tuple(scale[3:])
        constraints.append((*frames, rows, offset, kind, *bodies, first, len(entries), 0))

    def between(parent: str, child: str) -> dict[int, float]:
        """Joints above both links move them alike, and drop out."""
        up, down = (
            {index[joint.name] for joint in description.chain(link) if joint.kind != "fixed"}
            for link in (parent, child)
        )
        joints["placed"][sorted(up ^ down)] = True
        return {j: 1.0 if j in down else -1.0 for j in sorted(up ^ down)}

    def on(link: str, frame: Array) -> Mount:
        return Mount(mounts[link].body, mounts[link].frame @ frame)

    ground, lengths = mounts[description.root], np.repeat([1 / size, 1], 3)
    for coupling in description.couplings:
        weights = {index[name]: weight for name, weight in coupling.weights.items()}
        norm = float(np.linalg.norm([w * units[j] for j, w in weights.items()])) + 1e-300
        weights = {j: weight / norm for j, weight in weights.items()}
        add(GEAR, (ground, ground), np.eye(6)[0], weights, coupling.offset / norm)
    for loop in description.loops:
        kind, held = _LOOPS[loop.kind]
        ends = on(loop.parent, loop.parent_frame), on(loop.child, loop.child_frame)
        add(kind, ends, lengths * held, between(loop.parent, loop.child))
    # The tool's angles count from its orientation at joint zero, unless they are absolute.
    tool, level = description.tool or description.root, np.eye(4)
    if description.orientation != "absolute":
        level[:3, :3] = description.frames()[tool][:3, :3].T
    add(TOOL, (ground, on(tool, level)), lengths, between(description.root, tool))

    table, listed = np.array(constraints, CONSTRAINT), np.array(entries, ENTRY)
    groups = [listed["joint"][first:last].tolist() for first, last in table[["first", "last"]]]
    return Tables(joints, table, listed, *_eliminate(len(joints), groups))


def _frame(transform: Array) -> tuple[object, ...]:
    x, y, z, origin = map(tuple, transform[:3].T)
    return (x, y, z), origin


def _eliminate(count: int, groups: list[list[int]]) -> tuple[Array, Array]:
    """Order the joints by minimum degree, which solves each limb apart, and the platform last."""
    coupled: dict[int, set[int]] = {joint: set() for joint in range(count)}
    for group in groups:
        for joint in group:
            coupled[joint] |= set(group) - {joint}
    pivots, fill = [], list[int]()
    while coupled:
        joint = min(coupled, key=lambda j: (len(coupled[j]), -j))
        later = coupled.pop(joint)
        for other in later:
            coupled[other] = (coupled[other] | later) - {joint, other}
        pivots.append((joint, len(fill), len(fill) + len(later)))
        fill += sorted(later)
    return np.array(pivots, PIVOT), np.array(fill, np.uint32)
