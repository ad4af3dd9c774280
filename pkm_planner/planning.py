"""From a path and the user's wishes to a checked plan."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector, require_finite
from pkm_core.errors import InputError, LimitError, PkmError, UnreachableError, unknown
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution.distributor import DISTRIBUTIONS

from . import checks, fastest
from .legs import Leg, Railed, holding
from .limits import MIN_MARGIN, Limits
from .look_ahead import OBJECTIVES, look_ahead
from .paths import Curve, Path
from .plan import Plan, sample
from .profiles import SHAPES, Shape, Timing, checked_shape, quintic, steady
from .reach import blame_waypoint, refuse_far, require_reachable
from .smooth import smooth
from .zeta import zeta_leg

PROFILES = (*SHAPES, "optimal", "smooth")
PLANNERS = ("auto", "still", "zeta", "look_ahead")
MAX_DURATION = 3600.0

_MIN_DURATION = 1e-6
_PAUSE = 0.01  # how long a move to where the robot already is lasts
# "auto" stops looking once the rails keep this margin: still ones, and planned ones.
_AMPLE_MARGIN, _FAIR_MARGIN = 0.45, 0.25


def plan_move(
    dynamics: Dynamics,
    start: ArrayLike,
    goal: ArrayLike,
    duration: float | None = None,
    *,
    height: float = 0.0,
    **options: Any,
) -> Plan:
    """Plan a straight line, or with `height` a pick-and-place arch. See `plan_path` for options.

    Rails may follow the pose in `start`, and in `goal` too if they are to end there.
    """
    robot = _checked(dynamics).robot
    ends = [robot.coordinates.vector(start, "start"), robot.coordinates.vector(goal, "goal")]
    if np.size(goal) < len(ends[1]):
        if np.size(start) == len(ends[0]):
            options = {"redundancy": ends[0][len(robot.axes) :]} | options
        ends = [end[: len(robot.axes)] for end in ends]
    path = Path.arch(robot, ends[0], ends[1], height) if as_number(height, "height") else Path(ends)
    return plan_path(dynamics, path, duration, **options)


def plan_path(
    dynamics: Dynamics,
    path: Path,
    duration: float | None = None,
    *,
    profile: str | Shape | None = None,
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
) -> Plan:
    """Time a path, plan the rails, and check the result.

    The pace is set by `duration`, by the tool's peak `acceleration`, or else by the motors.
    `profile` is "quintic" (the default with a pace), "cycloidal", "optimal" (the default without)
    or "smooth", which is near optimal with efforts that change by at most `max_effort_rate` a
    second. It may also be your own function from phases in [0, 1] to the progress, from 0 to 1, and
    its two derivatives. `effort_scale` and `speed_scale` use only a share of the limits.

    Rails start at `redundancy`. `planner` is "still", "zeta", "look_ahead", or "auto" for the first
    that is safe. The look-ahead seeks the best `objective`: "margin", "effort" or "energy". If
    `preposition` allows, the rails move beforehand, which adds to the duration, as does their
    coming to rest under the zeta law.

    Raises UnreachableError, SingularityError or LimitError with the time and the cause. `force`
    returns a paced plan despite singularities and effort or speed limits, for study only.
    """
    robot = _checked(dynamics).robot
    if not isinstance(path, Path):
        raise InputError(f"plan_path takes a Path, got {path!r:.60}")
    paced = duration is not None or acceleration is not None
    profile = ("quintic" if paced else "optimal") if profile is None else profile
    shape: Shape = quintic
    if callable(profile):
        shape, profile = checked_shape(profile), "quintic"
    shape = SHAPES["cycloidal"] if profile == "cycloidal" else shape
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
    if paced and profile not in SHAPES:
        raise InputError(
            f"the {profile} profile finds its own pace; give no duration or acceleration"
        )
    if max_effort_rate is not None and profile != "smooth":
        raise InputError("max_effort_rate goes with the smooth profile")

    effort = robot.effort_limits * _share(effort_scale, "effort_scale")
    speed = robot.velocity_limits * _share(speed_scale, "speed_scale")
    limits = Limits(dynamics, effort, speed, as_number(min_margin, "min_margin"), distribution)
    rate = None if max_effort_rate is None else _per_motor(max_effort_rate, robot.motors)
    wishes = _Wishes(limits, profile, shape, rate, planner, objective, preposition, force and paced)

    require_finite(path.waypoints, "waypoints")  # they may have been edited in place
    width = path.waypoints.shape[1]
    rails = robot.coordinates.rows(path.waypoints[0], redundancy)[0][0, width:]
    # The start must be valid as it is. Later waypoints may need other rails to be reached.
    require_reachable(robot, np.append(path.waypoints[0], rails), "the start")
    refuse_far(robot, path.waypoints)
    if abs(path.waypoints).max() > 1e6:
        robot.inverse_kinematics(path.waypoints)
    curves = path._curves(robot.solver.scales[:width])
    legs: list[Leg] = []
    elapsed = 0.0
    for curve, pace in zip(
        curves, durations(dynamics, curves, shape, duration, acceleration), strict=True
    ):
        try:
            added = wishes.plan(curve, pace, rails, elapsed)
        except (UnreachableError, LimitError) as cause:
            raise blame_waypoint(robot, path.waypoints, rails, cause) from None
        legs += added
        rails, elapsed = legs[-1].end[width:], elapsed + sum(leg.duration for leg in added)
    return sample((limits,) * len(legs), tuple(legs))


def durations(
    dynamics: Dynamics, curves: list[Curve], shape: Shape, duration: Any, acceleration: Any
) -> list[float | None]:
    """Give each curve its duration, if a pace is set. All then have about the same acceleration."""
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
            leg = Leg(curve, Timing(shape), curve.breaks)
            change = leg(leg.probes(2000))[2]
            moved = (
                change[:, linear]
                if change[:, linear].any()
                else change * dynamics.robot.solver.scales[: change.shape[1]]
            )
            found[k] = np.sqrt(np.linalg.norm(moved, axis=1).max() / peak) or _PAUSE
    else:
        return [None] * len(curves)
    if not (found.min() >= _MIN_DURATION and found.sum() <= MAX_DURATION):
        raise InputError(
            f"a move must last {_MIN_DURATION:g} to {MAX_DURATION:g} s, got {found.sum():.3g}"
        )
    return list(found.tolist())


@dataclass(frozen=True, eq=False)
class _Wishes:
    limits: Limits
    profile: str
    shape: Shape
    effort_rate: Array | None
    planner: str
    objective: str
    preposition: bool | None
    force: bool

    def plan(self, curve: Curve, pace: float | None, rails: Array, start: float) -> list[Leg]:
        """Return the legs of the first ample way to follow a curve, or else of the safest."""
        pace = pace if curve.length or pace else _PAUSE
        best: tuple[float, list[Leg]] | None = None
        refusal, unsafe = None, []
        for name, enough in self._attempts(rails, curve):
            try:
                unsafe = legs = self._legs(name, curve, pace, rails)
                margin = self._check(legs, start)
            except PkmError as cause:
                refusal = refusal if refusal and name == "zeta" else cause
                continue
            if best is None or margin > best[0]:
                best = margin, legs
            if best[0] >= enough:
                break
        if best:
            return best[1]
        if self.force and unsafe and all(self._reachable(leg) for leg in unsafe):
            return unsafe
        assert refusal
        raise refusal

    def _attempts(self, rails: Array, curve: Curve) -> Iterator[tuple[str, float]]:
        if not len(rails) and self.planner in ("zeta", "look_ahead"):
            raise InputError(f"the {self.planner} planner needs rails that the path leaves free")
        if self.planner == "zeta":
            yield "zeta", 0
            return
        if not len(rails) or self.planner == "still" or not curve.length:
            yield "still", 0
            return
        if self.planner == "auto" and self.objective == "margin" and not self.preposition:
            yield "still", _AMPLE_MARGIN
        fair = _FAIR_MARGIN if self.objective == "margin" else 0
        if not self.preposition:
            yield "look_ahead", fair
        if self.preposition is not False:
            yield "preposition", 0
        if self.planner == "auto":
            yield "zeta", 0

    def _legs(self, name: str, curve: Curve, pace: float | None, rails: Array) -> list[Leg]:
        robot, shape = self.limits.robot, self.shape
        if name == "still":
            track = Railed(curve, steady, holding(rails)) if len(rails) else curve
            leg = Leg(track, Timing(shape, pace or 1.0), curve.breaks)
            return [leg if pace else self._hurried(leg)]

        # Without a pace, allow the time in which each rail could cross half of its stroke.
        travel = (
            np.diff(robot.position_limits[-len(rails) :])[:, 0] / self.limits.speed[-len(rails) :]
        )
        timing = Timing(
            shape, pace or float(np.nan_to_num(1.5 * travel.max(), posinf=1).clip(0.2, 10))
        )
        if name == "zeta":
            leg = zeta_leg(robot, curve, timing, rails)
        else:
            leg = look_ahead(
                self.limits, curve, timing, rails, self.objective, name == "preposition"
            )
        legs = [leg if pace else self._hurried(leg)]
        first = leg.track(np.zeros(1))[0][0]
        ends = np.array([np.append(first[: len(robot.axes)], rails), first])
        if abs(ends[1] - ends[0]).max() > 1e-12:
            before = Curve(ends, 0, robot.solver.scales)
            quick = self._hurried(Leg(before, Timing(quintic), before.breaks), "quintic")
            legs.insert(0, quick.lasting(max(1.25 * quick.duration, pace or 0)))
        return legs

    def _hurried(self, leg: Leg, profile: str | None = None) -> Leg:
        profile = profile or self.profile
        if profile not in SHAPES and isinstance(leg.track, Railed) and leg.timing.shape is steady:
            track, breaks = leg.track.by_length()
            leg = Leg(track, Timing(quintic), breaks)
        crawling = checks.sample_limits_closely(self.limits, leg.lasting(MAX_DURATION))
        if cause := checks.geometric_fault(self.limits, crawling, None):
            raise cause
        if profile == "optimal":
            return fastest.time_optimal(self.limits, leg)
        if profile == "smooth":
            return smooth(self.limits, leg, self.effort_rate)
        return fastest.shortest(self.limits, leg)

    def _check(self, legs: list[Leg], start: float) -> float:
        """Return the least margin, or raise the reason for a refusal."""
        margin = np.inf
        for leg in legs:
            found = checks.sample_limits_closely(self.limits, leg)
            if cause := checks.fault(self.limits, found, start):
                raise cause
            margin, start = min(margin, found.margin.min()), start + leg.duration
        return float(margin)

    def _reachable(self, leg: Leg) -> bool:
        return bool(
            self.limits.robot.inverse_kinematics(leg(leg.probes())[0], return_valid=True)[1].all()
        )


def _checked(dynamics: Dynamics) -> Dynamics:
    if not isinstance(dynamics, Dynamics):
        raise InputError(f"planning takes a Dynamics, got {dynamics!r:.60}")
    return dynamics


def _share(value: Any, name: str) -> float:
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
