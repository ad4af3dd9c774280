"""From a path and the user's options to a checked plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector, require_finite
from pkm_core.errors import InputError, LimitError, PkmError, UnreachableError, unknown
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution.distributor import DISTRIBUTIONS
from pkm_kinematics.general.bodies import unrelated_motors

from . import checks
from .cycles import within_heat
from .limits import MIN_MARGIN, Limits
from .look_ahead import OBJECTIVES, look_ahead
from .options import PlanOptions
from .pace import at_modest_pace, efforts_set_pace, least_duration
from .paths import Curve, Path
from .plan import Plan, sample
from .profiles import (
    FIXED_PROFILES,
    Profile,
    Timing,
    UserProfile,
    checked_profile,
    identity,
    quintic,
)
from .reachability import reject_far_poses, require_reachable, trace_to_waypoint
from .segments import RailTrack, Segment, fixed_rails
from .smooth import smooth
from .time_optimal import scale_to_limits, slow_to_limits, time_optimal
from .zeta import zeta_segment

if TYPE_CHECKING:
    from typing_extensions import Unpack

PROFILES = (*FIXED_PROFILES, "optimal", "smooth")
PLANNERS = ("auto", "still", "zeta", "look_ahead")
MAX_DURATION = 3600.0

_MIN_DURATION = 1e-6
_DWELL = 0.01  # how long a move to where the robot already is lasts
# "auto" stops looking once the rails keep this margin: still ones, and planned ones.
_STILL_TARGET_MARGIN, _PLANNED_TARGET_MARGIN = 0.45, 0.25


def plan_move(
    dynamics: Dynamics,
    start: ArrayLike,
    goal: ArrayLike,
    duration: float | None = None,
    *,
    height: float = 0.0,
    **options: "Unpack[PlanOptions]",
) -> Plan:
    """Plan a straight line, or with `height` a pick-and-place arch. See `plan_path` for options.

    Rails may follow the pose in `start`, and in `goal` too if they are to end there.
    """
    robot = _checked(dynamics).robot
    ends = [robot.coordinates.vector(start, "start"), robot.coordinates.vector(goal, "goal")]
    if np.size(goal) < len(ends[1]):
        if np.size(start) == len(ends[0]):
            options.setdefault("redundancy", ends[0][len(robot.axes) :])
        ends = [end[: len(robot.axes)] for end in ends]
    path = Path.arch(robot, ends[0], ends[1], height) if as_number(height, "height") else Path(ends)
    return plan_path(dynamics, path, duration, **options)


def plan_path(
    dynamics: Dynamics,
    path: Path,
    duration: float | None = None,
    *,
    profile: str | UserProfile | None = None,
    acceleration: float | None = None,
    distribution: str | None = None,
    effort_scale: float = 1.0,
    speed_scale: float = 1.0,
    max_effort_rate: ArrayLike | None = None,
    redundancy: ArrayLike | None = None,
    planner: str = "auto",
    objective: str = "margin",
    preposition: bool | None = None,
    min_margin: float = MIN_MARGIN,
    force: bool = False,
    repeat: bool = False,
    guess: ArrayLike | None = None,
) -> Plan:
    """Time a path, plan the rails, and check the result.

    The timing is set by `duration`, by the tool's peak `acceleration`, or else by the motors.
    `profile` is "quintic" (the default with either), "cycloidal", "optimal" (the default without)
    or "smooth", which is near optimal with efforts that change by at most `max_effort_rate` a
    second. It may also be your own function from phases in [0, 1] to the progress, from 0 to 1, and
    its two derivatives. `effort_scale` and `speed_scale` use only a share of the limits.
    Without masses, or with placeholders for effort limits, the default is a quintic.

    Rails start at `redundancy`. `planner` is "still", "zeta", "look_ahead", or "auto" for the first
    that is safe. The look-ahead seeks the best `objective`: "margin", "effort" or "energy". If
    `preposition` allows, the rails move beforehand, which adds to the duration, as does their
    coming to rest under the zeta law.

    With `repeat` the move is a cycle without end. It is slowed to what the motors' continuous
    torque sustains, or refused if it has a duration or an acceleration.

    Motors count their turns along the path. They start with those of `guess`, such as the last
    `joints` of the plan before, or else where `inverse_kinematics` puts them.

    Raises UnreachableError, SingularityError or LimitError with the time and the cause. `force`
    returns a timed plan despite singularities and effort or speed limits, for study only.
    """
    robot = _checked(dynamics).robot
    if not isinstance(path, Path):
        raise InputError(f"plan_path takes a Path, got {path!r:.60}")
    timed = duration is not None or acceleration is not None
    if profile is None:
        profile = "optimal" if not timed and efforts_set_pace(dynamics) else "quintic"
    time_scaling: Profile = quintic
    if callable(profile):
        time_scaling, profile = checked_profile(profile), "quintic"
    time_scaling = FIXED_PROFILES["cycloidal"] if profile == "cycloidal" else time_scaling
    rated = np.isfinite(robot.effort_limits).all()
    distribution = distribution or ("within_limits" if rated else "min_norm")
    for what, name, valid in (
        ("profile", profile, PROFILES),
        ("planner", planner, PLANNERS),
        ("objective", objective, OBJECTIVES),
        ("distribution", distribution, DISTRIBUTIONS),
    ):
        if name not in valid:
            raise InputError(unknown(what, name, valid))
    if duration is not None and acceleration is not None:
        raise InputError("give a duration or an acceleration, not both")
    if timed and profile not in FIXED_PROFILES:
        raise InputError(
            f"the {profile} profile finds its own pace; give no duration or acceleration"
        )
    if max_effort_rate is not None and profile != "smooth":
        raise InputError("max_effort_rate goes with the smooth profile")

    effort = robot.effort_limits * _share(effort_scale, "effort_scale")
    speed = robot.velocity_limits * _share(speed_scale, "speed_scale")
    limits = Limits(dynamics, effort, speed, as_number(min_margin, "min_margin"), distribution)
    rate = None if max_effort_rate is None else _per_motor(max_effort_rate, robot.motors)
    start = None if guess is None else as_vector(guess, "guess", robot.motors)
    curve_planner = _CurvePlanner(
        limits, profile, time_scaling, rate, planner, objective, preposition, force and timed
    )

    require_finite(path.waypoints, "waypoints")  # they may have been edited in place
    width = path.waypoints.shape[1]
    rails = robot.coordinates.rows(path.waypoints[0], redundancy)[0][0, width:]
    # The start must be valid as it is. Later waypoints may need other rails to be reached.
    require_reachable(robot, np.append(path.waypoints[0], rails), "the start")
    reject_far_poses(robot, path.waypoints)
    if abs(path.waypoints).max() > 1e6:
        robot.inverse_kinematics(path.waypoints)
    curves = path._curves(robot.solver.scales[:width])
    segments: list[Segment] = []
    elapsed = 0.0
    for curve, curve_duration in zip(
        curves, curve_durations(dynamics, curves, time_scaling, duration, acceleration), strict=True
    ):
        try:
            added = curve_planner.plan(curve, curve_duration, rails, elapsed)
        except (UnreachableError, LimitError) as cause:
            raise trace_to_waypoint(robot, path.waypoints, rails, cause) from None
        segments += added
        rails, elapsed = (
            segments[-1].end[width:],
            elapsed + sum(segment.duration for segment in added),
        )
    each, free = (limits,) * len(segments), [not timed] * len(segments)
    if not (force and timed):
        segments = [*within_heat(each, segments, free, repeat)]
    return sample(each, tuple(segments), start)


def curve_durations(
    dynamics: Dynamics,
    curves: list[Curve],
    time_scaling: Profile,
    duration: float | None,
    acceleration: float | None,
) -> list[float | None]:
    """Give each curve its duration, if the move is timed, for about equal peak accelerations."""
    if duration is not None:
        shares = np.sqrt([curve.length or 1 for curve in curves])
        found = as_number(duration, "duration", positive=True) * shares / shares.sum()
    elif acceleration is not None:
        peak, linear = (
            as_number(acceleration, "acceleration", positive=True),
            dynamics.robot.coordinates.linear,
        )
        found = np.empty(len(curves))
        for k, curve in enumerate(curves):
            segment = Segment(curve, Timing(time_scaling), curve.breaks)
            accelerations = segment(segment.check_times(2000)).acceleration
            moved = (
                accelerations[:, linear]
                if accelerations[:, linear].any()
                else accelerations * dynamics.robot.solver.scales[: accelerations.shape[1]]
            )
            found[k] = np.sqrt(np.linalg.norm(moved, axis=1).max() / peak) or _DWELL
    else:
        return [None] * len(curves)
    if not (found.min() >= _MIN_DURATION and found.sum() <= MAX_DURATION):
        raise InputError(
            f"a move must last {_MIN_DURATION:g} to {MAX_DURATION:g} s, got {found.sum():.3g}"
        )
    return list(found.tolist())


class _Strategy(NamedTuple):
    """A way to move the rails, and the singularity margin at which the search stops there."""

    name: str
    target_margin: float


class _Solution(NamedTuple):
    margin: float
    segments: list[Segment]


@dataclass(frozen=True, eq=False)
class _CurvePlanner:
    """Plans one curve at a time, with the validated options of `plan_path`."""

    limits: Limits
    profile: str
    time_scaling: Profile
    effort_rate: Array | None
    planner: str
    objective: str
    preposition: bool | None
    force: bool

    def plan(
        self, curve: Curve, duration: float | None, rails: Array, start: float
    ) -> list[Segment]:
        """Use the first strategy that meets its target margin, or else the safest."""
        duration = duration if curve.length or duration else _DWELL
        best: _Solution | None = None
        error, unsafe = None, []
        for name, target_margin in self._strategies(rails, curve):
            try:
                unsafe = segments = self._segments(name, curve, duration, rails)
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
        self, name: str, curve: Curve, duration: float | None, rails: Array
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
                self.limits, curve, timing, rails, self.objective, name == "preposition"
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
            duration = max(least_duration(limits, segment), _MIN_DURATION)
            fastest = slow_to_limits(limits, segment.with_duration(duration))
        else:
            fastest = scale_to_limits(limits, segment)
        return at_modest_pace(limits, fastest)

    def _check(self, segments: list[Segment], start: float) -> float:
        """Return the least margin, or raise the reason for a refusal."""
        margin = np.inf
        for segment in segments:
            found = checks.sample_limits_refined(self.limits, segment)
            if cause := checks.violation(self.limits, found, start):
                raise cause
            margin, start = min(margin, found.margin.min()), start + segment.duration
        return float(margin)

    def _reachable(self, segment: Segment) -> bool:
        return bool(
            self.limits.robot.inverse_kinematics(
                segment(segment.check_times()).position, return_valid=True
            )[1].all()
        )


def _checked(dynamics: Dynamics) -> Dynamics:
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"planning takes a Dynamics, got {dynamics!r:.60}")
    return dynamics


def _share(value: float, name: str) -> float:
    share = as_number(value, name, positive=True)
    if not 1e-3 <= share <= 1:
        raise InputError(f"{name} must be from 0.001 to 1, got {share:g}")
    return share


def _per_motor(value: ArrayLike, motors: tuple[str, ...]) -> Array:
    given = as_floats(value, "max_effort_rate")
    rates = as_vector(
        np.full(len(motors), given) if given.ndim == 0 else given, "max_effort_rate", motors
    )
    if (rates <= 0).any():
        raise InputError("max_effort_rate must be above zero")
    return rates
