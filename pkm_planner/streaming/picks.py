"""One pick from a moving belt: an arch to the part, its travel, and an arch to its place."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import LimitError, UnreachableError
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot
from pkm_kinematics.robot import clearances

from ..limits import MIN_MARGIN
from ..requests import MoveRequest
from .belt import Conveyor, Travel
from .feed import play
from .motions import Motion, State, end_of, mark, plan_from
from .rate import Rate
from .timeline import Piece, Span, Timeline

# The tool has the belt's speed for the last and the first part of its arches, which are upright.
_MATCHED = 0.3
# The arches are this much slower than they could be, which leaves effort for the belt's travel.
_RESERVE = 1.08
_ATTEMPTS = 4
TOO_LATE = "the part leaves the robot's reach before it can be picked"


@dataclass(frozen=True, eq=False)
class Part:
    """`pose` is its pose at the belt's upstream end, and `passed` the belt's travel then."""

    pose: Array
    passed: float
    first: float
    last: float
    """The stretch of the belt along which the robot can pick it."""


class Meeting(NamedTuple):
    """When the tool reaches the part, lifts it and has placed it, from the pick's start."""

    contact: float
    lift: float
    arrival: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Pick(Motion):
    meeting: Meeting
    travel: Travel
    """What it assumes of the belt, by the time from its start."""


def locate_part(robot: Robot, conveyor: Conveyor, pose: Array, passed: float) -> Part:
    """Find where along its lane a part is well within reach, or raise UnreachableError."""
    distances = np.linspace(0, conveyor.length, 61)
    lane = robot.coordinates.vector(pose, "the part") + np.outer(
        distances, conveyor.direction(robot)
    )
    above = lane + conveyor.height * (np.array(robot.coordinates.names) == "z")
    margins = robot.singularity(np.vstack([lane, above]), return_valid=True)[0].margin
    margins = np.nan_to_num(margins) * clearances(robot).clear(np.vstack([lane, above]))
    margin = margins.reshape(2, -1).min(axis=0)
    best = int(margin.argmax())
    good = np.append(margin > max(MIN_MARGIN, 0.6 * margin[best]), False)
    if not good[best]:
        raise UnreachableError("the part's lane is out of the robot's reach")
    last = best + good[best:].argmin() - 1
    first = 1 + max(np.flatnonzero(~good[:best]), default=-1)
    return Part(pose, passed, float(distances[first]), float(distances[last]))


class PickPlanner(NamedTuple):
    """Plans a pick that begins no sooner than `earliest`, at a share `override` of full speed."""

    conveyor: Conveyor
    part: Part
    place: Array
    travel: Travel
    earliest: float
    override: float

    def plan(self, dynamics: Dynamics, state: State, speed: float) -> Pick:
        """Slow the arches until the motors bear the belt's travel too."""
        reserve = _RESERVE / self.override
        for _ in range(_ATTEMPTS):
            pick = self._plan(dynamics, state, speed, reserve)
            played = play(pick.timeline, Rate(0.0, 0.0, 1.0), 0.0, pick.timeline.end)
            dynamics.robot.jacobian(played.state.position)
            if played.fits:
                return pick
            reserve *= 1.1 * max(played.effort_load, played.speed_load)
        raise LimitError("the belt is too fast for the motors at the robot's present speed")

    def _position(self, time: float) -> float:
        return self.travel.at(time) - self.part.passed

    def _plan(self, dynamics: Dynamics, state: State, speed: float, reserve: float) -> Pick:
        conveyor, part, belt = self.conveyor, self.part, self.travel.speed
        robot, height = dynamics.robot, conveyor.height
        direction = conveyor.direction(robot)
        along = direction[: len(robot.axes)]

        # The arch ends upstream of the part, by as much as matching the belt's speed adds.
        duration = 0.0
        for _ in range(2 * _ATTEMPTS):
            gained = belt * duration * (1 + _MATCHED) / 2
            short = part.first + gained - self._position(self.earliest + duration)
            start = self.earliest + (max(short, 0.0) / belt if belt > 0 else 0.0)
            position = self._position(start + duration)
            if position + belt * (conveyor.grip_time + _MATCHED * duration) > part.last:
                raise UnreachableError(TOO_LATE)
            target = part.pose + along * (position - gained)
            there = plan_from(dynamics, MoveRequest(target=target, height=height), state, speed)
            if reserve * there.duration <= duration:
                break
            duration = 1.03 * reserve * there.duration
        else:
            raise UnreachableError(TOO_LATE)

        lift, loaded = duration + conveyor.grip_time, state.payload + conveyor.mass
        lifted = end_of(there, loaded)
        carried = gained + belt * conveyor.grip_time
        lifted = lifted._replace(coordinates=lifted.coordinates + direction * carried)
        # The tool sheds the belt's speed in as long as it took to gain it, or it is held longer.
        shed = belt * duration * (_MATCHED + 0.2)
        target = self.place - along * shed
        back = plan_from(dynamics, MoveRequest(target=target, height=height), lifted, speed)
        arrival = lift + max(reserve * back.duration, (_MATCHED + 0.4) * duration)
        times = np.array([0, 1 - _MATCHED, 1 + _MATCHED, 1.4 + _MATCHED]) * duration
        times[2:] += conveyor.grip_time
        speeds = np.array([0, belt, belt, 0])
        distances = np.append(0, np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2))

        end = arrival + conveyor.release_time
        empty, marks = there._limits[0], []
        if conveyor.output:
            switches = (duration, 1.0), (arrival, 0.0)
            marks += [mark(at, conveyor.output, value, conveyor.lead) for at, value in switches]
        if conveyor.mass:
            marks += [mark(lift, "", loaded), mark(arrival, "", state.payload)]
        timeline = Timeline(
            state.coordinates,
            (Span(0.0, empty), Span(lift, back._limits[0]), Span(arrival, empty)),
            (
                replace(Piece.of(there), stretch=duration / there.duration),
                Piece.along(direction, times, distances, speeds),
                replace(Piece.of(back, lift), stretch=(arrival - lift) / back.duration),
            ),
            tuple(marks),
            end,
        )
        rest = timeline(np.array([end])).position[0]
        joints = robot.inverse_kinematics(rest, guess=back.joints[-1])
        return Pick(
            timeline,
            State(rest, joints, state.payload),
            start=start,
            meeting=Meeting(duration, lift, arrival),
            travel=self.travel._replace(time=self.travel.time - start),
        )
