"""A run of motion as a sum of displacements, each of which starts and ends at rest.

Where two overlap the robot passes from one into the other, and a belt's travel is one more of them.
However the sum is changed, it stays smooth and ends at rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array

from ..limits import Limits
from ..plan import Plan, evaluate_segments
from ..profiles import Jet, hermite


@dataclass(frozen=True, eq=False)
class Piece:
    """`motion` gives coordinates by its own time, in which `times` resolve it."""

    motion: Callable[[Array], Jet]
    times: Array
    origin: Array
    start: float = 0.0
    stretch: float = 1.0

    @classmethod
    def of(cls, plan: Plan, start: float = 0.0) -> "Piece":
        origin = np.append(plan.pose[0], plan.redundancy[0])
        return cls(partial(evaluate_segments, plan._segments), plan.time, origin, start)

    @classmethod
    def along(cls, direction: Array, times: Array, distances: Array, speeds: Array) -> "Piece":
        """Go one way, with these distances and speeds and no acceleration at some times."""
        since = times - times[0]
        knots = Jet(np.outer(distances, direction), np.outer(speeds, direction), 0 * direction)
        samples = np.interp(np.arange(12 * len(since) - 11) / 12, np.arange(len(since)), since)
        return cls(hermite(since, knots), samples, 0 * direction, float(times[0]))

    @property
    def end(self) -> float:
        return self.start + self.stretch * float(self.times[-1])

    def __call__(self, time: Array) -> Jet:
        own = (time - self.start) / self.stretch
        position, velocity, acceleration = self.motion(own.clip(0, self.times[-1]))
        moving = ((own >= 0) & (own < self.times[-1]))[:, None] / self.stretch
        return Jet(position - self.origin, moving * velocity, moving * acceleration / self.stretch)


class Mark(NamedTuple):
    """An event at a place in the timeline, which goes out `lead` real seconds before it."""

    id: int
    time: float
    output: str
    value: float
    lead: float = 0.0


class Span(NamedTuple):
    """The payload and the limits from some time on."""

    start: float
    limits: Limits


@dataclass(frozen=True, eq=False)
class Timeline:
    """Its time is that of the plans, which an override stretches. `base` is where it begins."""

    base: Array
    spans: tuple[Span, ...]
    pieces: tuple[Piece, ...] = ()
    marks: tuple[Mark, ...] = ()
    end: float = 0.0

    def __call__(self, time: Array) -> Jet:
        total = np.zeros((3, len(time), len(self.base)))
        total[0] = self.base
        for piece in self.pieces:
            if piece.start <= time[-1]:
                total += piece(time)
        return Jet(*total)

    def times(self, start: float, end: float) -> Array:
        """Return times that resolve a stretch, and lie inside it."""
        own = (piece.start + piece.stretch * piece.times for piece in self.pieces)
        times = np.concatenate([*own, [span.start for span in self.spans]])
        return np.unique(times[(start < times) & (times < end)])

    def limits_at(self, time: Array) -> Iterator[tuple[Limits, slice]]:
        """Split rising times by the limits that hold at them."""
        edges = [0, *time.searchsorted([span.start for span in self.spans[1:]]), len(time)]
        for span, first, last in zip(self.spans, edges, edges[1:], strict=False):
            if first < last:
                yield span.limits, slice(first, last)

    def slowed(self, factor: float) -> "Timeline":
        return Timeline(
            self.base,
            tuple(span._replace(start=factor * span.start) for span in self.spans),
            tuple(
                replace(piece, start=factor * piece.start, stretch=factor * piece.stretch)
                for piece in self.pieces
            ),
            tuple(mark._replace(time=factor * mark.time) for mark in self.marks),
            factor * self.end,
        )

    def plus(self, piece: Piece) -> "Timeline":
        return replace(self, pieces=(*self.pieces, piece), end=max(self.end, piece.end))

    def then(self, other: "Timeline", start: float) -> "Timeline":
        """Add a timeline that begins where this one ends, at a time that may be before its end."""
        return Timeline(
            self.base,
            (*self.spans, *(span._replace(start=start + span.start) for span in other.spans)),
            (*self.pieces, *(replace(piece, start=start + piece.start) for piece in other.pieces)),
            (*self.marks, *(mark._replace(time=start + mark.time) for mark in other.marks)),
            max(self.end, start + other.end),
        )

    def since(self, time: float) -> "Timeline":
        """Forget what is over by some time."""
        over = [piece for piece in self.pieces if piece.end < time]
        past = sum(span.start < time for span in self.spans)
        return Timeline(
            self.base + sum(piece(np.array([time])).position[0] for piece in over),
            self.spans[max(past - 1, 0) :],
            tuple(piece for piece in self.pieces if piece.end >= time),
            tuple(mark for mark in self.marks if mark.time >= time),
            self.end,
        )
