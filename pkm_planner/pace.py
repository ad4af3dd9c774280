"""Time moves for which the effort limits set no pace: placeholders, or links without masses."""

import numpy as np

from pkm_dynamics import Dynamics
from pkm_kinematics.ratings import find_placeholders, modest_pace

from .limits import Limits
from .segments import Segment

_HEADROOM = 1 + 1e-6


def efforts_set_pace(dynamics: Dynamics) -> bool:
    """Tell whether a time-optimal move would mean anything."""
    return not (dynamics.massless or find_placeholders(dynamics.robot.solver).effort.all())


def least_duration(limits: Limits, segment: Segment) -> float:
    """Return the least time in which a segment keeps the speed limits and the modest pace."""
    robot, pace = limits.robot, modest_pace(limits.robot.solver)
    state = segment(segment.check_times(2000))
    speeds = limits.speeds(state)
    change = robot.jacobian_derivative(state.position, state.velocity)
    accelerations = np.einsum("nij,nj->ni", change, state.velocity)
    accelerations += np.einsum("nij,nj->ni", robot.jacobian(state.position), state.acceleration)
    factor = max(
        (abs(speeds) / np.minimum(pace.speed, limits.speed)).max(),
        np.sqrt((abs(accelerations) / pace.acceleration).max()),
    )
    return float(segment.duration * factor * _HEADROOM)


def at_modest_pace(limits: Limits, segment: Segment) -> Segment:
    """Slow a segment down, if a motor has no real limit that would."""
    if np.isinf(modest_pace(limits.robot.solver).acceleration).all():
        return segment
    return segment.with_duration(max(segment.duration, least_duration(limits, segment)))
