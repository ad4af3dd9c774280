"""Check a leg for reach, singularities and limits, between its samples too."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array, Mask, show
from pkm_core.errors import LimitError, PkmError, SingularityError
from pkm_dynamics.dynamics import excess
from pkm_kinematics.singularity import crossings

from .legs import Leg
from .limits import Limits

_SLACK = 1 + 1e-9
_REFINEMENTS = 2


@dataclass(frozen=True, eq=False)
class Survey:
    """A leg at many instants. Loads are shares of a limit; everything is NaN out of reach."""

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


def survey(limits: Limits, leg: Leg, time: Array) -> Survey:
    """Evaluate a leg at the given times."""
    robot, state = limits.robot, leg(time)
    margin = robot.singularity(state[0], return_valid=True)[0].margin
    crossed = np.append(crossings(robot.solver.velocity_matrices(state[0])[0]), False)
    speed, effort = limits.speeds(state), limits.efforts(state)
    q, _ = robot.inverse_kinematics(state[0], return_valid=True)
    lower, upper = robot.position_limits.clip(-1e9, 1e9).T
    loads = (
        abs(speed) / limits.speed,
        abs(effort) / limits.effort,
        abs(2 * q - lower - upper) / np.maximum(upper - lower, 1e-300),
    )
    return Survey(time, state[0], margin, crossed, speed, effort, *(x.max(axis=1) for x in loads))


def sample_limits_closely(limits: Limits, leg: Leg) -> Survey:
    """Survey a leg, then look eight and 64 times closer around the peaks near a limit."""
    samples, most = (400, 200)
    found = survey(limits, leg, leg.probes(samples))
    for _ in range(_REFINEMENTS):
        if not np.isfinite(found.margin).all():
            break
        nearness = max(3 * limits.margin, 0.1) / np.maximum(found.margin, 1e-9)
        peaks = np.zeros(len(found.time), bool)
        for load in (found.speed_load, found.effort_load, found.range_load, nearness):
            around = np.pad(load, 1)
            tops = np.flatnonzero(
                (load > 0.97) & (load > around[:-2] * _SLACK) & (load >= around[2:])
            )
            peaks[tops[load[tops].argsort()[-most:]]] = True
        if not peaks.any():
            break
        padded = np.pad(found.time, 1, mode="edge")
        closer = np.linspace(padded[:-2][peaks], padded[2:][peaks], 17)
        found = survey(limits, leg, np.unique(np.append(found.time, closer)))
    return found


def geometric_fault(limits: Limits, found: Survey, start: float | None) -> PkmError | None:
    """Find what no timing can mend. Without a `start` time, places are shares of the path."""
    robot = limits.robot
    lost = ~np.isfinite(found.margin)
    near = found.crossed | (found.margin < limits.margin)
    if lost.any():
        index = int(lost.argmax())
        try:
            robot.jacobian(found.u[index])
        except PkmError as error:
            return type(error)(f"{_when(found, index, start)}: {error}")
    if not (near | lost).any():
        return None
    index = int(
        found.crossed.argmax() if found.crossed.any() else np.nan_to_num(found.margin).argmin()
    )
    pose = show(found.u[index, : len(robot.axes)])
    if found.crossed.any():
        cause = f"crosses a parallel singularity near pose {pose}"
    else:
        kind = robot.singularity(found.u[index], return_valid=True)[0].nearest
        cause = (
            f"is too near a {kind} singularity at pose {pose}: "
            f"its margin of {np.nan_to_num(found.margin[index]):.2g} is under {limits.margin:g}"
        )
    return SingularityError(f"{_when(found, index, start)}: the path {cause}")


def fault(limits: Limits, found: Survey, start: float) -> PkmError | None:
    """Find why a leg that begins at time `start` must be refused, if it must."""
    if cause := geometric_fault(limits, found, start):
        return cause
    if not found.effort_load.max() <= _SLACK:
        index = int(found.effort_load.argmax())
        needs = excess(limits.robot, found.effort[index], limits.effort)
        return LimitError(f"{_when(found, index, start)}: {needs}")
    if not found.speed_load.max() <= _SLACK:
        index = int(found.speed_load.argmax())
        needs = excess(limits.robot, found.speed[index], limits.speed, ("m/s", "rad/s"))
        return LimitError(f"{_when(found, index, start)}: {needs}")
    return None


def _when(found: Survey, index: int, start: float | None) -> str:
    if start is None:
        return f"at {found.time[index] / found.time[-1]:.0%} of the move"
    return f"at t = {start + found.time[index]:.4g} s"
