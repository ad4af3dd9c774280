"""Tell an exporter's placeholders from real limits, and set a pace where there are none."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array, Mask

from .solver import Solver

# One motor that could give all of the moving mass this acceleration, m/s², is not a real one.
_ABSURD_ACCELERATION = 500.0
_MODEST_ACCELERATION = 10.0


class Placeholders(NamedTuple):
    """Which motors' limits are placeholders."""

    effort: Mask
    velocity: Mask


class Pace(NamedTuple):
    """Each motor's greatest speed and acceleration, in its own units."""

    speed: Array
    acceleration: Array


def find_placeholders(solver: Solver) -> Placeholders:
    """Mark the round numbers that are far too large for the robot, unless the user gave them."""
    description, found = solver.description, []
    vouched = bool(description.family) or "all" in description.rated
    for name, lever in zip(description.motors, solver.levers, strict=True):
        joint, doubted = (
            description.joints[name],
            not (vouched or name in description.ratings.sheets),
        )
        effort, velocity = (
            doubted and f"{name}/{key}" not in description.rated and _round(getattr(joint, key))
            for key in ("effort", "velocity")
        )
        needed = _ABSURD_ACCELERATION * description.moving_mass * lever
        effort = effort and joint.effort >= max(100, needed)
        # A speed that is only high is suspect beside a placeholder effort.
        high = 10 if joint.kind == "prismatic" else 100
        found.append((effort, velocity and joint.velocity >= (high if effort else 10 * high)))
    return Placeholders(*np.array(found, bool).reshape(-1, 2).T)


@lru_cache(1)
def modest_pace(solver: Solver) -> Pace:
    """Bound the motors whose effort limits say nothing of how fast they may go.

    Such a motor's arm gets 10 m/s², and without a real speed limit one limb's length a second.
    """
    description, placeholders = solver.description, find_placeholders(solver)
    speed = np.array([description.joints[name].velocity for name in description.motors])
    efforts = np.array([description.joints[name].effort for name in description.motors])
    unrated = placeholders.effort | (np.isinf(efforts) & (not description.massless))
    unknown = (unrated | description.massless) & (placeholders.velocity | np.isinf(speed))
    return Pace(
        np.where(unknown, solver.size / solver.levers, speed),
        np.where(unrated | unknown, _MODEST_ACCELERATION / solver.levers, np.inf),
    )


def _round(limit: float) -> bool:
    """Tell 1000, 9999 and anything vast from a figure out of a data sheet."""
    if math.isinf(limit):
        return False
    return limit >= 1e6 or abs(math.remainder(math.log10(limit), 1)) < 5e-3
