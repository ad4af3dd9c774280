"""Iterative learning: a move that repeats gets the feed-forward that it lacked the last time."""

import math
from dataclasses import dataclass, field

import numpy as np

from pkm_core.arrays import Array

from .gains import Timing
from .reference import Reference

MAX_MOVES, MAX_CYCLES = 256, 8192
# Each repetition takes this share of what was missing. Less than all of it averages out noise,
# and converges for a robot of under half the model's mass.
_GAIN = 0.7


@dataclass
class _Trial:
    reference: Reference
    key: int
    corrections: Array
    """Accelerations of the motors, one row a cycle."""
    handed_over: bool = False
    commands: list[tuple[float, Array]] = field(default_factory=list)
    errors: list[tuple[float, Array]] = field(default_factory=list)


class Learning:
    """What a move needed is what it was given, less the acceleration of its error.

    That holds under saturation too, so nothing winds up. A zero-phase low-pass filter with the
    time constant `smoothing` forgets what the model cannot be trusted with, so nothing drifts.
    """

    def __init__(self, timing: Timing, lead: float, smoothing: float) -> None:
        self._timing, self._smoothing = timing, smoothing
        self._first = -timing.delay - lead
        self._known: dict[int, Array] = {}
        self._trial: _Trial | None = None

    def begin(self, reference: Reference) -> bool:
        """Start on a move, and tell whether it has been learned before."""
        cycles = math.ceil((reference.duration - self._first) / self._timing.period) + 2
        cycles -= int(self._timing.delay / self._timing.period)
        self._trial = None
        if cycles > MAX_CYCLES:
            return False
        # The offset keeps round numbers away from where rounding changes.
        marks = np.column_stack([reference.time, reference.position, 1e-3 * reference.effort])
        key = hash((cycles, np.floor(1e5 * marks + 0.318).astype(np.int64).tobytes()))
        fresh = np.zeros((cycles, reference.position.shape[1]))
        self._trial = _Trial(reference, key, self._known.get(key, fresh))
        return key in self._known

    def abandon(self) -> None:
        """Learn nothing from the present move."""
        self._trial = None

    def _cycle(self, time: float) -> int:
        return max(round((time - self._first) / self._timing.period), 0)

    def hand_over(self, reference: Reference, time: float) -> Array | None:
        """Return, once, the correction that the feedback must take on as the move ends.

        A move that brakes has left its timing, so it ends there and teaches nothing.
        """
        if (trial := self._trial) is None or trial.handed_over:
            return None
        if reference is not trial.reference:
            self._trial = None
            return np.zeros(trial.corrections.shape[1])
        trial.handed_over = self._cycle(time) >= len(trial.corrections)
        return trial.corrections[-1] if trial.handed_over else None

    def correction(self, time: float) -> Array | float:
        """Return the acceleration to add to the answer to the reading at a time."""
        trial = self._trial
        return 0.0 if trial is None or trial.handed_over else trial.corrections[self._cycle(time)]

    def record_command(self, time: float, acceleration: Array) -> None:
        """Note all that the motors were given beyond the model's efforts."""
        if self._trial:
            self._trial.commands.append((time, acceleration))

    def record_error(self, reference: Reference, time: float, error: Array) -> None:
        """Note a reading, and learn from the move once its last command has had its effect."""
        if not (trial := self._trial):
            return
        trial.errors.append((time, error))
        if time >= trial.reference.duration + 5 * self._timing.period and trial.handed_over:
            self._trial = None
            if reference is trial.reference:
                self._known.pop(trial.key, None)
                self._known[trial.key] = self._improved(trial)
            if len(self._known) > MAX_MOVES:
                del self._known[next(iter(self._known))]

    def _improved(self, trial: _Trial) -> Array:
        period, delay, lag = self._timing
        times = self._first + period * np.arange(len(trial.corrections))
        given = _resampled(times, trial.commands)
        # The errors around the middle of the cycle in which each command acted.
        around = np.concatenate([times[:1] - period, times, times[-1:] + period])
        errors = _resampled(around + delay + period / 2, trial.errors)
        strayed = np.diff(errors, 2, axis=0) / period**2
        needed = given - strayed - lag * np.gradient(strayed, period, axis=0)
        blended = trial.corrections + _GAIN * (needed - trial.corrections)

        margin = math.ceil(10 * self._smoothing / period)
        padded = np.pad(blended, ((margin, margin), (0, 0)), mode="edge")
        frequency = 2 * np.pi * np.fft.rfftfreq(len(padded), period)
        spectrum = np.fft.rfft(padded, axis=0) / (1 + (frequency * self._smoothing) ** 4)[:, None]
        return np.fft.irfft(spectrum, len(padded), axis=0)[margin:-margin]


def _resampled(times: Array, rows: list[tuple[float, Array]]) -> Array:
    known, values = map(np.array, zip(*rows, strict=True))
    return np.column_stack([np.interp(times, known, column) for column in values.T])
