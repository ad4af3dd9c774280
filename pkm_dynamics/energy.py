"""Measures of the energy that a move costs."""

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, require_finite
from pkm_core.errors import InputError, unknown

ENERGY_MEASURES = ("absolute", "non_regenerative", "copper_loss", "signed")


def power(effort: Array, speed: Array, measure: str) -> Array:
    """Sum a measure's power over the motors, which are the last axis."""
    if measure not in ENERGY_MEASURES:
        raise InputError(unknown("energy measure", measure, ENERGY_MEASURES))
    each = effort * (effort if measure == "copper_loss" else speed)
    if measure != "signed":
        each = np.maximum(each, 0) if measure == "non_regenerative" else abs(each)
    return np.asarray(each.sum(axis=-1))


def energy(
    time: ArrayLike, effort: ArrayLike, speed: ArrayLike, measure: str = "absolute"
) -> float:
    """Integrate the motors' power over time, J. Effort and speed have one row a sample.

    - "absolute": Σ |τ q̇|, as if braking cost as much as driving.
    - "non_regenerative": Σ max(τ q̇, 0), where braking is free but recovers nothing.
    - "copper_loss": Σ τ², the heat in motors whose constant is 1 N m / √W. Divide each effort by
      its own motor's constant first.
    - "signed": Σ τ q̇ (Ruiz, eq. 15), which is zero over a level, frictionless, rest-to-rest move.
    """
    times, efforts, speeds = arrays = [
        as_floats(value, name)
        for value, name in ((time, "time"), (effort, "effort"), (speed, "speed"))
    ]
    if efforts.ndim != 2 or efforts.shape != speeds.shape or times.shape != efforts.shape[:1]:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"time, effort and speed need shapes (N,), (N, m), (N, m), got {shapes}")
    for array in arrays:
        require_finite(array, "time, effort and speed")
    rate = power(efforts, speeds, measure)
    return float(np.diff(times) @ (rate[1:] + rate[:-1]) / 2)
