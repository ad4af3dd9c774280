"""Check a segment for reach, singularities and limits, between its samples too."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array, Mask, show
from pkm_core.errors import LimitError, PkmError, SingularityError
from pkm_dynamics.dynamics import excess
from pkm_kinematics.singularity import crossings

from .limits import Limits
from .segments import Segment

_TOLERANCE = 1 + 1e-9
_SAMPLES = 400
_REFINEMENTS = 2
_MAX_PEAKS = 200  # refined in each round, for each kind of limit


@dataclass(frozen=True, eq=False)
class LimitSamples:
    """A segment at many instants. Loads are shares of a limit; everything is NaN out of reach."""

    time: Array
    u: Array
    margin: Array
    crossed: Mask
    """Whether a parallel singularity lies before the next instant."""
    speed: Array
    effort: Array
    speed_load: Array
    effort_load: Array
    range_load: Array


def sample_limits(limits: Limits, segment: Segment, time: Array) -> LimitSamples:
    """Evaluate a segment at the given times."""
    robot, state = limits.robot, segment(time)
    margin = robot.singularity(state.position, return_valid=True)[0].margin
    crossed = np.append(crossings(robot.solver.velocity_matrices(state.position)[0]), False)
    speed, effort = limits.speeds(state), limits.efforts(state)
    q, _ = robot.inverse_kinematics(state.position, return_valid=True)
    lower, upper = robot.position_limits.clip(-1e9, 1e9).T
    loads = (
        abs(speed) / limits.speed,
        abs(effort) / limits.effort,
        abs(2 * q - lower - upper) / np.maximum(upper - lower, 1e-300),
    )
    return LimitSamples(
        time, state.position, margin, crossed, speed, effort, *(x.max(axis=1) for x in loads)
    )


def sample_limits_refined(limits: Limits, segment: Segment) -> LimitSamples:
    """Sample a segment, then eight and 64 times more finely around the peaks near a limit."""
    samples = sample_limits(limits, segment, segment.check_times(_SAMPLES))
    for _ in range(_REFINEMENTS):
        if not np.isfinite(samples.margin).all():
            break
        proximity = max(3 * limits.margin, 0.1) / np.maximum(samples.margin, 1e-9)
        peaks = np.zeros(len(samples.time), bool)
        for load in (samples.speed_load, samples.effort_load, samples.range_load, proximity):
            padded_load = np.pad(load, 1)
            maxima = np.flatnonzero(
                (load > 0.97) & (load > padded_load[:-2] * _TOLERANCE) & (load >= padded_load[2:])
            )
            peaks[maxima[load[maxima].argsort()[-_MAX_PEAKS:]]] = True
        if not peaks.any():
            break
        padded = np.pad(samples.time, 1, mode="edge")
        finer = np.linspace(padded[:-2][peaks], padded[2:][peaks], 17)
        samples = sample_limits(limits, segment, np.unique(np.append(samples.time, finer)))
    return samples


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
