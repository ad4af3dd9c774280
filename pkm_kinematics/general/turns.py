"""The whole turns of joints that leave every link of a mechanism in its place."""

import numpy as np

from pkm_core.arrays import Array

from .closure_kernels import TURN
from .mechanism import Mechanism


class Turns:
    """Rounds differences between some joints' positions to whole turns."""

    def __init__(self, mechanism: Mechanism, joints: list[int]) -> None:
        turns = _single_turns(mechanism)[:, joints]
        self._turns = turns[abs(turns).max(axis=1, initial=0) > 1e-9]
        self._counts = np.linalg.pinv(self._turns) if self._turns.size else self._turns.T

    def nearest(self, offsets: Array) -> Array:
        """Return the whole turns that come nearest to these offsets, one a row. NaN gives none."""
        known = np.where(np.isfinite(offsets), offsets, 0.0)
        return np.asarray(np.rint(known @ self._counts) @ self._turns)


def _single_turns(mechanism: Mechanism) -> Array:
    """List what one turn of each hinge adds to all joints, where gears can follow it."""
    joints, description = mechanism.tables.joints, mechanism.description
    gears = np.zeros((len(description.couplings), len(joints)))
    for row, coupling in zip(gears, description.couplings, strict=True):
        row[[mechanism.index[name] for name in coupling.weights]] = [*coupling.weights.values()]
    # A joint that moves no loop, such as a motor behind a gearbox, may end at any angle.
    loose, hinges = joints["placed"] == 0, joints["slides"] == 0
    turns = TURN * np.eye(len(joints))[hinges & (~loose | mechanism.turning)]
    if gears[:, loose].size:
        turns[:, loose] -= turns @ (np.linalg.pinv(gears[:, loose]) @ gears).T
    return np.asarray(turns[abs(turns @ gears.T).max(axis=1, initial=0) < 1e-9])
