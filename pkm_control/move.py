"""A move as the control loop follows it: its progress, its record and its end."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pkm_core.arrays import Array
from pkm_core.errors import CanceledError, PkmError

from .drive import Feedback
from .reference import Reference, Setpoint

_MAX_RECORDS = 4000


class Tracking(NamedTuple):
    """One cycle's measurement, and its place in the reference."""

    reference: Reference
    time: float
    measured: Feedback

    @property
    def desired(self) -> Setpoint:
        return self.reference.at(self.time)


class Following(NamedTuple):
    """A reference, and when it began on the drive's clock."""

    reference: Reference
    start: float


Guard = Callable[[Array, Array], PkmError | None]
"""Given the motors' errors of position and velocity, returns a reason to brake or None."""


@dataclass
class Move:
    """One move's progress and its record."""

    duration: float
    guard: Guard | None = None
    elapsed: float = 0.0
    braked: bool = False
    done: bool = False
    interruption: PkmError | None = None
    """The stop, fault or disable that ended it."""
    peak_error: float = 0.0
    """The largest following error, m."""
    record: list[tuple[float, Array, Array, Array]] = field(default_factory=list)
    """Time, position, velocity and effort as measured, thinned to a few thousand rows."""
    log: list[tuple[float, Array, Array]] | None = None
    """If it is set to a list: each cycle's time and position, and the effort commanded then."""
    events: list[tuple[float, Callable[[], None]]] = field(default_factory=list)
    """What is still to be done on the way and when, the latest first. Braking drops it."""
    _gap: float = 0.0

    def require_complete(self) -> None:
        """Raise the reason why the move ended early, if it did."""
        if self.interruption:
            raise self.interruption
        if self.braked:
            raise CanceledError("canceled; the robot braked along its path")

    def rebase(self, elapsed: float) -> None:
        """Count the time from another start, and begin the record anew."""
        self.elapsed, self.record, self._gap = max(elapsed, 0.0), [], 0.0

    def sample(self, time: float, feedback: Feedback) -> None:
        self.elapsed = max(time, 0.0)
        if time >= 0 and (not self.record or time >= self.record[-1][0] + self._gap):
            self.record.append((time, feedback.position, feedback.velocity, feedback.effort))
            if len(self.record) > _MAX_RECORDS:
                self.record, self._gap = self.record[::2], 2 * time / _MAX_RECORDS
