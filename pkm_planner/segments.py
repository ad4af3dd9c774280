"""A segment is a motion from rest to rest: a track through pose and rails, and its timing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array

from .paths import Curve
from .profiles import Jet, Timing, compose

if TYPE_CHECKING:
    from scipy.interpolate import BSpline, PPoly

Track: TypeAlias = Callable[[Array], Jet]
"""Maps a parameter from 0 to 1 to coordinates and their derivatives. A closure would keep
plans from being pickled."""


@dataclass(frozen=True, eq=False)
class Segment:
    """`breaks` are the parameters between which the track has no fine detail."""

    track: Track
    timing: Timing
    breaks: Array

    @property
    def duration(self) -> float:
        return self.timing.duration

    @property
    def end(self) -> Array:
        return np.asarray(self.track(np.ones(1)).position[0])

    def __call__(self, time: Array) -> Jet:
        progress = self.timing(time)
        return compose(self.track(progress.position), progress)

    def with_duration(self, duration: float) -> "Segment":
        """Return the same motion, faster or slower."""
        return replace(self, timing=replace(self.timing, duration=duration))

    def times(self, min_steps: int = 200) -> Array:
        """Return evenly spaced sample times, more of them for a track with many pieces."""
        return np.linspace(
            0, self.duration, max(min_steps, min_steps // 5 * (len(self.breaks) - 1)) + 1
        )

    def check_times(self, min_steps: int = 400) -> Array:
        """Return times that miss no piece of the track, and lie on both sides of each jump."""
        time = self.times(min_steps)
        inside = np.interp(subdivide(self.breaks, 8), self.timing(time).position, time)
        steps = self.duration * self.timing.discontinuities
        if len(steps):
            # Each piece between two steps has a sample inside it, and long ones have more.
            parts = np.maximum(np.ceil(np.diff(steps) / time[1]), 2)
            ends = np.append(0, np.cumsum(parts))
            between = np.interp(np.setdiff1d(np.arange(ends[-1]), ends), ends, steps)
            sides = (steps + self.duration * np.array([[-1e-9], [1e-9]])).clip(0, self.duration)
            time = np.concatenate([time[(time <= steps[0]) | (time >= steps[-1])], between, *sides])
        return np.unique(np.concatenate([time, inside if len(self.breaks) > 2 else []]))


def subdivide(breaks: Array, parts: int) -> Array:
    """Split each interval evenly."""
    steps = np.arange((len(breaks) - 1) * parts + 1) / parts
    return np.interp(steps, np.arange(len(breaks)), breaks)


def spline_jet(spline: "BSpline | PPoly") -> Track:
    """Wrap a SciPy spline."""
    return partial(_spline_jet, spline)


def _spline_jet(spline: "BSpline | PPoly", x: Array) -> Jet:
    return Jet(spline(x), spline(x, 1), spline(x, 2))


def fixed_rails(rails: Array) -> Track:
    """Keep the rails where they are."""
    return partial(_fixed_rails, rails)


def _fixed_rails(rails: Array, x: Array) -> Jet:
    zeros = np.zeros((len(x), len(rails)))
    return Jet(zeros + rails, zeros, zeros)


@dataclass(frozen=True, eq=False)
class RailTrack:
    """A curve of poses, the progress along it, and the rails, all by one parameter."""

    curve: Curve
    progress: Callable[[Array], Jet]
    rails: Track

    def __call__(self, x: Array) -> Jet:
        along = self.progress(x)
        pose, rails = compose(self.curve(along.position.clip(0, 1)), along), self.rails(x)
        value, velocity, acceleration = (np.hstack(pair) for pair in zip(pose, rails, strict=True))
        return Jet(value, velocity, acceleration)

    def by_arc_length(self) -> "ArcLengthTrack":
        """Reparameterise the track by arc length, so that it can be retimed."""
        from scipy.interpolate import CubicSpline

        x = np.linspace(0, 1, 41)
        along, rails = self.progress(x).position, self.rails(x).position
        steps = np.linalg.norm(
            np.diff(np.column_stack([along * self.curve.length, rails]), axis=0), axis=1
        )
        length = np.append(0, np.cumsum(steps)) / steps.sum()
        kept = np.unique(length.searchsorted(np.linspace(0, 0.95, 20)))
        kept = np.append(kept[length[kept] < 0.98], len(x) - 1)
        progress, moved = (spline_jet(CubicSpline(length[kept], y[kept])) for y in (along, rails))
        breaks = np.interp(self.curve.breaks[1:-1], along, length)
        track = RailTrack(self.curve, progress, moved)
        return ArcLengthTrack(track, np.concatenate([[0], breaks, [1]]))


class ArcLengthTrack(NamedTuple):
    """A track by its normalised arc length, and its breaks in that parameter."""

    track: RailTrack
    breaks: Array
