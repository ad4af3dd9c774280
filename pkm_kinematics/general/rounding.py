"""Make an over-constrained linkage exact again, after its file has rounded its numbers.

Such a linkage moves only because its axes are exactly parallel, or meet in a point. Rounded, it is
strictly rigid, and a simulator's loops bind. So the joints are moved by the least that closes every
loop at many configurations at once.
"""

import dataclasses
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from pkm_core.arrays import Array
from pkm_description import edit, xml
from pkm_description.frames import transform
from pkm_description.model import Description

from .mechanism import Mechanism, numbers

EXACT = 1e-11
_ITERATIONS = 12
# The most that a joint may be moved, in radians and as a share of the smallest loop.
_LARGEST_CHANGE = 0.01


class Correction(NamedTuple):
    """An exact mechanism, and the farthest that any of its joints was moved and turned."""

    mechanism: Mechanism
    shift: float
    turn: float


def correct(mechanism: Mechanism, samples: list[Array], mobility: int) -> Correction | None:
    """Close the loops at all of these nearly closed configurations, if a small change does that."""
    original, size = mechanism.description, mechanism.size
    rank, signs = len(mechanism.index) - mobility, _signs(original)
    limit = _LARGEST_CHANGE * max(_smallest_loop(original, samples[0], signs) / size, 0.05)
    changes = np.zeros((signs.shape[1], 6))
    for _ in range(_ITERATIONS):
        blocks, errors, corrections, worst = [], [], [], 0.0
        for positions in samples:
            found = mechanism.linearize(positions)
            slopes = _geometry_jacobian(mechanism, positions, signs)
            left, values, right = np.linalg.svd(found.closure_jacobian * mechanism.units)
            # What the joints can take up is left to them. The rest is the geometry's.
            blocks.append(left[:, rank:].T @ slopes)
            errors.append(left[:, rank:].T @ found.error)
            inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
            corrections.append((inverse @ found.error, inverse @ slopes))
            worst = max(worst, abs(found.error).max())
        if worst < EXACT:
            shift, turn = np.linalg.norm(changes.reshape(-1, 2, 3), axis=2).max(axis=0)
            exact = Mechanism(_rewritten(mechanism.description, signs))
            return Correction(exact, float(shift * size), float(turn))
        left, values, right = np.linalg.svd(np.vstack(blocks), full_matrices=False)
        # Damping by the error (Levenberg and Marquardt) converges though most rows are redundant.
        step = -right.T @ (values / (values**2 + worst**2) * (left.T @ np.concatenate(errors)))
        changes += step.reshape(-1, 6)
        if abs(changes[:, :3]).max() > limit or abs(changes[:, 3:]).max() > _LARGEST_CHANGE:
            break
        samples = [
            positions - (own + by_geometry @ step) * mechanism.units
            for positions, (own, by_geometry) in zip(samples, corrections, strict=True)
        ]
        mechanism = Mechanism(_moved(mechanism.description, step.reshape(-1, 6), mechanism.size))
    return None


def _signs(description: Description) -> Array:
    """Tell which end of each loop a frame carries: 1 for the child's, and -1 for the parent's.

    The frames are the movable joints' origins, and then each loop's two ends.
    """
    joints, loops = description.movable, description.loops
    signs = np.zeros((len(loops), len(joints) + 2 * len(loops)))
    for k, loop in enumerate(loops):
        up, down = description.chain(loop.parent), description.chain(loop.child)
        signs[k, : len(joints)] = [(joint in down) - (joint in up) for joint in joints]
        signs[k, len(joints) + 2 * k :][:2] = -1, 1
    return signs


def _frames(description: Description, positions: Array) -> Array:
    links = description.frames(positions)
    frames = [links[joint.parent] @ joint.origin for joint in description.movable]
    for loop in description.loops:
        frames += [links[loop.parent] @ loop.parent_frame, links[loop.child] @ loop.child_frame]
    return np.array(frames)


def _smallest_loop(description: Description, positions: Array, signs: Array) -> float:
    points = _frames(description, positions)[:, :3, 3]
    return min(float(np.linalg.norm(np.ptp(points[row != 0], axis=0))) for row in signs)


def _geometry_jacobian(mechanism: Mechanism, positions: Array, signs: Array) -> Array:
    """Differentiate the errors by a small, dimensionless shift and turn of each frame."""
    description = mechanism.description
    frames, gears = _frames(description, positions), len(description.couplings)
    rows = mechanism.linearize(positions).work.rows[gears:-1]
    axes = frames[:, :3, :3].transpose(0, 2, 1)
    arms = numbers(rows["point"], 3)[:, None] - frames[:, :3, 3]
    # Indexed by loop, frame, the frame's freedom, and the twist's component at the loop's end.
    twists = np.zeros((len(rows), len(frames), 6, 6))
    twists[:, :, :3, :3], twists[:, :, 3:, 3:] = mechanism.size * axes, axes
    twists[:, :, 3:, :3] = np.cross(axes, arms[:, :, None])
    directions = np.zeros((len(rows), 6, 6))
    directions[:, :3, :3] = numbers(rows["linear"], 9).reshape(-1, 3, 3)
    directions[:, 3:, 3:] = numbers(rows["angular"], 9).reshape(-1, 3, 3)
    directions *= numbers(rows["scale"], 6)[..., None]
    slopes = np.einsum("lrc,lfdc->lrfd", directions, twists * signs[..., None, None])
    slopes = np.pad(slopes.reshape(len(rows), 6, -1), [(gears, 0), (0, 0), (0, 0)])
    return np.asarray(slopes[mechanism.held])


def _moved(description: Description, steps: Array, size: float) -> Description:
    moves = (transform(size * step[:3], step[3:]) for step in steps)
    joints = description.joints | {
        joint.name: dataclasses.replace(joint, origin=joint.origin @ next(moves))
        for joint in description.movable
    }
    loops = tuple(
        dataclasses.replace(
            loop,
            parent_frame=loop.parent_frame @ next(moves),
            child_frame=loop.child_frame @ next(moves),
        )
        for loop in description.loops
    )
    return dataclasses.replace(description, joints=joints, loops=loops)


def _rewritten(description: Description, signs: Array) -> Description:
    """Bring the URDF's text up to date, so that exports and simulators have the exact linkage."""
    root = ElementTree.fromstring(description.urdf)
    for joint, column in zip(description.movable, signs.T, strict=False):
        if column.any():
            element = edit.find(root, "joint", joint.name)
            edit.remove(element, "origin")
            xml.add_origin(element, joint.origin)
    edit.remove(root, "constraint")
    for loop in description.loops:
        ends, frames = (loop.parent, loop.child), (loop.parent_frame, loop.child_frame)
        edit.add_loop(root, loop.name, loop.kind, ends, frames, [np.eye(3)[2]] * 2)
    return dataclasses.replace(description, urdf=xml.to_text(root))
