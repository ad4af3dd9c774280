"""Gravity as users give it: a switch, a strength or a vector."""

import logging
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pkm_core.arrays import Array, as_floats, as_vector, require_moderate
from pkm_core.errors import InputError

from .model import GRAVITY

Gravity: TypeAlias = bool | float | tuple[float, ...]
"""The Earth's or none; m/s² along -z; or a vector in the base frame. Only none is false."""


def checked_gravity(value: ArrayLike) -> Gravity:
    """Return the setting in its plain form, or raise InputError."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int) and value == 1:
        # Released programs may write 1 for True.
        logging.getLogger("pkm").warning("gravity=1 is read as True; write 1.0 for 1 m/s²")
        return True
    given = as_floats(value, "gravity")
    if given.ndim == 0 and not 0 <= given < np.inf:
        raise InputError(
            f"gravity must be True, False, its strength along -z in m/s², or a vector such as "
            f"(0, 0, {-GRAVITY}); got {value!r:.40}"
        )
    require_moderate(given.ravel(), "gravity")
    if given.ndim == 0:
        return float(given)
    vector = as_vector(given, "gravity", ("x", "y", "z"))
    return tuple(vector.tolist()) if vector.any() else 0.0


def gravity_vector(value: ArrayLike) -> Array:
    """Return the acceleration of free fall in the base frame, m/s²."""
    gravity = checked_gravity(value)
    if isinstance(gravity, tuple):
        return np.array(gravity)
    return np.array([0, 0, 0.0 - (GRAVITY if gravity is True else gravity)])
