"""Serve a belt: choose the next part, queue its pick, and keep that pick on the belt's travel."""

import itertools
import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import (
    BusyError,
    CanceledError,
    DescriptionError,
    InputError,
    NotReadyError,
    PkmError,
    UnreachableError,
)
from pkm_kinematics.poses import pose_of_frame

from ..requests import poses
from .belt import Conveyor, Encoder, Travel
from .picks import TOO_LATE, Part, Pick, PickPlanner, locate_part
from .sequencer import Entry, Report, Sequencer
from .timeline import Piece

MAX_PARTS = 1000
# A pick is corrected if it would miss by more than the first, and lost beyond the second, m.
_TOLERANCE, _LOST = 3e-5, 5e-3
# The times within which a correction is tried, s.
_CORRECTIONS = (0.008, 0.03, 0.1)
# The time that is set aside for planning a pick, s: at first, and at least.
_FIRST_ALLOWANCE, _LEAST_ALLOWANCE = 0.2, 0.02


class Sighting(NamedTuple):
    """A part that waits for its turn."""

    id: int
    part: Part


@dataclass(eq=False)
class _Picking:
    entry: Entry
    part: Part
    queued: float
    assumed: Travel | None = None
    """The belt's travel that the handed-over pick follows, by the time from its start."""


class Picker:
    """It has the queue to itself until it is `finished`, and runs in the queue's thread."""

    def __init__(self, sequencer: Sequencer, conveyor: Conveyor, permit: int) -> None:
        robot, progress = sequencer.dynamics.robot, sequencer.controller.progress()
        conveyor.check(robot)
        if progress.lead == math.inf:
            raise DescriptionError("a belt needs pkm's own loop; ros2_control cannot alter a move")
        sequencer.require_working()
        if sequencer.busy or sequencer.steady:
            raise BusyError("the queue is in use; wait for it, or clear it")
        self._sequencer, self.conveyor, self._permit = sequencer, conveyor, permit
        self.encoder = Encoder(conveyor.speed, progress.time)
        self.picked = self.skipped = 0
        self.finished = self._finishing = False
        self._places = itertools.cycle(poses(conveyor.places, "places", robot))
        self._place = next(self._places)
        self._seen: list[Sighting] = []
        self._picks: list[_Picking] = []
        self._placed_at: deque[float] = deque(maxlen=11)
        self._allowance, self._approach = _FIRST_ALLOWANCE, 0.0
        sequencer.steady = True

    @property
    def picks_per_minute(self) -> float:
        times = self._placed_at
        return 60 * (len(times) - 1) / max(times[-1] - times[0], 1e-9) if times else 0.0

    def add_part(self, frame: Array, time: float) -> None:
        """Take the frame that the tool would have needed at some time to grip a part."""
        sequencer, conveyor = self._sequencer, self.conveyor
        robot, number = sequencer.dynamics.robot, next(sequencer.ids)
        try:
            if self._finishing or len(self._seen) >= MAX_PARTS:
                raise BusyError("no more parts are taken")
            along, across, _, _ = np.linalg.solve(conveyor.frame, frame[:, 3]).tolist()
            if not abs(across) <= conveyor.width / 2:
                raise InputError(f"the part is {abs(across):.3g} m from the middle of the belt")
            pose = pose_of_frame(robot.axes, self._place, frame)
            pose -= along * conveyor.direction(robot)[: len(pose)]
            now = sequencer.controller.progress().time
            passed = self.encoder.distance_at(time, now) - along
            self._seen.append(Sighting(number, locate_part(robot, conveyor, pose, passed)))
            self._seen.sort(key=lambda each: each.part.passed)
        except PkmError as cause:
            self.skip(cause, number)

    def skip(self, cause: PkmError, number: int | None = None) -> None:
        """Report a part that is left on the belt."""
        self.skipped += 1
        self._sequencer.report(
            Report(number or next(self._sequencer.ids), "part", "skipped", cause)
        )

    def finish(self) -> None:
        """Place the parts that are under way, and leave the others."""
        self._finishing = True
        for number, _ in self._seen:
            self.skip(CanceledError("the belt is no longer served"), number)
        self._seen.clear()

    def update(self) -> None:
        """Do whatever is due. The queue's own update follows."""
        sequencer = self._sequencer
        try:
            progress = sequencer.controller.progress()
            if progress.permit != self._permit and not sequencer.busy:
                raise NotReadyError("the robot was stopped or disabled")
        except PkmError as cause:
            sequencer.fail(cause)
        if sequencer.failure:
            self.finish()
        else:
            self._serve(progress.time)
        if self._finishing and not sequencer.busy:
            self.finished, sequencer.steady = True, False

    def _serve(self, now: float) -> None:
        for each in [each for each in self._picks if each.entry.ended]:
            self._picks.remove(each)
            self.skipped += bool(each.entry.cause)
            if not each.entry.cause:
                self.picked += 1
                self._placed_at.append(now)
        try:
            travel = self.encoder.travel(now)
        except NotReadyError:
            return  # parts wait, and a pick goes on at the speed that was last known
        for each in self._picks:
            if each.entry in self._sequencer.handed:
                self._correct(each, travel, now)
        for sighting in [s for s in self._seen if travel.at(now) - s.part.passed > s.part.last]:
            self._seen.remove(sighting)
            self.skip(UnreachableError(TOO_LATE), sighting.id)
        if self._seen and not (self._sequencer.backlog or self._sequencer.paused):
            self._queue_next(travel, now)

    def _queue_next(self, travel: Travel, now: float) -> None:
        sequencer, (number, part) = self._sequencer, self._seen[0]
        soonest = sequencer.controller.earliest() + self._allowance
        free = sequencer.feed.end if sequencer.feed else 0.0
        # A pick is planned as late as possible, for the belt's speed as it is then.
        arrives = travel.at(soonest + self._approach + 0.05) - part.passed >= part.first
        if free > soonest + 0.05 or not arrives or travel.speed < -1e-3:
            return
        del self._seen[0]
        start = max(free, soonest)
        plan = PickPlanner(self.conveyor, part, self._place, travel, start, sequencer.override)
        entry = Entry(number, "part", self._permit, plan.plan, optional=True)
        self._picks.append(_Picking(entry, part, now))
        sequencer.push(entry)

    def _correct(self, picking: _Picking, travel: Travel, now: float) -> None:
        """Add what the belt has gained on a pick, and take that out on the way to the place."""
        sequencer, entry, pick = self._sequencer, picking.entry, picking.entry.motion
        feed = sequencer.feed
        assert feed and isinstance(pick, Pick)
        if picking.assumed is None:
            picking.assumed, self._place = pick.travel, next(self._places)
            self._approach, took = pick.meeting.contact, now - picking.queued
            self._allowance = max(1.3 * took, 0.8 * self._allowance, _LEAST_ALLOWANCE)
        began = feed.rate.window(entry.along, entry.along)[0]
        travel, assumed = travel._replace(time=travel.time - began), picking.assumed
        contact, lift, arrival = pick.meeting
        direction = self.conveyor.direction(sequencer.dynamics.robot)
        for within in _CORRECTIONS:
            start = sequencer.controller.earliest() - began
            met = max(contact, start + within)
            times = np.array([start, met, max(lift, met + 1e-3), arrival])
            gaps = np.array([0, *(travel.at(t) - assumed.at(t) for t in times[1:3]), 0])
            if met > lift + _CORRECTIONS[0] or abs(gaps).max() < _TOLERANCE:
                break
            speeds = np.array([0, 1, 1, 0]) * (travel.speed - assumed.speed)
            piece = Piece.along(direction, entry.along + times, gaps, speeds)
            try:
                if times[2] < arrival and feed.send(feed.timeline.plus(piece), began + start):
                    picking.assumed = assumed = travel
                break
            except PkmError:
                continue
        gap = abs(travel.at(contact) - assumed.at(contact))
        if now - began <= contact:
            lost = UnreachableError(f"the belt's speed changed, and the tool missed by {gap:.2g} m")
            entry.cause = lost if gap > _LOST else None

    def parts(self, now: float) -> tuple[Array, bool]:
        """Return where the parts on the belt are, and whether one is at the tool."""
        robot, feed = self._sequencer.dynamics.robot, self._sequencer.feed
        lying, holding = [sighting.part for sighting in self._seen], False
        for each in self._picks:
            pick = each.entry.motion
            handed = feed and isinstance(pick, Pick) and each.assumed
            since = feed.rate.at(now) - each.entry.along if feed and handed else 0.0
            if not isinstance(pick, Pick) or since < pick.meeting.lift:
                lying += [] if each.entry.ended else [each.part]
            else:
                holding |= since < pick.meeting.arrival
        distance = self.encoder.travel(now).at(now)
        u = robot.coordinates.rows(np.reshape([p.pose for p in lying], (-1, len(robot.axes))))[0]
        # The belt's origin supplies a coordinate that the robot lacks.
        points = np.tile(self.conveyor.frame[:3, 3], (len(lying), 1))
        for column, axis in enumerate(robot.axes):
            if axis in "xyz":
                points[:, "xyz".index(axis)] = u[:, column]
        gone = distance - np.array([part.passed for part in lying])
        return points + np.outer(gone, self.conveyor.frame[:3, 0]), holding
