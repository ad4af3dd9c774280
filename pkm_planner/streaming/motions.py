"""From a step to its motion."""

import itertools
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_dynamics.thermal import checks_heat

from ..plan import Plan
from ..requests import MoveRequest, plan_request
from .steps import Step, Switch
from .timeline import Mark, Piece, Span, Timeline

# How long the robot rests for an output or a payload, s.
_INSTANT = 1e-3
_event_ids = itertools.count(
    time.time_ns()
)  # a controller may have had those of an earlier planner


class State(NamedTuple):
    """The robot at rest."""

    coordinates: Array
    joints: Array
    payload: float


@dataclass(frozen=True, eq=False)
class Motion:
    """A timeline of its own, from time zero, and where it leaves the robot."""

    timeline: Timeline
    end: State
    distances: Array = field(default_factory=lambda: np.zeros(0))
    """Of a move: how far the tool has gone at its piece's times. Only moves blend."""
    paced: bool = True
    """Whether it must keep its duration."""
    start: float | None = None
    """The time on the drive's clock at which it must begin, if any."""

    def time_at(self, distance: float, from_start: bool) -> float:
        """Return when a move is some way from its start or from its end, or as near as it gets."""
        (piece,), gone = self.timeline.pieces, self.distances
        if from_start:
            return piece.stretch * float(np.interp(distance, gone, piece.times))
        return piece.stretch * float(np.interp(distance, gone[-1] - gone[::-1], piece.times[::-1]))

    def notice(self, rate: float) -> float:
        """Return how long before its start its first output is due, if it is played at a rate."""
        marks = self.timeline.marks
        return max([0.0, *(mark.lead - mark.time / max(rate, 1e-9) for mark in marks)])

    def slowed(self, factor: float) -> "Motion":
        return replace(self, timeline=self.timeline.slowed(factor))


def mark(time: float, output: str, value: float, lead: float = 0.0) -> Mark:
    """Make an event that no other is mistaken for. Without an output it is a payload."""
    return Mark(next(_event_ids), time, output, value, lead)


def plan_from(dynamics: Dynamics, request: MoveRequest, state: State, speed: float) -> Plan:
    """Plan one move of a run without end, so at a rate that the motors sustain."""
    loaded = dynamics.with_payload(state.payload)
    repeat = checks_heat(dynamics.robot) and not (request.duration or request.acceleration)
    return plan_request(loaded, request, state.coordinates, speed, state.joints, repeat=repeat)


def end_of(plan: Plan, payload: float) -> State:
    return State(np.append(plan.pose[-1], plan.redundancy[-1]), plan.joints[-1], payload)


def plan_step(step: Step, dynamics: Dynamics, state: State, speed: float) -> Motion:
    """Plan and check a step, for a robot that may use a share `speed` of its speed."""
    if step.kind == "move":
        plan = plan_from(dynamics, step, state, speed)
        piece, linear = Piece.of(plan), dynamics.robot.coordinates.linear
        steps = np.linalg.norm(np.diff(plan.pose[:, linear], axis=0), axis=1)
        motion = Motion(
            Timeline(state.coordinates, (Span(0.0, plan._limits[0]),)).plus(piece),
            end_of(plan, state.payload),
            np.append(0, np.cumsum(steps)),
            bool(step.duration or step.acceleration),
        )
        marks = []
    else:
        end = state._replace(payload=step.mass) if step.kind == "payload" else state
        # A plan to stay checks that the motors hold the payload.
        stay = MoveRequest(target=state.coordinates, duration=step.duration or _INSTANT)
        plan = plan_from(dynamics, stay, end, speed)
        spans = (Span(0.0, plan._limits[0]),)
        motion = Motion(Timeline(state.coordinates, spans, end=plan.duration), end)
        marks = [mark(0.0, "", step.mass)] if step.kind == "payload" else []
    marks += [mark(_time(motion, s), s.output, s.value, s.lead) for s in step.switches]
    return replace(motion, timeline=replace(motion.timeline, marks=tuple(marks)))


def _time(motion: Motion, switch: Switch) -> float:
    if switch.distance:
        return motion.time_at(switch.distance, switch.from_start)
    time = min(switch.time, motion.timeline.end)
    return time if switch.from_start else motion.timeline.end - time
