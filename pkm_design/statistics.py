"""Extremes, means and shares over a region. Means and shares are by volume."""

from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_dynamics import Dynamics
from pkm_kinematics import Robot

from .indices import SAFE_MARGIN, evaluate_indices, signed_margin
from .region import Cylinder, uniform_poses


class Summary(NamedTuple):
    """An index over a region. Each is None if the index has no value there."""

    min: float | None
    mean: float | None
    max: float | None


def ring_samples(robot: Robot, region: Cylinder) -> Array:
    """Sample a region out to its faces, for extremes."""
    return region.poses(robot, 8, 5)


def volume_samples(robot: Robot, region: Cylinder) -> Array:
    """Sample a region evenly, for means."""
    return uniform_poses(robot, region, 1024)


def singularity_free_fraction(robot: Robot, region: Cylinder) -> float:
    """Return the share of a region's volume that is in reach and clear of singularities."""
    poses = uniform_poses(robot, region, 2**15)
    return float((signed_margin(robot, poses) >= SAFE_MARGIN).mean())


def summarize(values: Array, on_rings: Array | None = None) -> Summary:
    """Summarise the finite values of even samples. Those `on_rings` count only as extremes."""
    even = values[np.isfinite(values)]
    known = even if on_rings is None else np.append(even, on_rings[np.isfinite(on_rings)])
    if not len(known):
        return Summary(None, None, None)
    return Summary(
        float(known.min()), float(even.mean()) if len(even) else None, float(known.max())
    )


def summarize_indices(dynamics: Dynamics, region: Cylinder) -> dict[str, Summary]:
    """Summarise every index over the reachable part of a region."""
    even, rings = (
        evaluate_indices(dynamics, samples(dynamics.robot, region))
        for samples in (volume_samples, ring_samples)
    )
    return {name: summarize(even[name], rings[name]) for name in even}
