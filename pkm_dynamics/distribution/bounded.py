"""Distribute a force between lower and upper bounds, which may differ from sample to sample.

An interval is a symmetric one about its centre, so the kernels for ± a limit serve.
"""

import numpy as np

from pkm_core.arrays import Array

from ..envelope import Bounds, Envelope
from . import kernels

# Distributions that ignore the effort limits look this many times as far.
_UNLIMITED = 1e3
_BISECTIONS = 52
ROUNDING = 1e-11


def central(jacobian: Array, force: Array, bounds: Bounds) -> Array:
    """Return the efforts with the least peak about the centres; NaN at a singularity."""
    center, radius = (
        np.broadcast_to(x, jacobian.shape[:2]) for x in (bounds.center, bounds.radius)
    )
    shifted = force - np.einsum("nij,ni->nj", jacobian, center)
    # Rescaling a closed interval would pass for a singularity.
    floor = np.maximum(radius, 1e-5 * radius.max(axis=1, keepdims=True))
    shares, ones = np.empty(jacobian.shape[:2]), np.ones(jacobian.shape[1])
    kernels.least_peak(np.ascontiguousarray(jacobian * floor[..., None]), shifted, ones, shares)
    return np.asarray(center + floor * shares)


def within(bounds: Bounds, efforts: Array) -> Array:
    """Tell which samples keep their bounds, but for rounding."""
    slack = ROUNDING * np.maximum(abs(bounds.lower), abs(bounds.upper)).max(initial=0)
    return np.asarray((bounds.excess(efforts) <= slack).all(axis=-1))


def fit(
    jacobian: Array, force: Array, bounds: Bounds, inverse_weights: Array, preload: Array
) -> Array:
    """Find the efforts within the bounds nearest to `preload`, or else the most central."""
    best, nearest = central(jacobian, force, bounds), np.empty(jacobian.shape[:2])
    kernels.least_squares(jacobian, force, inverse_weights, preload, nearest)
    plain, feasible = within(bounds, nearest), within(bounds, best)
    efforts = np.where(plain[:, None], nearest, best)
    rows = np.flatnonzero(feasible & ~plain)
    center, radius = (np.broadcast_to(x, best.shape)[rows] for x in (bounds.center, bounds.radius))
    matrices, target, inside = jacobian[rows], preload - center, best[rows] - center
    shifted = force[rows] - np.einsum("nij,ni->nj", matrices, center)
    # The kernel takes one set of limits a call.
    count, step = len(rows), 1 if bounds.lower.ndim > 1 else max(len(rows), 1)
    for k in range(0, count, step):
        part = slice(k, k + step)
        kernels.active_set(
            matrices[part], shifted[part], inverse_weights, target[k], radius[k], inside[part]
        )
    efforts[rows] = center + inside
    return np.where((plain | feasible)[:, None], efforts.clip(*bounds), efforts)


def kept_bounds(envelope: Envelope, distribution: str, speeds: Array | None) -> Bounds:
    """Every distribution keeps the stated bounds, and "within_limits" the limits and curves too."""
    if distribution == "within_limits":
        return envelope.bounds(speeds)
    (lower, upper), limits = envelope.at_rest, envelope.limits
    return Bounds(
        np.where(lower > -limits, lower, -_UNLIMITED * limits),
        np.where(upper < limits, upper, _UNLIMITED * limits),
    )


class BoundedDistributor:
    """One distribution for motors that are one-sided, or have a torque-speed curve."""

    def __init__(
        self, envelope: Envelope, name: str, inverse_weights: Array, preload: Array
    ) -> None:
        self._envelope, self._name, self._goal = envelope, name, (inverse_weights, preload)

    def __call__(self, jacobian: Array, force: Array, out: Array, rate: Array | None = None) -> int:
        """Fill in efforts, and count the singular samples. Where none fit, they show by how far."""
        speeds = None if rate is None else np.einsum("nij,nj->ni", jacobian, rate)
        bounds = kept_bounds(self._envelope, self._name, speeds)
        if self._name == "min_peak":
            out[:] = self._least_peak(jacobian, force, bounds)
        else:
            out[:] = fit(jacobian, force, bounds, *self._goal)
        if self._name != "within_limits" and (none := ~within(bounds, out)).any():
            out[none] = central(jacobian[none], force[none], self._envelope.at_rest)
        return int(np.isnan(out).any(axis=1).sum())

    def _least_peak(self, jacobian: Array, force: Array, stated: Bounds) -> Array:
        """Bisect for the least share of the effort limits within which some efforts fit."""
        limits = self._envelope.limits
        best = central(jacobian, force, stated)
        least = (abs(np.clip(0, *stated)) / limits).max()
        low, high = np.full((len(best), 1), least), np.full((len(best), 1), _UNLIMITED)
        for _ in range(_BISECTIONS):
            peak = (low + high) / 2
            bounds = Bounds(
                np.maximum(stated.lower, -peak * limits), np.minimum(stated.upper, peak * limits)
            )
            found = central(jacobian, force, bounds)
            fits = (bounds.excess(found) <= ROUNDING * limits).all(axis=1, keepdims=True)
            best = np.where(fits, found.clip(*bounds), best)
            low, high = np.where(fits, low, peak), np.where(fits, peak, high)
        return np.asarray(best)
