"""Check a segment for reach, singularities, clearances and limits, between its samples too."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np

from pkm_core.arrays import Array, Mask, show, valid_rows
from pkm_core.errors import LimitError, PkmError, SingularityError
from pkm_dynamics.dynamics import excess
from pkm_kinematics.failures import solve_motors
from pkm_kinematics.robot import clearances
from pkm_kinematics.singularity import crossings, path_margins

from .limits import Limits
from .peak_kernels import peak_bounds
from .rated_loads import overload
from .segments import RailTrack, Segment, subdivide

_TOLERANCE = 1 + 1e-9
_SAMPLES = 400
_REFINEMENTS = 2
_PARTS = 8
_NEAR_LIMIT = 0.97
# Steps that are refined in each round for each kind of limit: at most, and however safe they seem.
_MAX_PEAKS, _MIN_PEAKS = 200, 4


@dataclass(frozen=True, eq=False)
class LimitSamples:
    """A segment at many instants. Loads are shares of a limit; everything is NaN out of reach."""

    time: Array
    u: Array
    margin: Array
    parallel_jacobian: Array
    speed: Array
    effort: Array
    forces: Array
    speed_load: Array
    effort_load: Array
    range_load: Array

    @cached_property
    def crossed(self) -> Mask:
        """Whether a parallel singularity lies before the next instant."""
        return np.append(crossings(self.parallel_jacobian), False)

    def merged(self, other: "LimitSamples") -> "LimitSamples":
        """Put the instants of both in order."""
        order = np.unique(np.append(self.time, other.time), return_index=True)[1]
        pairs = ([getattr(part, each.name) for part in (self, other)] for each in fields(self))
        return LimitSamples(*(np.concatenate(pair)[order] for pair in pairs))


def sample_limits(limits: Limits, segment: Segment, time: Array) -> LimitSamples:
    """Evaluate a segment at the given times."""
    robot, state = limits.robot, segment(time)
    q = solve_motors(robot.solver, state.position, return_valid=True)
    margin, a = path_margins(robot.solver, state.position)
    margin[~valid_rows(q)] = np.nan
    speed, effort = limits.speeds(state), limits.gauged.efforts(state)
    forces = limits.forces(state, effort)
    lower, upper = robot.position_limits.clip(-1e9, 1e9).T
    loads = (
        abs(speed) / limits.speed,
        limits.loads(state, effort, forces),
        abs(2 * q - lower - upper) / np.maximum(upper - lower, 1e-300),
    )
    return LimitSamples(
        time, state.position, margin, a, speed, effort, forces, *(x.max(axis=1) for x in loads)
    )


# The last step in timing a segment is the same as the check that follows it.
@lru_cache(1)
def sample_limits_refined(limits: Limits, segment: Segment) -> LimitSamples:
    """Sample a segment, then eight and 64 times more finely where a peak may pass a limit."""
    samples = sample_limits(limits, segment, segment.check_times(_SAMPLES))
    for _ in range(_REFINEMENTS):
        if not np.isfinite(samples.margin).all():
            break
        proximity = max(3 * limits.margin, 0.1) / np.maximum(samples.margin, 1e-9)
        steps = [_steps_with_peaks(samples.time, proximity, 0.0)]
        for load in (samples.speed_load, samples.effort_load, samples.range_load):
            steps.append(_steps_with_peaks(samples.time, load, max(load.max(), _TOLERANCE)))
        if not len(chosen := np.unique(np.concatenate(steps))):
            break
        finer = np.linspace(samples.time[chosen], samples.time[chosen + 1], _PARTS + 1, axis=1)
        samples = samples.merged(sample_limits(limits, segment, finer[:, 1:-1].ravel()))
    return samples


def _steps_with_peaks(time: Array, load: Array, level: float) -> Array:
    """Find the steps in which a load may peak above a level, and the few highest below it."""
    bound = peak_bounds(time, load, _TOLERANCE)
    steps = np.flatnonzero(bound > _NEAR_LIMIT)
    count = min(max(int((bound[steps] > level).sum()), _MIN_PEAKS), _MAX_PEAKS)
    return np.asarray(steps[bound[steps].argsort()[-count:]])


def geometric_violation(
    limits: Limits, samples: LimitSamples, start: float | None
) -> PkmError | None:
    """Find a violation that no timing removes. Without `start`, place it in % of the path."""
    robot = limits.robot
    unreachable = ~np.isfinite(samples.margin)
    near = samples.crossed | (samples.margin < limits.margin)
    if unreachable.any():
        index = int(unreachable.argmax())
        try:
            robot.jacobian(samples.u[index])
        except PkmError as error:
            return type(error)(f"{_when(samples, index, start)}: {error}")
    if not (near | unreachable).any():
        return None
    index = int(
        samples.crossed.argmax()
        if samples.crossed.any()
        else np.nan_to_num(samples.margin).argmin()
    )
    pose = show(samples.u[index, : len(robot.axes)])
    if samples.crossed.any():
        cause = f"crosses a parallel singularity near pose {pose}"
    else:
        kind = robot.singularity(samples.u[index], return_valid=True)[0].nearest
        cause = (
            f"is too near a {kind} singularity at pose {pose}: "
            f"its margin of {np.nan_to_num(samples.margin[index]):.2g} is under {limits.margin:g}"
        )
    return SingularityError(f"{_when(samples, index, start)}: the path {cause}")


def violation(limits: Limits, samples: LimitSamples, start: float) -> PkmError | None:
    """Find why a segment that begins at time `start` must be refused, if it must."""
    if cause := geometric_violation(limits, samples, start):
        return cause
    if not samples.effort_load.max() <= _TOLERANCE:
        index = int(samples.effort_load.argmax())
        if limits.rated:
            found = samples.effort[index], samples.speed[index], samples.forces[index]
            return overload(limits.dynamics, limits.share, _when(samples, index, start), *found)
        needs = excess(limits.robot, samples.effort[index], limits.effort)
        return LimitError(f"{_when(samples, index, start)}: {needs}")
    if not samples.speed_load.max() <= _TOLERANCE:
        index = int(samples.speed_load.argmax())
        needs = excess(limits.robot, samples.speed[index], limits.speed, ("m/s", "rad/s"))
        return LimitError(f"{_when(samples, index, start)}: {needs}")
    return None


def _when(samples: LimitSamples, index: int, start: float | None) -> str:
    if start is None:
        return f"at {samples.time[index] / samples.time[-1]:.0%} of the move"
    return f"at t = {start + samples.time[index]:.4g} s"


def clearance_violation(
    limits: Limits, segment: Segment, start: float, escape: bool
) -> LimitError | None:
    """Find a collision, or a passive joint beyond its limit, at any instant of a segment."""
    # Planned rails have detail of their own, which the breaks do not show.
    times = segment.times(160 if isinstance(segment.track, RailTrack) else 40)
    if len(segment.breaks) > 2:
        inside = np.interp(subdivide(segment.breaks, 4), segment.timing(times).position, times)
        times = np.unique((np.append(times, inside) / times[-1]).round(7)) * times[-1]

    def motion(time: Array) -> Array:
        return segment.track(segment.timing(time).position).position

    return clearances(limits.robot).violation(motion, times, start, escape)
