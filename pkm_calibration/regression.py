"""A linear fit that finds its own noise and its outliers, and holds out each row in turn."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from pkm_core.arrays import Array, Mask

from .structure import independent_columns

# The chance that a set of sound rows has one called an outlier.
_FALSE_ALARM = 1e-3
# A given noise is dropped if the rows' scatter exceeds it by about so many standard errors.
_DISBELIEF = 5.0


class Problem(NamedTuple):
    """Make errors + slopes @ x small. Each unknown is in units of its tolerance."""

    errors: Array
    slopes: Array
    rows: Array
    """The measurement that each error belongs to, counting up."""
    groups: Array
    """Errors of a group have the same noise."""
    least_noise: Array
    """For each group."""
    usual_noise: Array
    known_noise: Array
    """For each group, or zero to estimate it."""

    def of_rows(self) -> list[Array]:
        """List the indices of each measurement's errors."""
        return np.split(np.arange(len(self.rows)), np.flatnonzero(np.diff(self.rows)) + 1)


class Solution(NamedTuple):
    x: Array
    chosen: list[int]
    """The unknowns that the data can tell apart. The others are zero."""
    covariance: Array
    noise: Array
    kept: Mask
    """The rows that are no outliers."""
    held_out: Array
    """Each error under the fit to all the other rows."""


def covariance_of(weighted: Array) -> Array:
    """Return the unknowns' covariance, given their slopes in units of the noise."""
    root = np.linalg.inv(np.linalg.qr(np.vstack([weighted, np.eye(weighted.shape[1])]), mode="r"))
    return np.asarray(root @ root.T)


def distinguishable(weighted: Array) -> list[int]:
    """Choose the unknowns of which the data say more than their tolerances do."""
    return independent_columns(weighted, list(range(weighted.shape[1])), 1.0)


class _Fit:
    """Weighted least squares for some noise and some weights of the rows."""

    def __init__(
        self, problem: Problem, first: Array, noise: Array, weights: Array, hopeful: bool = True
    ) -> None:
        self.problem, self.noise = problem, noise
        scale = np.sqrt(weights[problem.rows]) / noise[problem.groups]
        # While the noise is unknown, leaving an unknown out would make it look greater.
        hope = np.maximum(noise / problem.usual_noise, 1)[problem.groups] if hopeful else 1.0
        self.chosen = distinguishable(first * (scale * hope)[:, None])
        self.slopes = problem.slopes[:, self.chosen]
        weighted = self.slopes * scale[:, None]
        self.covariance = covariance_of(weighted)
        self.x = -self.covariance @ (weighted.T @ (scale * problem.errors))
        self.errors = problem.errors + self.slopes @ self.x
        self.spare = 1 - ((weighted @ self.covariance) * weighted).sum(axis=1)
        """The share of each error's noise that the fit has not used up."""

    def estimate_noise(self, kept: Mask) -> Array:
        groups, used = self.problem.groups, kept[self.problem.rows]
        squares, freedom = (
            np.bincount(groups, used * each, len(self.noise))
            for each in (self.errors**2, self.spare)
        )
        # A group with next to nothing to spare says little of its noise.
        doubt = (2 - freedom).clip(0)
        variance = (squares + doubt * self.problem.usual_noise**2) / (freedom + doubt)
        return _bounded(self.problem, np.sqrt(variance))

    def hold_out(self, kept: Mask) -> tuple[Array, Array]:
        """Return the held-out errors, and each row's squared distance over its limit."""
        problem, noise = self.problem, self.noise[self.problem.groups]
        held_out, surprise = self.errors.copy(), np.zeros(len(kept))
        freedom = np.bincount(problem.groups, self.spare * kept[problem.rows])[problem.groups]
        for row, at in enumerate(problem.of_rows()):
            slopes, errors = self.slopes[at] / noise[at, None], self.errors[at] / noise[at]
            spread = (
                np.eye(len(at)) + (-1 if kept[row] else 1) * slopes @ self.covariance @ slopes.T
            )
            solved = np.linalg.solve(spread + 1e-12 * np.eye(len(at)), errors)
            held_out[at] = (solved if kept[row] else errors) * noise[at]
            limit = fdtri(len(at), max(freedom[at].min(), 1), 1 - _FALSE_ALARM / len(kept))
            surprise[row] = errors @ solved / (len(at) * limit)
        return held_out, surprise


def _bounded(problem: Problem, noise: Array) -> Array:
    return np.where(
        problem.known_noise, problem.known_noise, np.maximum(noise, problem.least_noise)
    )


def solve(problem: Problem, first: Array, start: Array) -> Solution:
    """`first` are the slopes that choose the unknowns, and `start` is an earlier estimate.

    Rows are first weighted by their errors, against the median's. That finds the gross outliers,
    which would hide in a plain fit. Each row is then tested against the fit to the others.
    """
    rows, groups = problem.rows, problem.groups
    errors, count = problem.errors + problem.slopes @ start, np.bincount(rows)
    for _ in range(10):
        typical = [np.median(abs(errors[groups == g])) for g in range(len(problem.least_noise))]
        noise = np.maximum(_bounded(problem, 1.48 * np.array(typical)), 1.48 * np.array(typical))
        distance = np.bincount(rows, (errors / noise[groups]) ** 2) / count
        fit = _Fit(problem, first, noise, 1 / (1 + (distance / 9) ** 2))
        errors = fit.errors / np.sqrt(fit.spare.clip(0.05))
    kept, freedom = distance < 9, np.bincount(groups, fit.spare).clip(1)
    believed = noise < problem.known_noise * (1 + _DISBELIEF / np.sqrt(freedom))
    fit.problem = problem = problem._replace(known_noise=problem.known_noise * believed)
    for _ in range(len(kept)):
        for _ in range(30):
            noise, fit = fit.noise, _Fit(problem, first, fit.estimate_noise(kept), 1.0 * kept)
            if abs(fit.noise / noise - 1).max() < 0.02:
                break
        surprise = fit.hold_out(kept)[1]
        if (sound := ~kept & (surprise <= 1)).any():
            kept = kept | sound
        elif (surprise * kept).max() > 1.01:
            kept[(surprise * kept).argmax()] = False
        else:
            break
    fit = _Fit(problem, first, fit.noise, 1.0 * kept, hopeful=False)
    held_out, x = fit.hold_out(kept)[0], np.zeros(len(start))
    x[fit.chosen] = fit.x
    return Solution(x, fit.chosen, fit.covariance, fit.noise, kept, held_out)
