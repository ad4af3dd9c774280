"""What the controller has been handed of a timeline, and every change to that."""

import math
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import LimitError

from ..profiles import Jet, compose
from ..requests import PACED_EFFORT
from ..splices import Controller, Event, Samples, Splice
from .rate import Rate
from .timeline import Timeline

_RAMP_SAMPLES = 25
_FIRST_RAMP, _LONGEST_RAMP = 0.04, 30.0
# Samples nearer than this add nothing, s.
_MIN_STEP = 1.5e-4


class Played(NamedTuple):
    """A stretch of a timeline at its rate. A load is 1 where no more is left for feedback."""

    time: Array
    state: Jet
    effort: Array
    effort_load: float
    speed_load: float

    @property
    def fits(self) -> bool:
        return self.effort_load <= 1 and self.speed_load <= 1


def play(timeline: Timeline, rate: Rate, start: float, end: float) -> Played:
    """Sample a stretch, given in the drive's time."""
    inside = rate.times_of(timeline.times(rate.at(start), rate.at(end)))
    inside = np.append(inside, rate.ramp_times(_RAMP_SAMPLES))
    inside = np.sort(inside[(start + _MIN_STEP < inside) & (inside < end - _MIN_STEP)])
    kept = np.unique((inside - start) // _MIN_STEP, return_index=True)[1]
    time = np.concatenate([[start], inside[kept], [end]])
    along = rate(time)
    state = compose(timeline(along.position), along)
    efforts, effort_load, speed_load = [], 0.0, 0.0
    for limits, rows in timeline.limits_at(along.position):
        part = Jet(*(values[rows] for values in state))
        efforts.append(effort := limits.efforts(part))
        loads = limits.loads(part, effort, limits.forces(part, effort))
        allowed = max(PACED_EFFORT / limits.share, 1.005)
        effort_load = np.max(loads / allowed, initial=effort_load)
        speed_load = np.max(abs(limits.speeds(part)) / (1.005 * limits.speed), initial=speed_load)
    return Played(time, state, np.vstack(efforts), float(effort_load), float(speed_load))


class Feed:
    """One run under one permit. A change holds only once the controller has taken it."""

    def __init__(
        self, controller: Controller, permit: int, timeline: Timeline, rate: Rate, joints: Array
    ) -> None:
        self._controller, self.permit = controller, permit
        self.timeline, self.rate = timeline, rate
        self.move = 0
        self.end = rate.time
        """When the robot comes to rest, on the drive's clock."""
        self._joints = np.array([rate.time]), joints[None]

    def forget(self, time: float) -> None:
        """Drop the past, up to a time that the controller has reported."""
        self.timeline = self.timeline.since(self.rate.at(time - 0.02))
        self.rate = self.rate.since(time)

    def send(self, timeline: Timeline, start: float, rate: Rate | None = None) -> bool:
        """Hand over a timeline that differs from `start` on. Returns False if that was too late.

        Raises why it is refused.
        """
        rate = rate or self.rate
        end = float(rate.times_of(np.array([timeline.end]))[0])
        end = max(end if rate.target else min(end, rate.settled), start + 2 * _MIN_STEP)
        played = play(timeline, rate, start, end)
        robot = timeline.spans[0].limits.robot
        times, joints = self._joints
        near = joints[min(int(times.searchsorted(start)), len(times) - 1)]
        samples = Samples.of(robot, played.time - start, played.state, near, played.effort)
        if not played.fits:
            raise LimitError("the motion would leave the motors nothing for feedback")
        due = rate.times_of(np.array([mark.time for mark in timeline.marks])).tolist()
        events = tuple(
            Event(mark.id, time - mark.lead - start, mark.output, mark.value)
            for mark, time in zip(timeline.marks, due, strict=True)
            if time < math.inf
        )
        receipt = self._controller.splice(Splice(self.permit, samples, start, self.move, events))
        if receipt is None:
            return False
        delay = receipt.start - start
        kept = (times < start) & (times > self._controller.progress().time)
        self._joints = (
            np.append(times[kept], played.time + delay),
            np.vstack([joints[kept], samples.motors.position]),
        )
        self.timeline, self.rate = timeline, rate.shifted(delay)
        self.move, self.end = receipt.move, end + delay
        return True

    def change_rate(self, target: float) -> None:
        """Ramp to another rate as quickly as the motors allow, unless that comes too late."""
        start, duration = self._controller.earliest(), _FIRST_RAMP
        while True:
            rate = self.rate.toward(target, start, duration)
            if self.rate.at(start) >= self.timeline.end:
                self.rate = rate
                return
            if duration > _LONGEST_RAMP or play(self.timeline, rate, start, rate.settled).fits:
                break
            start, duration = self._controller.earliest(), 2 * duration
        self.send(self.timeline, start, rate)
