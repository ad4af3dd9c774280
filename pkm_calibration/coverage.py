"""Whether measurements are enough: they are compared with their like all over the workspace."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, show
from pkm_core.errors import InputError

from .geometry_fit import ENCODERS, USUAL_NOISE, GeometryFit, Settings
from .linkage import Linkage
from .measurements import Measurements
from .regression import covariance_of, distinguishable
from .structure import Structure

_SPARE_SHARE, _UNKNOWN_SHARE = 1.15, 0.15


class Uncertainty(NamedTuple):
    """The largest standard deviation of what was measured, anywhere in the workspace."""

    value: float
    pose: Array


class Coverage:
    """`u` are coordinates that fill the workspace. Heights stand only for their own plane."""

    def __init__(
        self, fit: GeometryFit, structure: Structure, u: Array, settings: Settings
    ) -> None:
        linkage, ties, unknowns = fit.nominal, structure.ties(fit.nominal), fit.unknowns(structure)
        like = [_like(each, linkage, u) for each in fit.data]
        reference = GeometryFit(linkage, like, fit.instruments, settings)
        self._fit, self._poses = fit, np.vstack([each.readings[:, 0] for each in like])
        self._own, self._all = (
            each.linearize(linkage, fit.first_setup) for each in (fit, reference)
        )
        self._usual = fit.noise_of(USUAL_NOISE * linkage.size)
        own, everywhere = (fit.scaled(x.slopes, ties, unknowns) for x in (self._own, self._all))
        chosen = distinguishable(everywhere / self._usual[self._all.groups, None])
        self._slopes, self._everywhere = own[:, chosen], everywhere[:, chosen]
        self._dimensions = unknowns[chosen] >= len(fit.first_setup)

    def require_enough(self) -> None:
        """Raise InputError, with what is missing."""
        count, numbers, rows = (
            self._slopes.shape[1],
            len(self._own.rows),
            int(self._own.rows[-1]) + 1,
        )
        if not self._dimensions.any():
            raise InputError("these measurements say nothing of the dimensions to be fitted")
        if numbers < (needed := max(count + 1, _SPARE_SHARE * count)):
            least = math.ceil(needed * rows / numbers)
            raise InputError(
                f"too little data: {_rows(rows, 'usable')} give{'s' * (rows == 1)} {numbers} "
                f"numbers, for {count} unknowns. Measure at least {_rows(least - rows, 'more')}, "
                f"and better {3 * least} in all, or name fewer dimensions to fit"
            )
        worst = self.uncertainty(self._usual, np.ones(rows, bool))
        before = self._per_row((self._everywhere[:, self._dimensions] ** 2).sum(axis=1)).max()
        if worst.value > _UNKNOWN_SHARE * before:
            raise InputError(
                f"too little data: the rows cover too little of the workspace. At "
                f"{show(worst.pose)} the robot stays uncertain by {worst.value:.2g} m; measure "
                "there and all around, or check the units"
            )

    def _per_row(self, variances: Array) -> Array:
        groups, found = self._fit.groups, self._all
        measured = np.array([group.quantity != ENCODERS for group in groups])
        weights = (measured | ~measured.any()) * (
            USUAL_NOISE * self._fit.nominal.size / self._usual
        ) ** 2
        return np.sqrt(np.bincount(found.rows, variances * weights[found.groups]))

    def uncertainty(self, noise: Array, kept: Array) -> Uncertainty:
        """Take each group's noise, and the rows that are used. Angles count at half a limb."""
        scale = kept[self._own.rows] / noise[self._own.groups]
        covariance = covariance_of(self._slopes * scale[:, None])
        spread = self._per_row(((self._everywhere @ covariance) * self._everywhere).sum(axis=1))
        pose = self._fit.nominal.robot.forward_kinematics(self._poses[spread.argmax()])
        return Uncertainty(float(spread.max()), pose.round(3) + 0.0)


def _rows(count: int, kind: str) -> str:
    return f"{count} {kind} row{'s' * int(count != 1)}"


def _like(data: Measurements, linkage: Linkage, u: Array) -> Measurements:
    robot = linkage.robot
    if data.names == ("z",) and "z" in robot.axes:
        own = robot.forward_kinematics(data.readings[:, 0])[:, robot.axes.index("z")]
        u = u.copy()
        u[:, robot.axes.index("z")] = np.resize(own, len(u))
    readings, valid = robot.inverse_kinematics(u, return_valid=True)
    readings = np.vstack([readings[valid], data.readings[:1, 0]])
    rows = data.subset(np.arange(len(readings)) % len(data.lines))
    poses = [np.roll(readings, k, axis=0) for k in range(data.readings.shape[1])]
    return replace(rows, readings=np.stack(poses, axis=1))
