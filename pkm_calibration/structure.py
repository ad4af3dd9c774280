"""Keep a mechanism what it is while its dimensions change.

An over-constrained linkage moves only while some axes stay parallel and some lengths equal. These
conditions are found by closing its loops at many poses at once. They tie some dimensions, the
followers, to the others.
"""

import contextlib

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import ConvergenceError

from .dimensions import following_order
from .linkage import Linkage

_EXACT, _CLOSED, _NEARLY_CLOSED = 1e-13, 1e-9, 1e-4
_TRIAL_CHANGE = 0.005  # as a share of a limb's length


class BindingError(ConvergenceError):
    """The followers close the loops nearly, but not exactly, so the mechanism would bind."""


class Structure:
    """With `ideal`, balls stay balls, and what of the tool's pose never changed stays as it is.

    So a Delta's plate stays level, and a planar robot in its plane, as their closed forms need.
    """

    def __init__(self, linkage: Linkage, readings: Array, ideal: bool) -> None:
        self.ideal, self._readings = ideal, readings
        self._start = linkage.guess(readings)
        # A tool that a gear turns says nothing of how the body that carries it is turned.
        description, self._scale = linkage.robot.description, np.array([1, 1, 1, 1 / linkage.size])
        geared = {name for coupling in description.couplings for name in coupling.weights}
        carriers = [j.parent for j in description.chain(description.tool) if j.name in geared]
        self._watched: dict[str, tuple[Array, Mask]] = {}
        for link in [description.tool, *carriers[-1:] * ideal]:
            frames = linkage.watching(link).assemble(readings, self._start).tool[:, :3]
            self._watched[link] = frames[0], (np.ptp(frames, axis=0) * self._scale < 1e-7) & ideal
        self._at_zero = linkage.place(0 * self._start[:1]).tool[0, :3]
        self.free: Mask = np.array([not (ideal and each.ideal) for each in linkage.dimensions])
        """The dimensions that may lead."""

        slopes = self._conditions(linkage)[1]
        slopes *= [linkage.size / each.lever for each in linkage.dimensions]
        order = [k for k in following_order(linkage.dimensions) if self.free[k]]
        self._followers = independent_columns(slopes, order, 0.03)
        self._followers = independent_columns(slopes, self._followers + order, 1e-4)
        self.free[self._followers] = False

    def _conditions(self, linkage: Linkage) -> tuple[Array, Array]:
        # A pose's angles count from the tool's orientation at joint zero, so that stays too.
        zero, width = linkage.place(0 * self._start[:1]), len(linkage.dimensions)
        values = [(zero.tool[0, :3] - self._at_zero)[:, :3]]
        slopes = [_frame_slopes(zero.tool, zero.tool_twists[..., -width:])[0, :, :3]]
        for link, (frame, still) in self._watched.items():
            found = linkage.watching(link).assemble(self._readings, self._start)
            values.append(((found.tool[:, :3] - frame) * self._scale)[:, still])
            rates = _frame_slopes(found.tool, found.tool_slopes) * self._scale[:, None]
            slopes.append(rates[:, still])
        values.append(found.gaps)
        slopes.append(found.gap_slopes)
        stacked = np.vstack([each.reshape(-1, width) for each in slopes])
        return np.concatenate([each.ravel() for each in values]), stacked

    def ties(self, linkage: Linkage) -> Array:
        """Return, as columns, the change of every dimension for a unit change of each free one."""
        slopes, ties = self._conditions(linkage)[1], np.diag(self.free.astype(float))
        ties[self._followers] = -np.linalg.pinv(slopes[:, self._followers]) @ slopes * self.free
        return ties

    def restored(self, linkage: Linkage) -> Linkage:
        """Move the followers until the conditions hold exactly."""
        worst = np.inf
        for _ in range(10):
            values, slopes = self._conditions(linkage)
            before, worst = worst, abs(values).max()
            if worst < _EXACT or worst > before / 2:
                break
            steps = np.zeros(len(self.free))
            steps[self._followers] = np.linalg.lstsq(slopes[:, self._followers], -values, None)[0]
            linkage = linkage.changed(steps)
        if not worst < _CLOSED:
            kind = BindingError if worst < _NEARLY_CLOSED else ConvergenceError
            raise kind("the fitted dimensions give a mechanism that cannot move")
        return linkage

    def narrow(self, linkage: Linkage) -> None:
        """Leave free only the dimensions that can change together by a real amount.

        The ties are linear, and miss the conditions that only appear away from the description.
        """
        sound = np.zeros(len(self.free), bool)
        for k in np.flatnonzero(self.free):
            change = _TRIAL_CHANGE * linkage.size / linkage.dimensions[k].lever
            with contextlib.suppress(ConvergenceError):
                linkage = self.restored(linkage.changed(self.ties(linkage)[:, k] * change))
                sound[k] = True
        self.free &= sound


def independent_columns(matrix: Array, order: list[int], least: float) -> list[int]:
    """Take, in order, each column that has a part longer than `least` outside the others'."""
    left = np.asarray(np.linalg.qr(matrix, mode="r"))
    taken = []
    for k in order:
        if (length := np.linalg.norm(left[:, k])) > least:
            taken.append(k)
            along = left[:, k] / length
            left = left - np.outer(along, along @ left)
    return taken


def _frame_slopes(frames: Array, twists: Array) -> Array:
    """Return the rates of the frames' entries, (N, 3, 4, columns)."""
    rates = np.cross(twists[:, 3:, None], frames[:, :3, :, None], axis=1)
    rates[:, :, 3] += twists[:, :3]
    return rates
