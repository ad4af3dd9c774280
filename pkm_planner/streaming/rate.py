"""The rate at which a timeline is played: one, or less under an override, or zero in a pause."""

import math
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array

from ..profiles import Jet


class Ramp(NamedTuple):
    """A smooth step in the rate."""

    start: float
    duration: float
    change: float


class Rate(NamedTuple):
    """Maps the drive's time to the timeline's, which is `along` at `time` but for the ramps."""

    time: float
    along: float
    base: float
    ramps: tuple[Ramp, ...] = ()

    @property
    def target(self) -> float:
        return round(self.base + sum(ramp.change for ramp in self.ramps), 12)

    @property
    def settled(self) -> float:
        """When the last ramp ends."""
        return max((ramp.start + ramp.duration for ramp in self.ramps), default=-math.inf)

    def __call__(self, time: Array) -> Jet:
        along = self.along + self.base * (time - self.time)
        rate, change = np.full(len(time), self.base), np.zeros(len(time))
        for start, duration, step in self.ramps:
            elapsed = (time - start) / duration
            phase = elapsed.clip(0, 1)
            along += step * duration * (phase**3 - phase**4 / 2 + (elapsed - 1).clip(0))
            rate += step * phase**2 * (3 - 2 * phase)
            change += step * 6 * phase * (1 - phase) / duration
        return Jet(along, rate, change)

    def at(self, time: float) -> float:
        return float(self(np.array([time])).position[0])

    def ramp_times(self, count: int) -> Array:
        """Return times that resolve the ramps."""
        times = (np.linspace(r.start, r.start + r.duration, count) for r in self.ramps)
        return np.unique(np.concatenate([np.zeros(0), *times]))

    def times_of(self, along: Array) -> Array:
        """Return when the timeline's times come; infinite for those beyond a pause."""
        known = self.ramp_times(200) if self.ramps else np.array([self.time])
        reached = self(known).position
        before, after = (along - reached[0]).clip(None, 0), (along - reached[-1]).clip(0)
        later = after / self.target if self.target else np.where(after > 0, np.inf, 0.0)
        return np.interp(along, reached, known) + before / (self.base or np.inf) + later

    def window(self, start: float, end: float) -> tuple[float, float]:
        """Return when a stretch of the timeline begins and ends."""
        first, last = self.times_of(np.array([start, end])).tolist()
        return first, last

    def toward(self, target: float, start: float, duration: float) -> "Rate":
        """Add a ramp. It ends no sooner than the others, which keeps the rate from 0 to 1."""
        ramp = Ramp(start, max(duration, self.settled - start), target - self.target)
        return self._replace(ramps=(*self.ramps, ramp))

    def shifted(self, delay: float) -> "Rate":
        ramps = tuple(ramp._replace(start=ramp.start + delay) for ramp in self.ramps)
        return self._replace(time=self.time + delay, ramps=ramps)

    def since(self, time: float) -> "Rate":
        """Forget the ramps, if they are over by some time."""
        if not self.ramps or time < self.settled:
            return self
        return Rate(self.settled, self.at(self.settled), self.target)
