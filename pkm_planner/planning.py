"""From a path and the user's options to a checked plan."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_number, as_vector, require_finite
from pkm_core.errors import InputError, LimitError, UnreachableError, unknown
from pkm_dynamics import Dynamics
from pkm_dynamics.distribution.distributor import DISTRIBUTIONS

from .avoidance import around_obstacles
from .curve_planner import DWELL, MAX_DURATION, MIN_DURATION, CurvePlanner
from .cycles import within_heat
from .limits import MIN_MARGIN, Limits
from .look_ahead import OBJECTIVES
from .options import PlanOptions
from .pace import efforts_set_pace
from .paths import Curve, Path
from .plan import Plan, sample
from .profiles import FIXED_PROFILES, Profile, Timing, UserProfile, checked_profile, quintic
from .reachability import reject_far_poses, require_reachable, trace_to_waypoint
from .segments import Segment

if TYPE_CHECKING:
    from typing_extensions import Unpack

PROFILES = (*FIXED_PROFILES, "optimal", "smooth")
PLANNERS = ("auto", "still", "zeta", "look_ahead")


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
    avoid: bool = False,
    escape: bool = False,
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

    With `avoid`, a stretch that is blocked is replaced by a smooth detour. With `escape`, a robot
    that starts in a collision or outside a ball's cone may move out of it.

    Raises UnreachableError, SingularityError or LimitError with the time and the cause. `force`
    returns a timed plan despite singularities, collisions, cones and effort or speed limits, for
    study only.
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
    curve_planner = CurvePlanner(
        limits,
        profile,
        time_scaling,
        rate,
        planner,
        objective,
        preposition,
        force and timed,
        escape,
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
    if avoid:
        curves = [around_obstacles(robot, curve, rails, limits.margin) for curve in curves]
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
            found[k] = np.sqrt(np.linalg.norm(moved, axis=1).max() / peak) or DWELL
    else:
        return [None] * len(curves)
    if not (found.min() >= MIN_DURATION and found.sum() <= MAX_DURATION):
        raise InputError(
            f"a move must last {MIN_DURATION:g} to {MAX_DURATION:g} s, got {found.sum():.3g}"
        )
    return list(found.tolist())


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
