"""Frames that are fixed to links, placed for many samples at once."""

from collections.abc import Sequence

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import turn_z_to
from pkm_description.model import Description

from . import kernels

_KINDS = {"revolute": kernels.REVOLUTE, "prismatic": kernels.PRISMATIC}


class FrameTree:
    """`attached` has a link's name and a transform in that link, for each frame to be placed."""

    def __init__(self, description: Description, attached: Sequence[tuple[str, Array]]) -> None:
        rows, origins = [(0, kernels.FIXED, 0)], [np.eye(4)]
        # Each link, as the nearest moving frame above it and a transform from there.
        links = {description.root: (0, np.eye(4))}
        for joint in description.joints.values():
            parent, offset = links[joint.parent]
            if joint.kind == "fixed":
                links[joint.child] = parent, offset @ joint.origin
                continue
            turn = turn_z_to(joint.axis)
            links[joint.child] = len(rows), turn.T
            rows.append((parent, _KINDS[joint.kind], len(rows) - 1))
            origins.append(offset @ joint.origin @ turn)
        self._first = len(rows)
        for link, frame in attached:
            rows.append((links[link][0], kernels.FIXED, 0))
            origins.append(links[link][1] @ frame)
        self._tree, self._origins = np.array(rows), np.array(origins)

    def __call__(self, positions: Array) -> Array:
        """Return the attached frames, (N, frames, 3, 4), for the movable joints' positions."""
        frames = np.empty((len(positions), len(self._tree), 3, 4))
        kernels.place(self._tree, self._origins, np.require(positions, float, ("C", "W")), frames)
        return np.ascontiguousarray(frames[:, self._first :])
