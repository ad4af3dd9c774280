"""Plan the queue's steps ahead of the robot, hand them over in time, and report on each."""

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pkm_core.arrays import as_number
from pkm_core.errors import BusyError, CanceledError, InputError, NotReadyError, PkmError
from pkm_dynamics import Dynamics

from ..splices import Controller, Progress
from .blending import best_slowing, blended_start, longest_overlap
from .feed import Feed
from .motions import Motion, State, plan_step
from .rate import Rate
from .steps import Step, check_step
from .timeline import Timeline

MAX_STEPS = 10_000
# Steps are planned this many ahead, and handed over this long before they are due, s.
_PLANNED_AHEAD, _HORIZON = 6, 0.25

Planning = Callable[[Dynamics, State, float], Motion]
"""Plans a step from a state, for a share of full speed."""


class Report(NamedTuple):
    """A step has started, or it is done, failed, cleared or skipped. Times are the drive's."""

    id: int
    label: str
    state: str
    cause: PkmError | None = None
    start: float = 0.0
    end: float = 0.0


@dataclass(eq=False)
class Entry:
    """A step on its way through the queue."""

    id: int
    label: str
    permit: int
    plan: Planning
    zone: float = 0.0
    optional: bool = False
    """Whether the queue goes on without it."""
    motion: Motion | None = None
    cause: PkmError | None = None
    """Why it cannot run, or for one that has been handed over, why it does not count."""
    eased: bool = False
    """Whether its pace has been fitted to the corner at its end."""
    along: float = 0.0
    """Its start in the timeline."""
    started: float = 0.0
    ended: bool = False


def _at_once(work: Callable[[], Motion]) -> "Future[Motion]":
    future: Future[Motion] = Future()
    try:
        future.set_result(work())
    except PkmError as cause:
        future.set_exception(cause)
    return future


class Sequencer:
    """One thread makes every call, and calls `update` every few milliseconds while it is `busy`.

    `submit` runs planning in the background. Steps wait, are planned, and are handed over.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        controller: Controller,
        report: Callable[[Report], None],
        submit: Callable[[Callable[[], Motion]], "Future[Motion]"] = _at_once,
    ) -> None:
        self.dynamics, self.controller, self.report = dynamics, controller, report
        self.paused, self.override = False, 1.0
        self.steady = False
        """Whether the timeline must keep to the clock, whatever the override, as on a belt."""
        self.failure: PkmError | None = None
        self.feed: Feed | None = None
        self.handed: deque[Entry] = deque()
        self._planned: deque[Entry] = deque()
        self._waiting: deque[Entry] = deque()
        self._submit = submit
        self._planning: Future[Motion] | None = None
        self._premises: tuple[Dynamics, float] | None = None
        # A client must not take the reports of an earlier planner for this one's.
        self.ids = itertools.count(time.time_ns() // 1_000_000)

    @property
    def entries(self) -> list[Entry]:
        return [*self.handed, *self._planned, *self._waiting]

    @property
    def busy(self) -> bool:
        return bool(self.handed or self._planned or self._waiting)

    @property
    def backlog(self) -> int:
        """How many steps have not been handed over."""
        return len(self._planned) + len(self._waiting)

    @property
    def state(self) -> str:
        if self.failure:
            return "failed"
        return "paused" if self.paused else "running" if self.busy or self.steady else "idle"

    def require_working(self) -> None:
        if self.failure:
            raise NotReadyError(f"the queue has failed: {self.failure}; call queue/clear")

    def enqueue(self, steps: Sequence[Step], permit: int) -> list[int]:
        """Queue all of the steps or none. They end when their permit does."""
        self.require_working()
        if self.steady:
            raise BusyError("the queue is serving a belt")
        for number, step in enumerate(steps, 1):
            try:
                check_step(self.dynamics.robot, step)
            except PkmError as cause:
                raise type(cause)(f"{step.label[:200] or f'step {number}'}: {cause}") from None
        if self.backlog + len(steps) > MAX_STEPS:
            raise BusyError(f"the queue holds {MAX_STEPS} steps at most")
        entries = [
            Entry(next(self.ids), step.label, permit, partial(plan_step, step), step.zone)
            for step in steps
        ]
        self._waiting += entries
        return [entry.id for entry in entries]

    def push(self, entry: Entry) -> None:
        """Queue something that plans itself."""
        self._waiting.append(entry)

    def set_override(self, share: float) -> None:
        if not 0.01 <= as_number(share, "override") <= 1:
            raise InputError(f"override must be from 0.01 to 1, got {share:g}")
        self.override = share

    def clear(self) -> None:
        """Brake along the path, drop every step, and end a pause or a failure."""
        self._abandon("cleared", CanceledError("the queue was cleared"))
        self.failure, self.paused = None, False

    def fail(self, cause: PkmError) -> None:
        """Brake, drop every step, and take no more until `clear`."""
        self._abandon("failed", cause)
        self.failure = self.failure or cause

    def update(self) -> None:
        """Do whatever is due."""
        try:
            progress = self.controller.progress()
            self._follow(progress)
            if self.feed and progress.lead < math.inf and self.feed.rate.target != self._rate:
                self.feed.change_rate(self._rate)
            self._plan_ahead(progress)
            self._hand_over(progress)
        except PkmError as cause:
            if self.busy:
                self.fail(cause)

    @property
    def _rate(self) -> float:
        return 1.0 if self.steady else 0.0 if self.paused else self.override

    def _end(self, entry: Entry, state: str, cause: PkmError | None, end: float = 0.0) -> None:
        entry.ended, entry.cause = True, cause
        self.report(Report(entry.id, entry.label, state, cause, entry.started, end))

    def _abandon(self, state: str, cause: PkmError) -> None:
        feed, entries = self.feed, self.entries
        self.feed, self._planning = None, None
        for entries_of_one_stage in (self.handed, self._planned, self._waiting):
            entries_of_one_stage.clear()
        if feed:
            self.controller.brake(feed.move)
        for index, entry in enumerate(entries):
            self._end(entry, state if entry.started or not index else "cleared", cause)

    def _follow(self, progress: Progress) -> None:
        """Report on what the controller has done."""
        feed = self.feed
        ours = feed is not None and progress.move == feed.move
        oldest = next(itertools.chain(self.handed, self._planned, self._waiting), None)
        if ours and progress.interruption:
            raise progress.interruption
        if oldest and oldest.permit != progress.permit:
            raise NotReadyError("the robot was stopped or disabled")
        if feed is None:
            return
        rests = not (ours and progress.moving)
        along = feed.rate.at(max(progress.time, feed.end) if rests else progress.time) + 1e-6
        for entry in list(self.handed):
            assert entry.motion
            end = entry.along + entry.motion.timeline.end
            if not entry.started and entry.along <= along:
                entry.started = feed.rate.window(entry.along, end)[0]
                self.report(Report(entry.id, entry.label, "started", None, entry.started))
            if end <= along and (rests or len(self.handed) > 1):
                self.handed.remove(entry)
                state = "skipped" if entry.cause else "done"
                self._end(entry, state, entry.cause, feed.rate.window(entry.along, end)[1])
        feed.forget(progress.time)
        self.feed = feed if self.handed else None

    def _plan_ahead(self, progress: Progress) -> None:
        if self._premises != (premises := (self.dynamics, progress.speed)):
            self._premises, self._planning = premises, None
            self._waiting.extendleft(reversed(self._planned))
            self._planned.clear()
        while self._waiting and len(self._planned) < _PLANNED_AHEAD:
            last = self._planned[-1] if self._planned else self.handed[-1] if self.handed else None
            if last and not last.motion:
                return
            entry, state = self._waiting[0], _state_of(progress)
            state = last.motion.end if last and last.motion else state
            work = partial(entry.plan, self.dynamics, state, progress.speed)
            self._planning = planning = self._planning or self._submit(work)
            if not planning.done():
                return
            self._planning, entry.motion, entry.cause, entry.eased = None, None, None, False
            try:
                entry.motion = planning.result()
            except PkmError as cause:
                entry.cause = cause
            self._planned.append(self._waiting.popleft())

    def _hand_over(self, progress: Progress) -> None:
        live = progress.lead < math.inf
        if self.paused or not self._planned or (self.feed and not live):
            return
        first = self._planned[0]
        if first.motion is None:
            self._refuse(first)
            return
        feed = self.feed or self._new_feed(progress, first.permit, first.motion)
        if len(self.handed) > 1 and feed.end > progress.time + _HORIZON + first.motion.notice(1.0):
            return
        try:
            with contextlib.suppress(PkmError):
                self._send(feed, together=True)
                return
            self._send(feed, together=False)
        except PkmError as cause:
            first.cause = cause
            self._refuse(first)

    def _new_feed(self, progress: Progress, permit: int, motion: Motion) -> Feed:
        timeline = Timeline(motion.timeline.base, motion.timeline.spans[:1])
        rate = Rate(progress.time, 0.0, self._rate)
        return Feed(self.controller, permit, timeline, rate, progress.joints)

    def _refuse(self, entry: Entry) -> None:
        """The steps before it finish. Those after it counted on it, unless it is optional."""
        self._planned.popleft()
        later, self._planning = [*self._planned, *self._waiting], None
        self._planned.clear()
        self._waiting = deque(later if entry.optional else ())
        self._end(entry, "skipped" if entry.optional else "failed", cause := entry.cause)
        if cause and not entry.optional:
            self.failure = type(cause)(f"{entry.label or f'step {entry.id}'}: {cause}")
            for each in later:
                self._end(each, "cleared", CanceledError(f"an earlier step failed: {cause}"))

    def _send(self, feed: Feed, together: bool) -> None:
        """Hand over the steps that are ready, blended; or else only the first, from rest."""
        timeline, rate, batch = feed.timeline, feed.rate, list[Entry]()
        last = self.handed[-1] if self.handed else None
        for entry, following in zip(self._planned, [*self._planned, None][1:], strict=True):
            if not entry.motion or (together and not self._ease(entry, following)):
                break
            motion = entry.motion
            earliest = rate.at(self.controller.earliest()) if self.handed else 0.0
            start = max(timeline.end, earliest)
            if motion.start is not None:
                start = max(start, rate.at(motion.start))
            elif not together:
                start = max(start, rate.at(max(rate.settled, rate.time)))
            elif last and last.motion:
                overlap = longest_overlap(last.motion, motion, last.zone)
                overlap = min(overlap, timeline.end - earliest)
                start = blended_start(timeline, rate, motion, overlap) if overlap > 0 else start
            start = max(start, earliest + rate.target * motion.notice(rate.target))
            timeline, entry.along, last = timeline.then(motion.timeline, start), start, entry
            batch.append(entry)
            ahead = rate.window(start, timeline.end)[1] - self.controller.earliest()
            if not together or motion.start is not None or ahead > _HORIZON:
                break
        if not batch:
            return
        since = rate.window(batch[0].along, timeline.end)[0] if self.handed else rate.time
        if feed.send(timeline, since):
            self.feed = feed
            self.handed += (self._planned.popleft() for _ in batch)

    def _ease(self, entry: Entry, following: Entry | None) -> bool:
        """Slow two moves for the corner between them, or return False to wait for the second."""
        if entry.zone and not entry.eased:
            if following is None:
                return not self._waiting
            if entry.motion and following.motion:
                factor = best_slowing(entry.motion, following.motion, entry.zone)
                entry.motion = entry.motion.slowed(factor)
                following.motion = following.motion.slowed(factor)
            entry.eased = True
        return True


def _state_of(progress: Progress) -> State:
    return State(progress.coordinates, progress.joints, progress.payload)
