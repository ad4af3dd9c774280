"""Check a motion at every instant: what samples leave in doubt is split until it is settled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import LimitError

from .gauge import Gauge

_PARTS = np.linspace(0, 1, 9)
_MAX_DEPTH = 8
_BATCH = 32  # intervals that are split at once
_CHUNK = 512  # samples that are checked at once
_MAX_SPLITS = 20_000  # in each chunk
_RESOLUTION = 1e-4  # of the time of a first contact, as a share of the duration
_SETBACK = 1e-4  # by how much an escape may worsen a margin, m or rad
_NAMED = 3


class _Onset(NamedTuple):
    time: float
    column: int
    certain: bool = True


class _WayOut(NamedTuple):
    """When the columns that were violated at the start have all cleared."""

    time: float
    columns: Array


class Sweep:
    """One gauge along one motion.

    `positions` maps times to the positions of all joints, and `sampled` is its answer for `times`.
    """

    def __init__(
        self, gauge: Gauge, positions: Callable[[Array], Array], times: Array, sampled: Array
    ) -> None:
        self._gauge, self._positions, self._times, self._sampled = gauge, positions, times, sampled
        self._columns, self._splits = gauge.columns, 0

    def violation(self, offset: float, escape: bool) -> LimitError | None:
        """Find why the motion must be refused, if it must.

        With `escape`, what is violated at the start may stay so until it first clears, if it gets
        no worse. `offset` is added to the times in the message.
        """
        times, columns = self._times, self._columns
        onset = self._first(times, self._sampled, columns)
        if onset and escape and (way_out := self._way_out()):
            freed, stuck = way_out
            before, after = (
                np.union1d(times[(low < times) & (times < high)], np.linspace(low, high, 4))
                for low, high in ((times[0], freed), (freed, times[-1]))
            )
            onset = self._first(before, self._positions(before), np.setdiff1d(columns, stuck))
            if not onset and freed < times[-1]:
                onset = self._first(after, self._positions(after), columns)
        return self._refusal(onset, offset) if onset else None

    def passes(self) -> bool:
        """Tell whether `violation` would find nothing, without the cost of describing it."""
        return self._first(self._times, self._sampled, self._columns) is None

    def _first(self, times: Array, sampled: Array, columns: Array) -> _Onset | None:
        if not len(columns):
            return None
        for start in range(0, len(times) - 2, _CHUNK):
            rows, self._splits = slice(start, start + _CHUNK + 2), 0
            if onset := self._search(times[None, rows], sampled[rows], columns, 0):
                return onset
        return None

    def _search(self, x: Array, positions: Array, columns: Array, depth: int) -> _Onset | None:
        """Find the earliest violation in some runs of samples, (runs, samples)."""
        holds = self._gauge.holds_between(x, positions, columns)
        if holds.all():
            return None
        columns, unsure = columns[~holds.all(axis=(0, 1))], ~holds.all(axis=2)
        starts, ends, onset = x[:, :-1][unsure], x[:, 1:][unsure], None
        violated = self._gauge.violated(positions, columns)
        if violated.any():
            row, column = np.argwhere(violated)[0]
            onset = _Onset(float(x.flat[row]), int(columns[column]))
            located = onset.time - starts < _RESOLUTION * (self._times[-1] - self._times[0])
            starts, ends = starts[~located], ends[~located]
        self._splits += len(starts)
        if len(starts) and (depth == _MAX_DEPTH or self._splits > _MAX_SPLITS):
            return onset or _Onset(float(starts[0]), int(columns[0]), certain=False)
        for first in range(0, len(starts), _BATCH):
            low, high = starts[first : first + _BATCH, None], ends[first : first + _BATCH, None]
            finer = low * (1 - _PARTS) + high * _PARTS
            if found := self._search(finer, self._positions(finer.ravel()), columns, depth + 1):
                return found
        return onset

    def _least(self, positions: Array, subject: int) -> Array:
        """Return a subject's margin at each sample."""
        columns = self._columns[self._gauge.subjects == subject]
        return self._gauge.margins(positions, columns).min(axis=1)

    def _way_out(self) -> _WayOut | None:
        """Follow the violations at the start, which must clear without getting worse first."""
        gauge = self._gauge
        subjects = np.unique(gauge.subjects[gauge.violated(self._sampled[:1], self._columns)[0]])
        stuck = self._columns[np.isin(gauge.subjects, subjects)]
        if not len(stuck):
            return None
        times = np.linspace(self._times[0], self._times[-1], 401)
        positions = self._positions(times)
        free = ~gauge.violated(positions, stuck).any(axis=1)
        if not free.any():
            return None
        for subject in subjects:
            margins = self._least(positions[: free.argmax()], subject)
            if margins.min() < margins[0] - _SETBACK:
                return None
        return _WayOut(float(times[free.argmax()]), stuck)

    def _refusal(self, onset: _Onset, offset: float) -> LimitError:
        """Name the first violation and how bad it gets, and then the worst of any others."""
        gauge, end = self._gauge, self._times[-1]
        first, when = int(gauge.subjects[onset.column]), f"at t = {offset + onset.time:.4g} s"
        if not onset.certain:
            return gauge.error(
                f"{when}: {' and '.join(gauge.names[first])} cannot be shown to keep clear, "
                "with a margin of about 0"
            )
        shares = np.union1d(np.linspace(0, 1, 17), np.geomspace(1e-3, 1, 16))
        times = onset.time * (1 - shares) + end * shares
        positions = self._positions(times)
        violated, worst = gauge.violated(positions, self._columns), {}
        violated[0, onset.column] = True
        for subject in np.unique(gauge.subjects[violated.any(axis=0)]).tolist():
            own = violated & (gauge.subjects == subject)
            rows, columns = np.flatnonzero(own.any(axis=1)), self._columns[own.any(axis=0)]
            margins = gauge.margins(positions[rows], columns).min(axis=1)
            worst[subject] = float(margins.min()), int(rows[margins.argmin()])
        named = sorted(worst, key=lambda subject: (subject != first, worst[subject]))[:_NAMED]
        details = [
            f"{gauge.excess(subject, worst[subject][0], positions[worst[subject][1]])} "
            f"at t = {offset + times[worst[subject][1]]:.4g} s"
            for subject in named
        ]
        return gauge.error(f"{when}: {gauge.onset(first)}; {'; '.join(details)}")
