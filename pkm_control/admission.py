"""The gate before motion: what a trajectory needs is worked out from its positions alone."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, require_finite
from pkm_core.errors import InputError, LimitError, PkmError, SingularityError
from pkm_dynamics import Dynamics
from pkm_dynamics.dynamics import excess
from pkm_dynamics.thermal import checks_heat, overheating
from pkm_kinematics import Robot
from pkm_kinematics.failures import require_path_in_range
from pkm_kinematics.linear import pseudo_inverses
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import ESCAPE_SHARE, crossings, path_margins
from pkm_planner.curve_planner import MAX_DURATION
from pkm_planner.limits import Limits
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.profiles import cubic_hermite
from pkm_planner.rated_loads import RatedLoads
from pkm_planner.segments import subdivide
from pkm_planner.splices import Samples

from .monitor import MIN_MARGIN
from .rated import admitted_efforts
from .reference import Reference

# By how much of its limit internal effort may raise the load of the busiest motor.
MAX_STRAIN = 0.2
# Differences of a motion that runs at a limit are this far off at most.
_DIFFERENCING = 0.01
# Over a shorter step, rounding in the times and positions would swamp the acceleration, s.
_MIN_STEP = 1e-4
_MAX_SAMPLES = 200_000
_CLEARANCE_STRIDE = 4


class _Samples(NamedTuple):
    time: Array
    u: Array
    velocity: Array
    acceleration: Array


def admit(dynamics: Dynamics, start: Array, speed: float, trajectory: MotorTrajectory) -> Reference:
    """Check a trajectory from outside, for a robot that rests at the coordinates `start`.

    Between its points the tool follows cubics, whose slopes are the velocities if there are any.
    Of its efforts only the internal part is used, since the positions decide the rest.
    """
    robot = dynamics.robot
    _check_fields(robot, trajectory)
    if trajectory.velocity is not None and not rests(robot, trajectory.velocity[[0, -1]]):
        raise InputError("the trajectory must go from rest to rest")
    trajectory = trajectory.rows(_thinned(trajectory.time))
    u = _coordinates(robot, start, trajectory)
    try:
        return _reference(dynamics, speed, trajectory, u)
    except LimitError as cause:
        if trajectory.velocity is None or not _passes_without_velocities(
            dynamics, speed, trajectory, u
        ):
            raise
        raise InputError(
            f"the trajectory needs velocities that match its positions, or none; {cause}"
        ) from None


def admit_samples(dynamics: Dynamics, speed: float, samples: Samples) -> Reference:
    """Check a stretch of motion whose coordinates are known. It may begin and end at speed."""
    robot, (u, trajectory) = dynamics.robot, samples
    _check_fields(robot, trajectory)
    require_finite(u, "the trajectory's coordinates")
    assert trajectory.velocity is not None
    if np.diff(trajectory.time).min() < _MIN_STEP:
        kept = _thinned(trajectory.time)
        u, trajectory = u[kept], trajectory.rows(kept)
    slopes = _times(pseudo_inverses(robot.jacobian(u)), np.asarray(trajectory.velocity))
    return _along(dynamics, speed, trajectory, _sampled(robot, trajectory.time, u, slopes))


def rests(robot: Robot, velocity: Array) -> bool:
    """Tell whether the motors' speeds are no more than the rounding of a stop."""
    return bool(abs(velocity * robot.solver.levers).max() <= 1e-2 * robot.solver.size)


def _passes_without_velocities(
    dynamics: Dynamics, speed: float, trajectory: MotorTrajectory, u: Array
) -> bool:
    try:
        _reference(dynamics, speed, trajectory._replace(velocity=None), u)
    except PkmError:
        return False
    return True


def _check_fields(robot: Robot, trajectory: MotorTrajectory) -> None:
    for name, values in trajectory._asdict().items():
        if values is not None:
            require_finite(values, f"the trajectory's {name}")
    time, velocity = trajectory.time, trajectory.velocity
    if len(time) < 2 or time[0] != 0 or not (np.diff(time) > 0).all():
        raise InputError("the trajectory needs two or more points, at times that rise from zero")
    if time[-1] > MAX_DURATION:
        raise InputError(f"a move may last {MAX_DURATION:g} s at most, got {time[-1]:.4g}")
    if velocity is not None:
        _require_within(robot, time, velocity, robot.velocity_limits, ("m/s", "rad/s"))
    if trajectory.effort is not None:
        _require_within(robot, time, trajectory.effort, robot.effort_limits)


def _require_within(
    robot: Robot, time: Array, values: Array, limits: Array, units: tuple[str, str] = ("N", "N m")
) -> None:
    loads = (abs(values) / limits).max(axis=1)
    if loads.max() > 1 + _DIFFERENCING:
        needs = excess(robot, values[loads.argmax()], limits, units)
        raise LimitError(f"at t = {time[loads.argmax()]:.4g} s: {needs}")


def _thinned(time: Array) -> list[int]:
    """Choose points that are at least the least step apart, and both ends."""
    times, kept = time.tolist(), [0]
    for index, now in enumerate(times):
        if times[kept[-1]] + _MIN_STEP <= now <= times[-1] - _MIN_STEP:
            kept.append(index)
    return [*kept, len(times) - 1]


def _coordinates(robot: Robot, start: Array, trajectory: MotorTrajectory) -> Array:
    poses, position = [start[: len(robot.axes)]], trajectory.position
    for time, q in zip(trajectory.time, position, strict=True):
        try:
            pose, disagreement = robot.fit_pose(q, poses[-1])
        except PkmError as cause:
            raise type(cause)(f"at t = {time:.4g} s: {cause}") from None
        if disagreement > 1e-4 * robot.solver.size:
            raise InputError(f"at t = {time:.4g} s: the motors disagree by {disagreement:.2g} m")
        poses.append(pose)
    return np.hstack([poses[1:], position[:, position.shape[1] - len(robot.redundant_motors) :]])


def _reference(dynamics: Dynamics, speed: float, given: MotorTrajectory, u: Array) -> Reference:
    robot = dynamics.robot
    return _along(dynamics, speed, given, _sampled(robot, given.time, u, _slopes(robot, given, u)))


def _along(
    dynamics: Dynamics, speed: float, given: MotorTrajectory, samples: _Samples
) -> Reference:
    robot = dynamics.robot
    time, u, rate, change = samples
    position = _motor_positions(robot, given, samples)
    margin, a = path_margins(robot.solver, u)
    risky = ~(margin >= min(MIN_MARGIN, ESCAPE_SHARE * margin[0]))
    risky[1:] |= crossings(a)
    if risky.any():
        raise SingularityError(
            f"at t = {time[risky.argmax()]:.4g} s: the trajectory meets a singularity"
        )
    _require_clear(robot, samples)
    jacobian = robot.jacobian(u)
    velocity = _times(jacobian, rate)
    _require_within(robot, time, velocity, speed * robot.velocity_limits, ("m/s", "rad/s"))
    acceleration = _times(jacobian, change) + _times(robot.jacobian_derivative(u, rate), rate)
    effort = _efforts(dynamics, given, samples, jacobian)
    effort = admitted_efforts(dynamics, time, samples[1:], velocity, effort, _DIFFERENCING)
    if checks_heat(robot) and (cause := overheating(robot, time, (1 - _DIFFERENCING) * effort)):
        raise cause
    return Reference.through(dynamics, time, u, position, velocity, acceleration, effort)


def _require_clear(robot: Robot, samples: _Samples) -> None:
    """A fault, or a new obstacle, can leave the robot in a collision. It may move out of that."""
    motion = cubic_hermite(samples.time, samples.u, samples.velocity)
    times = samples.time if len(samples.time) > 8 else subdivide(samples.time, 8)
    if len(times) > 8 * _CLEARANCE_STRIDE:
        # The check splits what is in doubt, so fewer samples do if they leave out no feature.
        kept = np.append(np.arange(0, len(times) - 2, _CLEARANCE_STRIDE), -1)
        coarse = cubic_hermite(times[kept], samples.u[kept], samples.velocity[kept])
        missed = abs((coarse(times) - samples.u) * robot.solver.scales).max()
        times = times[kept] if missed < 2e-5 * robot.solver.size else times
    if cause := clearances(robot).violation(motion, times, escape=True):
        raise cause


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _resampled(time: Array, given_time: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(time, given_time, column) for column in rows.T])


def _slopes(robot: Robot, given: MotorTrajectory, u: Array) -> Array:
    """Return the coordinates' rates at the points, which are zero at both ends."""
    slopes = np.zeros_like(u)
    if given.velocity is not None:
        slopes[1:-1] = _times(pseudo_inverses(robot.jacobian(u)), given.velocity)[1:-1]
    elif len(u) > 2:
        scales = robot.solver.scales
        secants = np.linalg.norm(np.diff(u, axis=0) * scales, axis=1) / np.diff(given.time)
        central = np.gradient(u, given.time, axis=0)[1:-1]
        # Hyman's bound, which keeps a cubic from overshooting: a pause stays a pause.
        bound = 3 * np.minimum(secants[:-1], secants[1:])
        share = bound / np.maximum(np.linalg.norm(central * scales, axis=1), 1e-300)
        slopes[1:-1] = central * np.minimum(share, 1)[:, None]
    return slopes


def _sampled(robot: Robot, knots: Array, u: Array, slopes: Array) -> _Samples:
    """Fill in between points that are far apart, and take central differences of the poses."""
    scales, size, spans = robot.solver.scales, robot.solver.size, np.diff(knots)[:, None]
    chord, first, last = np.diff(u, axis=0), spans * slopes[:-1], spans * slopes[1:]
    travel = np.linalg.norm(np.array([chord, first, last]) * scales, axis=2).max(axis=0) / size
    bulge = np.linalg.norm((chord - (first + last) / 2) * scales, axis=1) / size
    parts = np.where((travel > 0.05) | (bulge > 2e-3), np.ceil(np.maximum(200 * travel, 24)), 1)
    if parts.sum() > _MAX_SAMPLES:
        raise InputError("the trajectory travels too far to be checked; send it in parts")
    ends = np.append(0, np.cumsum(parts))
    time = _graded(np.interp(np.arange(ends[-1] + 1), ends, knots))

    # Unlike the cubics' own derivatives, differences never overshoot where acceleration jumps.
    curve, steps = cubic_hermite(knots, u, slopes), np.diff(time)
    step = np.concatenate([steps[:1], np.minimum(steps[:-1], steps[1:]), steps[-1:]])
    around = np.concatenate([time - step, time, time + step]).clip(0, knots[-1])
    before, here, after = curve(around).reshape(3, len(time), -1)
    before[0] = after[0] - 2 * step[0] * slopes[0]
    after[-1], step = before[-1] + 2 * step[-1] * slopes[-1], step[:, None]
    return _Samples(
        time, here, (after - before) / (2 * step), (after - 2 * here + before) / step**2
    )


def _graded(time: Array) -> Array:
    """Start a long step with a short one, or its neighbour's effort would last through it."""
    inner, steps = time[1:-1], np.diff(time)
    before, after = steps[:-1], steps[1:]
    extra = (inner + before)[after > 4 * before], (inner - after)[before > 4 * after]
    return np.unique(np.concatenate([time, *extra]))


def _motor_positions(robot: Robot, given: MotorTrajectory, samples: _Samples) -> Array:
    time, (position, valid) = samples.time, robot.inverse_kinematics(samples.u, return_valid=True)
    if not valid.all():
        try:
            robot.inverse_kinematics(samples.u[valid.argmin()])
        except PkmError as cause:
            raise type(cause)(f"at t = {time[valid.argmin()]:.4g} s: {cause}") from None
    straight = _resampled(time, given.time, given.position)
    position += robot.solver.motor_turns.nearest(straight - position)
    require_path_in_range(robot.solver, time, position)
    gaps = abs((position[time.searchsorted(given.time)] - given.position) * robot.solver.levers)
    if gaps.max() > 1e-2 * robot.solver.size:
        point, motor = np.unravel_index(gaps.argmax(), gaps.shape)
        raise SingularityError(
            f"at t = {given.time[point]:.4g} s: {robot.motors[motor]} is in another working mode, "
            "beyond a serial singularity"
        )
    return position


def _efforts(
    dynamics: Dynamics, given: MotorTrajectory, samples: _Samples, jacobian: Array
) -> Array:
    robot, time, state = dynamics.robot, samples.time, samples[1:]
    limits = robot.effort_limits
    if one_sided := dynamics.envelope.one_sided:
        effort = RatedLoads(dynamics, state, 1.0, "within_limits").efforts()
    else:
        effort = dynamics.torques(*state)
    if given.effort is not None:
        # What keeps cables taut is no strain, so only internal effort beyond it counts.
        own = _resampled(time, given.time, given.effort) - (effort if one_sided else 0)
        internal = own - _times(jacobian, _times(pseudo_inverses(jacobian), own))
        available = dynamics.envelope.available(_times(jacobian, samples.velocity))
        _require_little_strain(robot, time, effort, internal, available)
        effort += internal
    if dynamics.envelope.shaped:
        return effort  # `admitted_efforts` knows the bounds
    if (over := (abs(effort) > limits).any(axis=1)).any():
        distribution = "within_limits" if np.isfinite(limits).all() else "min_norm"
        sharing = Limits(dynamics, limits, robot.velocity_limits, MIN_MARGIN, distribution)
        effort[over] = sharing.efforts((state[0][over], state[1][over], state[2][over]))
        _require_within(robot, time, effort, limits)
    return effort.clip(-limits, limits)


def _require_little_strain(
    robot: Robot, time: Array, needed: Array, internal: Array, available: Array | float
) -> None:
    """Internal effort that relieves the busiest motor is welcome, and so is a modest preload.

    A motor is busy by the share of its limit that is `available` at its speed.
    """
    limits = robot.effort_limits
    if not np.isfinite(limits).all():
        limits = np.minimum(limits, max(5 * abs(needed).max(), 1e-6))
    # Where acceleration jumps, the sender's efforts are those of one side or the other.
    loads = np.pad((abs(needed) / (available * limits)).max(axis=1), 2, mode="edge")
    nearby = np.lib.stride_tricks.sliding_window_view(loads, 5).max(axis=1)
    added = (abs(needed + internal) / (available * limits)).max(axis=1) - nearby
    if added.max() > MAX_STRAIN:
        row = int(added.argmax())
        motor = int((abs(internal[row]) / limits).argmax())
        allowed = MAX_STRAIN * limits
        strain = excess(robot, np.eye(len(limits))[motor] * internal[row], allowed)
        raise LimitError(
            f"at t = {time[row]:.4g} s: the trajectory's efforts strain the robot without moving "
            f"it; in internal effort, {strain}"
        )
