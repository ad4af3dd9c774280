"""pkm's side of the projected controller. plugins/include/pkm/follower.hpp is the other."""

import ctypes
import math
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from pkm_core.arrays import Array

from ..drive import DriveError, Feedback
from ..gains import Timing
from ..reference import Reference
from .shared_memory import map_file

_VERSION = 0x706B6D4301
_LOADING = 5.0
_NO_LIMIT = 1e300


class _Header(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_int64)
        for name in (
            *("version", "motors", "posted", "braked", "halted"),
            *("loaded", "refused", "active", "sequence"),
        )
    ]


class ProjectedPlayer:
    """A `Player`. Its controller has stalled if it runs no cycle for `patience` seconds.

    `units` is what the hardware takes for one N m or N, and `zero` the position that it calls zero.
    Unless it `reads_while_off`, a hold only damps, since the first true reading would look like a
    following error.
    """

    def __init__(
        self,
        path: Path,
        limits: Array,
        units: Array,
        timing: Timing,
        patience: float,
        zero: Array | float = 0.0,
        reads_while_off: bool = True,
    ) -> None:
        memory = map_file(path)
        self._shared = _Header.from_buffer(memory)
        if (self._shared.version, self._shared.motors) != (_VERSION, len(limits)):
            raise DriveError("the controller plugin is from another version of pkm; rebuild it")
        self._report = np.frombuffer(memory, offset=ctypes.sizeof(_Header))
        self._file = path.with_name(f"{path.name}.reference")
        self._limits, self._units, self._timing = limits, units, timing
        self._patience, self._zero, self._reads_while_off = patience, zero, reads_while_off
        self._latest: Feedback | None = None
        self._sequence, self._heard, self._braking, self._played = 0, time.monotonic(), False, -1
        self.reference: Reference
        self.start, self.peak_error = math.inf, np.zeros(len(limits))

    def hold(self, reference: Reference) -> None:
        self._shared.halted = self._shared.posted + 1
        self._post(reference, self._timing.gains * (1 if self._reads_while_off else [0, 1, 0]))
        deadline = time.monotonic() + _LOADING
        while self._shared.loaded < self._shared.posted:
            if time.monotonic() > deadline or self._shared.refused == self._shared.posted:
                raise DriveError("the controller plugin did not take its reference")
            time.sleep(0.001)

    def play(self, reference: Reference) -> None:
        self._post(reference, self._timing.gains)
        self._played = self._shared.posted

    def brake(self) -> None:
        self._shared.braked = self._shared.posted

    def halt(self) -> None:
        self._shared.halted = self._shared.posted

    def _post(self, reference: Reference, gains: Array) -> None:
        serial, rows = self._shared.posted + 1, len(reference.time)
        head = [serial, *gains, self._timing.period, self._timing.delay]
        head += [*np.minimum(self._limits, _NO_LIMIT), *self._units]
        fields = (reference.time, reference.position - self._zero, reference.velocity)
        model = (reference.effort, reference.static, reference.inertia, reference.null_projector)
        samples = np.hstack([field.reshape(rows, -1) for field in (*fields, *model)])
        draft = self._file.with_suffix(".draft")
        try:
            draft.unlink(missing_ok=True)
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(np.array(head, float).data)
                file.write(np.ascontiguousarray(samples, float).data)
            draft.replace(self._file)
        except OSError as cause:
            draft.unlink(missing_ok=True)
            raise DriveError(f"cannot pass the move to ros2_control: {cause}") from None
        self._shared.posted, self._heard = serial, time.monotonic()
        self.reference, self.start, self._braking = reference, math.inf, False
        self.peak_error = np.zeros(len(self._limits))

    def feedback(self) -> Feedback | None:
        shared = self._shared
        if not shared.active:
            self._latest, self._sequence, self._heard = None, shared.sequence, time.monotonic()
            return None
        if shared.refused == shared.posted:
            raise DriveError("the controller plugin refused the reference")
        for _ in range(3):
            sequence, report = shared.sequence, self._report.copy()
            if sequence != self._sequence and sequence == shared.sequence and sequence % 2 == 0:
                self._sequence, self._heard = sequence, time.monotonic()
                self._take(report)
                break
        if time.monotonic() > self._heard + self._patience:
            raise DriveError(
                f"ros2_control has stood still for {self._patience:g} s", "stale_state"
            )
        return self._latest

    def _take(self, report: Array) -> None:
        now, playing, start, brake_start = report[:4].tolist()
        position, velocity, effort, setpoint, peak = report[4:].reshape(5, -1)
        self._latest = Feedback(now, position + self._zero, velocity, effort, setpoint + self._zero)
        if playing == self._played == self._shared.posted:
            self.start, self.peak_error = start, peak
            if brake_start < math.inf and not self._braking:
                plain = replace(self.reference, braking=None)  # as the plugin brakes
                self.reference = plain.braked(brake_start, self._limits)
                self._braking = True
