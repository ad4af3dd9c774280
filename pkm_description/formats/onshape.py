"""onshape-to-robot's loops: a mate closing_X becomes the frames closing_X_1 and closing_X_2.

Only a revolute mate is marked, by a second pair of frames that end in _z. The others show in the
frames, which are exported as mated: a fastened mate's coincide, and a slider's differ along z.
"""

import re
from collections.abc import Collection
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import DescriptionError, unknown

from .. import edit
from ..model import Description, Loop
from .urdf import parse

_Z = np.array([0.0, 0.0, 1.0])
# The export keeps six digits, through a chain of links.
_ANGLE, _GAP = 1e-4, 1e-5
# Rows of a twist (v, ω) in the loop's frame.
_HELD = {
    "fixed": [0, 1, 2, 3, 4, 5],
    "prismatic": [0, 1, 3, 4, 5],
    "revolute": [0, 1, 2, 3, 4],
    "cylindrical": [0, 1, 3, 4],
}


def add_loops(root: Element, path: Path, motors: Collection[str]) -> list[str]:
    """Close each pair of frames whose bodies no loop joins yet, and say which types are guesses."""
    links = [link.attrib["name"] for link in root.findall("link")]
    mates = [match[1] for link in links if (match := re.fullmatch("(closing_.*)_1", link))]
    if not mates:
        return []
    description = parse(root, path.parent)
    frames, body = description.frames(), description.body_of
    joined = [{body(loop.parent), body(loop.child)} for loop in description.loops]
    loops: list[Loop] = []
    choices: dict[str, list[str]] = {}
    for mate in mates:
        ends = [f"{mate}_1", f"{mate}_2"]
        if ends[1] not in links:
            raise DescriptionError(f"{ends[0]} has no partner: {unknown('link', ends[1], links)}")
        if set(map(body, ends)) in joined:
            continue
        if all(f"{end}_z" in links for end in ends):
            axes = [(np.linalg.inv(frames[end]) @ frames[f"{end}_z"])[:3, 3] for end in ends]
            edit.add_loop(root, mate, "revolute", ends, axes=axes)
        else:
            loops.append(Loop(mate, "spherical", ends[0], np.eye(4), ends[1], np.eye(4)))
            choices[mate] = _possible_kinds(np.linalg.inv(frames[ends[0]]) @ frames[ends[1]])
    guessed = [name for name, kinds in choices.items() if len(kinds) > 1]
    if guessed:
        _rule_out(parse(root, path.parent), loops, choices, motors or description.motors)
    for loop in loops:
        kind = choices[loop.name][0]
        axes = [_Z, _Z] * (kind != "spherical")
        edit.add_loop(root, loop.name, kind, [loop.parent, loop.child], axes=axes)
    return [
        f"the file does not give the type of {name}, so {choices[name][0]} is taken from how its "
        f"frames lie; set `loops: [{{name: {name}, type: TYPE}}]` to change that"
        for name in guessed
    ]


def _possible_kinds(relative: Array) -> list[str]:
    """List the mates that could have left two frames like this, the tightest first."""
    aligned = abs(relative[:3, :3] - np.eye(3)).max() < _ANGLE
    across, along = np.linalg.norm(relative[:2, 3]), abs(relative[2, 3])
    if not aligned or across > _GAP + _ANGLE * along:
        return ["spherical"]
    return ["fixed"] * bool(along < _GAP) + ["prismatic", "spherical"]


def _rule_out(
    description: Description,
    loops: list[Loop],
    choices: dict[str, list[str]],
    motors: Collection[str],
) -> None:
    """A ball or a slider may lie like a weld by chance. Nobody draws a loop that cannot move."""
    every = [*description.loops, *loops]
    twists = {loop: _relative_twists(description, loop) for loop in every}
    driven = [joint.name in motors for joint in description.movable]

    def motions(pick: int) -> Array:
        kinds = {loop: choices[loop.name][pick] if loop in loops else loop.kind for loop in every}
        rows = np.vstack([twists[loop][_HELD.get(kinds[loop], [0, 1, 2])] for loop in every])
        _, values, basis = np.linalg.svd(rows)
        return basis[(values > _ANGLE).sum() :]

    def motor_freedoms(basis: Array) -> int:
        return int(np.linalg.matrix_rank(basis[:, driven], 1e-3)) if basis[:, driven].size else 0

    most = motor_freedoms(motions(-1))
    while loose := [loop for loop in loops if len(choices[loop.name]) > 1]:
        basis = motions(0)
        moving = abs(basis).max(axis=0, initial=0) > 1e-3
        stuck = [loop for loop in loose if not twists[loop][:, moving].any()]
        if not stuck and motor_freedoms(basis) >= most:
            return
        for loop in stuck or loose:
            del choices[loop.name][0]


def _relative_twists(description: Description, loop: Loop) -> Array:
    """Give each joint's effect on a loop at joint zero, with lengths as shares of the loop's."""
    frames = description.frames()
    into_loop = np.linalg.inv(frames[loop.parent] @ loop.parent_frame)
    above_parent, above_child = description.chain(loop.parent), description.chain(loop.child)
    twists = np.zeros((6, len(description.movable)))
    for twist, joint in zip(twists.T, description.movable, strict=True):
        frame = into_loop @ frames[joint.child]
        axis = frame[:3, :3] @ joint.axis * ((joint in above_child) - (joint in above_parent))
        twist[:] = (
            [*np.cross(frame[:3, 3], axis), *axis] if joint.kind == "revolute" else [*axis, 0, 0, 0]
        )
    turning = twists[3:].any(axis=0)
    twists[:3, turning] /= max(abs(twists[:3, turning]).max(initial=0), 1e-3)
    return twists
