"""A leg is a motion from rest to rest: a track through pose and rails, and its timing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pkm_core.arrays import Array

from .paths import Curve
from .profiles import Jet, Timing, compose

Track: TypeAlias = Callable[[Array], Jet]
"""Maps a parameter from 0 to 1 to coordinates and their derivatives. A closure would keep
plans from being pickled."""


@dataclass(frozen=True, eq=False)
class Leg:
    """`breaks` are the parameters between which the track has no fine detail."""

    track: Track
    timing: Timing
    breaks: Array

    @property
    def duration(self) -> float:
        return self.timing.duration

    @property
    def end(self) -> Array:
        return np.asarray(self.track(np.ones(1))[0][0])

    def __call__(self, time: Array) -> Jet:
        progress = self.timing(time)
        return compose(self.track(progress[0]), progress)

    def lasting(self, duration: float) -> "Leg":
        """Return the same motion, faster or slower."""
        return replace(self, timing=replace(self.timing, duration=duration))

    def times(self, least: int = 200) -> Array:
        """Return evenly spaced sample times, more of them for a track with many pieces."""
        return np.linspace(0, self.duration, max(least, least // 5 * (len(self.breaks) - 1)) + 1)

    def probes(self, least: int = 400) -> Array:
        """Return times that miss no piece of the track, and lie on both sides of each jump."""
        time = self.times(least)
        inside = np.interp(subdivide(self.breaks, 8), self.timing(time)[0], time)
        jumps = self.duration * (self.timing.jumps + np.array([[-1e-9], [1e-9]])).clip(0, 1)
        return np.unique(np.concatenate([time, inside if len(self.breaks) > 2 else [], *jumps]))


def subdivide(breaks: Array, parts: int) -> Array:
    """Split each interval evenly."""
    steps = np.arange((len(breaks) - 1) * parts + 1) / parts
    return np.interp(steps, np.arange(len(breaks)), breaks)


def spline_jet(spline: Any) -> Track:
    """Wrap a SciPy spline."""
    return partial(_spline_jet, spline)


def _spline_jet(spline: Any, x: Array) -> Jet:
    return spline(x), spline(x, 1), spline(x, 2)


def holding(rails: Array) -> Track:
    """Keep the rails where they are."""
    return partial(_holding, rails)


def _holding(rails: Array, x: Array) -> Jet:
    still = np.zeros((len(x), len(rails)))
    return still + rails, still, still


@dataclass(frozen=True, eq=False)
class Railed:
    """A curve of poses, the progress along it, and the rails, all by one parameter."""

    curve: Curve
    progress: Callable[[Array], Jet]
    rails: Track

    def __call__(self, x: Array) -> Jet:
        along = self.progress(x)
        pose, rails = compose(self.curve(along[0].clip(0, 1)), along), self.rails(x)
        value, rate, change = (np.hstack(pair) for pair in zip(pose, rails, strict=True))
        return value, rate, change

    def by_length(self) -> tuple["Railed", Array]:
        """Describe the same shape by its length, so that it can be timed afresh; add its breaks."""
        from scipy.interpolate import CubicSpline

        x = np.linspace(0, 1, 41)
        along, rails = self.progress(x)[0], self.rails(x)[0]
        steps = np.linalg.norm(
            np.diff(np.column_stack([along * self.curve.length, rails]), axis=0), axis=1
        )
        length = np.append(0, np.cumsum(steps)) / steps.sum()
        kept = np.unique(length.searchsorted(np.linspace(0, 0.95, 20)))
        kept = np.append(kept[length[kept] < 0.98], len(x) - 1)
        progress, moved = (spline_jet(CubicSpline(length[kept], y[kept])) for y in (along, rails))
        breaks = np.interp(self.curve.breaks[1:-1], along, length)
        return Railed(self.curve, progress, moved), np.concatenate([[0], breaks, [1]])
