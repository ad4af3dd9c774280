"""Begin a move, or replace the rest of one that runs. What the servo has always ends at rest."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import as_number, require_finite
from pkm_core.errors import DescriptionError, InputError, PkmError
from pkm_dynamics import Dynamics
from pkm_planner.splices import Event, Progress, Receipt, Samples, Splice

from .admission import admit_samples, rests
from .move import Following, Move
from .player import PlayingDrive
from .reference import Reference
from .servo import Servo

# Two samples are at least this far apart where references are joined, s.
_SEAM = 5e-5


class Checked(NamedTuple):
    """A splice that has passed the gate."""

    splice: Splice
    speed: float
    following: Following
    base: Reference | None
    """The running reference that it goes on from, or None if it starts from rest."""
    events: list[tuple[float, Callable[[], None]]]


class Splicer:
    """`check` may run in any thread, and `apply` in the loop's.

    `switched` hears of each output, and `fixed_payload` says why the payload cannot change, if so.
    """

    def __init__(
        self,
        servo: Servo,
        switched: Callable[[str, float], None] = lambda *_: None,
        fixed_payload: str = "",
    ) -> None:
        self._servo, self._switched, self._fixed_payload = servo, switched, fixed_payload
        drive = servo.drive
        self.lead = (
            math.inf if isinstance(drive, PlayingDrive) else servo.reaction_time + 2 * drive.period
        )
        """The least time by which a change must come before it is due."""
        self.newest: tuple[int, Move | None] = (time.time_ns(), None)
        """The last move that was begun here, and its number, which differs from run to run."""
        self._done: deque[int] = deque(maxlen=10_000)

    @property
    def time(self) -> float:
        """The drive's."""
        feedback = self._servo.feedback
        return float(feedback.time) if feedback else 0.0

    def runs(self, number: int) -> bool:
        """Tell whether a move that was begun here goes on."""
        newest, move = self.newest
        return number == newest and move is not None and move is self._servo.move

    def progress(self, speed: float) -> Progress:
        servo, (number, move) = self._servo, self.newest
        moving, interruption = bool(move and not move.done), None
        try:
            if move:
                move.require_complete()
        except PkmError as cause:
            interruption = cause
        return Progress(
            self.time,
            servo.permit,
            speed,
            servo.dynamics.payload,
            self.lead,
            number,
            moving,
            interruption,
            move.peak_error if move else 0.0,
            servo.coordinates,
            servo.following.reference.position[-1],
        )

    def check(self, dynamics: Dynamics, splice: Splice, speed: float) -> Checked | None:
        """Pass a splice through the gate, and join it on. Returns None if it is already late."""
        servo, running = self._servo, self.runs(splice.move)
        if not running:
            servo.require_ready(splice.permit)
        elif self.lead == math.inf:
            raise DescriptionError("ros2_control cannot alter a move that runs")
        # What is under way was planned for the speed that was allowed then.
        speed = max(speed, servo.monitor.speed) if running else speed
        require_finite(
            np.array([splice.start, *(e.time + e.value for e in splice.events)]), "times"
        )
        tail = self._admit(dynamics, speed, splice.samples, splice.events)

        (base, began), now = servo.following, self.time
        at, under_way = splice.start - began, running and now - began < base.duration
        if under_way:
            if splice.start < now + self.lead:
                return None
            following = _spliced(dynamics, Following(base, began), now - began, at, tail)
        elif not rests(dynamics.robot, tail.velocity[0]):
            return None
        elif (wait := splice.start - now) > self.lead:
            resting = tail.resting(np.array([-wait, -_SEAM]), 0)
            following = Following(Reference.joined([resting, tail], -wait), now)
        else:
            following = Following(tail, splice.start)
        since = splice.start - following.start
        events: list[tuple[float, Callable[[], None]]] = [
            (since + event.time, partial(self._happen, event, self._loaded(dynamics, event)))
            for event in sorted(splice.events, key=lambda event: (event.time, event.id))
        ]
        following.reference.prepared()
        return Checked(splice, speed, following, base if under_way else None, events[::-1])

    def _loaded(self, dynamics: Dynamics, event: Event) -> Dynamics:
        if event.output:
            return dynamics
        if self._fixed_payload:
            raise DescriptionError(self._fixed_payload)
        return dynamics.with_payload(as_number(event.value, "payload"))

    def _admit(
        self, dynamics: Dynamics, speed: float, samples: Samples, events: tuple[Event, ...]
    ) -> Reference:
        """Check each stretch with the payload that it carries."""
        u, motors = samples
        last = len(motors.time) - 1
        if motors.velocity is None or last < 1 or not rests(dynamics.robot, motors.velocity[-1]):
            raise InputError("the trajectory must end at rest")
        models = {0: dynamics.with_payload(self._servo.dynamics.payload)}
        for event in sorted(events, key=lambda event: (event.time, event.id)):
            if not event.output:
                row = min(int(motors.time.searchsorted(event.time - 1e-9)), last - 1)
                models[row] = self._loaded(dynamics, event)
        parts = []
        for first, end in itertools.pairwise([*models, last]):
            rows, offset = slice(first, end + 1), motors.time[first]
            stretch = motors.rows(rows)._replace(time=motors.time[rows] - offset)
            part = admit_samples(models[first], speed, Samples(u[rows], stretch))
            part = replace(part, time=part.time + offset)
            parts.append(part if end == last else part.rows(slice(-1)))
        return parts[0] if len(parts) == 1 else Reference.joined(parts)

    def apply(self, checked: Checked) -> Receipt | None:
        """Hand it to the servo. Returns None if it has become late."""
        servo, (splice, speed, following, base, events) = self._servo, checked
        running, (present, began) = self.runs(splice.move), servo.following
        start = splice.start
        if running and servo.move and (servo.move.braked or servo.move.interruption):
            servo.move.require_complete()
        if base is not None:
            if not running or present is not base or start < self.time + self.lead:
                return None
        elif running and self.time - began < present.duration:
            return None
        else:
            if running:
                servo.require_start(following.reference)
            else:
                self.newest = self.newest[0] + 1, servo.start(following.reference, splice.permit)
            delay = max(self.time + servo.reaction_time - start, 0.0)
            following, start = following._replace(start=following.start + delay), start + delay
        if self.lead < math.inf:
            servo.redirect(following)
        elif servo.following.start < math.inf:
            start = servo.following.start
        assert servo.move
        servo.monitor.speed, servo.move.events = speed, events
        return Receipt(self.newest[0], start)

    def brake(self, number: int) -> None:
        """Slow a move to rest along its path, if it still runs."""
        if self.runs(number):
            self._servo.brake()

    def _happen(self, event: Event, loaded: Dynamics) -> None:
        if event.id in self._done:
            return
        self._done.append(event.id)
        if event.output:
            self._servo.drive.set_output(event.output, event.value)
            self._switched(event.output, event.value)
        else:
            self._servo.drive.set_payload(event.value)
            self._servo.dynamics = loaded


def _spliced(
    dynamics: Dynamics, running: Following, now: float, at: float, tail: Reference
) -> Following:
    """Keep a reference from now until `at`, both in its own time, and then follow the tail."""
    base, solver = running.reference, dynamics.robot.solver
    position, velocity, _ = base.at(at)
    gap = abs((tail.position[0] - position) * solver.levers).max()
    if gap > 1e-4 * solver.size or not rests(dynamics.robot, (tail.velocity[0] - velocity) / 5):
        raise InputError(f"the trajectory does not join the running move; it is {gap:.2g} m away")
    first = base.index(now)
    parts = [base.rows(slice(first, max(base.index(at - _SEAM), first) + 1))]
    if at > base.duration + 4 * _SEAM:
        parts.append(base.resting(np.array([base.duration + _SEAM, at - _SEAM]), -1))
    origin = float(base.time[first])
    joined = Reference.joined([*parts, replace(tail, time=tail.time + at)], origin)
    return Following(joined, running.start + origin)
