"""Root finding for the forward kinematics."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array


class Intersection(NamedTuple):
    """Where two circles cross: along the line from the first centre, and to either side of it."""

    along: Array
    across: Array


def periodic_roots(function: Callable[[Array], Array], degree: int) -> Array:
    """Return the angles of all 2 `degree` roots of trigonometric polynomials, one a row.

    Complex roots are included: a pair of them marks where the polynomial comes nearest to zero.
    """
    count = 2 * degree + 1
    samples = np.nan_to_num(function(np.arange(count)[None] * (2 * np.pi / count)), posinf=0)
    coefficients = np.fft.fftshift(np.fft.fft(samples), axes=-1)[:, ::-1]
    floor = 1e-13 * abs(coefficients).max(axis=-1, keepdims=True) + 1e-300
    leading = np.where(abs(coefficients[:, :1]) > floor, coefficients[:, :1], floor)
    companion = np.zeros((len(samples), 2 * degree, 2 * degree), complex)
    companion[:, 0] = np.nan_to_num(-coefficients[:, 1:] / leading)
    companion[:, 1:, :-1] = np.eye(2 * degree - 1)
    return np.asarray(np.angle(np.linalg.eigvals(companion)))


def intersect_circles(distance: Array, first: float | Array, second: float | Array) -> Intersection:
    """Intersect two circles of these radii, whose centres are `distance` apart."""
    along = (distance**2 + first**2 - second**2) / (2 * np.maximum(distance, 1e-12))
    return Intersection(along, np.sqrt(np.maximum(first**2 - along**2, 0)))
