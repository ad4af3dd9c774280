"""Plan one curve: choose how the rails move, time it, and put it through the gate."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import CollisionError, InputError, JointLimitError, PkmError
from pkm_kinematics.general.bodies import unrelated_motors
from pkm_kinematics.robot import clearances

from . import checks
from .limits import Limits
from .look_ahead import look_ahead
from .pace import at_modest_pace, least_duration
from .paths import Curve
from .profiles import FIXED_PROFILES, Profile, Timing, identity, quintic
from .segments import RailTrack, Segment, fixed_rails
from .smooth import smooth
from .time_optimal import scale_to_limits, slow_to_limits, time_optimal
from .zeta import zeta_segment

MIN_DURATION, MAX_DURATION = 1e-6, 3600.0
DWELL = 0.01  # how long a move to where the robot already is lasts
# "auto" stops looking once the rails keep this margin: still ones, and planned ones.
_STILL_TARGET_MARGIN, _PLANNED_TARGET_MARGIN = 0.45, 0.25


class _Strategy(NamedTuple):
    """A way to move the rails, and the singularity margin at which the search stops there."""

    name: str
    target_margin: float


class _Solution(NamedTuple):
    margin: float
    segments: list[Segment]


@dataclass(frozen=True, eq=False)
class CurvePlanner:
    """Plans one curve at a time, with the validated options of `plan_path`."""

    limits: Limits
    profile: str
    time_scaling: Profile
    effort_rate: Array | None
    planner: str
    objective: str
    preposition: bool | None
    force: bool
    escape: bool

    def plan(
        self, curve: Curve, duration: float | None, rails: Array, start: float
    ) -> list[Segment]:
        """Use the first strategy that meets its target margin, or else the safest."""
        duration = duration if curve.length or duration else DWELL
        best: _Solution | None = None
        error, unsafe, clear = None, [], False
        for name, target_margin in self._strategies(rails, curve):
            try:
                unsafe = segments = self._segments(name, curve, duration, rails, clear)
                try:
                    margin = self._check(segments, start)
                except (CollisionError, JointLimitError):
                    if clear or name not in ("look_ahead", "preposition") or self._stuck(segments):
                        raise
                    # Weighing the clearances takes longer, and most moves do not need it.
                    clear = True
                    segments = self._segments(name, curve, duration, rails, clear)
                    margin = self._check(segments, start)
            except PkmError as cause:
                error = error if error and name == "zeta" else cause
                continue
            if best is None or margin > best.margin:
                best = _Solution(margin, segments)
            if best.margin >= target_margin:
                break
        if best:
            return best.segments
        if self.force and unsafe and all(self._reachable(segment) for segment in unsafe):
            return unsafe
        assert error
        raise error

    def _strategies(self, rails: Array, curve: Curve) -> Iterator[_Strategy]:
        if not len(rails) and self.planner in ("zeta", "look_ahead"):
            raise InputError(f"the {self.planner} planner needs rails that the path leaves free")
        if self.planner == "zeta":
            yield _Strategy("zeta", 0)
            return
        # Moving a gripper would not help the tool.
        robot = self.limits.robot
        helpful = len(rails) and {*robot.redundant_motors} - {*unrelated_motors(robot.description)}
        if not helpful or self.planner == "still" or not curve.length:
            yield _Strategy("still", 0)
            return
        if self.planner == "auto" and self.objective == "margin" and not self.preposition:
            yield _Strategy("still", _STILL_TARGET_MARGIN)
        target = _PLANNED_TARGET_MARGIN if self.objective == "margin" else 0
        if not self.preposition:
            yield _Strategy("look_ahead", target)
        if self.preposition is not False:
            yield _Strategy("preposition", 0)
        if self.planner == "auto":
            yield _Strategy("zeta", 0)

    def _segments(
        self, name: str, curve: Curve, duration: float | None, rails: Array, clear: bool
    ) -> list[Segment]:
        robot, time_scaling = self.limits.robot, self.time_scaling
        if name == "still":
            track = RailTrack(curve, identity, fixed_rails(rails)) if len(rails) else curve
            segment = Segment(track, Timing(time_scaling, duration or 1.0), curve.breaks)
            return [segment if duration else self._retime(segment)]

        # Without a duration, allow the time in which each rail could cross half of its stroke.
        strokes, speeds = np.diff(robot.position_limits)[:, 0], self.limits.speed
        travel = (np.where(np.isinf(speeds), 0, strokes) / speeds)[-len(rails) :]
        timing = Timing(
            time_scaling,
            duration or float(np.nan_to_num(1.5 * travel.max(), posinf=1).clip(0.2, 10)),
        )
        if name == "zeta":
            segment = zeta_segment(robot, curve, timing, rails)
        else:
            segment = look_ahead(
                self.limits, curve, timing, rails, self.objective, name == "preposition", clear
            )
        segments = [segment if duration else self._retime(segment)]
        first = segment.track(np.zeros(1)).position[0]
        ends = np.array([np.append(first[: len(robot.axes)], rails), first])
        if abs(ends[1] - ends[0]).max() > 1e-12:
            approach = Curve(ends, 0, robot.solver.scales)
            fastest_approach = self._retime(
                Segment(approach, Timing(quintic), approach.breaks), "quintic"
            )
            segments.insert(
                0,
                fastest_approach.with_duration(
                    max(1.25 * fastest_approach.duration, duration or 0)
                ),
            )
        return segments

    def _retime(self, segment: Segment, profile: str | None = None) -> Segment:
        profile = profile or self.profile
        if (
            profile not in FIXED_PROFILES
            and isinstance(segment.track, RailTrack)
            and segment.timing.profile is identity
        ):
            track, breaks = segment.track.by_arc_length()
            segment = Segment(track, Timing(quintic), breaks)
        if profile == "smooth":
            # The timed path shows the same faults, so the slow one is only needed to name them.
            with contextlib.suppress(PkmError):
                timed = smooth(self.limits, segment, self.effort_rate)
                found = checks.sample_limits_refined(self.limits, timed)
                if not checks.geometric_violation(self.limits, found, None):
                    return at_modest_pace(self.limits, timed)
        quasi_static = checks.sample_limits_refined(
            self.limits, segment.with_duration(MAX_DURATION)
        )
        if cause := checks.geometric_violation(self.limits, quasi_static, None):
            raise cause
        limits = self.limits
        if profile == "optimal":
            fastest = time_optimal(limits, segment)
        elif profile == "smooth":
            fastest = smooth(limits, segment, self.effort_rate)
        elif limits.dynamics.massless or np.isinf(limits.robot.effort_limits).any():
            duration = max(least_duration(limits, segment), MIN_DURATION)
            fastest = slow_to_limits(limits, segment.with_duration(duration))
        else:
            fastest = scale_to_limits(limits, segment)
        return at_modest_pace(limits, fastest)

    def _check(self, segments: list[Segment], start: float) -> float:
        """Return the least margin, or raise the reason for a refusal."""
        margin = np.inf
        for segment in segments:
            found = checks.sample_limits_refined(self.limits, segment)
            if cause := (
                checks.geometric_violation(self.limits, found, start)
                or checks.clearance_violation(self.limits, segment, start, self.escape)
                or checks.violation(self.limits, found, start)
            ):
                raise cause
            margin, start = min(margin, found.margin.min()), start + segment.duration
        return float(margin)

    def _stuck(self, segments: list[Segment]) -> bool:
        """Whether the start itself is refused, which no other rails can mend."""
        start = segments[0].track(np.zeros(1)).position
        return not (self.escape or clearances(self.limits.robot).clear(start)[0])

    def _reachable(self, segment: Segment) -> bool:
        return bool(
            self.limits.robot.inverse_kinematics(
                segment(segment.check_times()).position, return_valid=True
            )[1].all()
        )
