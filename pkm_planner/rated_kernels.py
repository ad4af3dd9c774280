"""The fastest timing under limits that change with speed, or that bound a force's length.

This is Pham and Pham's reachability analysis. Such limits are not linear in the squared rate x, so
each step finds x by bisection, and the path acceleration a in closed form.
"""

import math
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel, subroutine

# Of a load at rate r: INERTIAL a + CENTRIFUGAL r² + VISCOUS r + DRY + STATIC.
INERTIAL, CENTRIFUGAL, VISCOUS, DRY, STATIC = range(5)


class RatedTables(NamedTuple):
    """A track's loads at N points, and their limits."""

    facets: Array
    """(N, facets, 5): the terms of the force along each facet's normal."""
    weights: Array
    """(N, facets, motors): what a unit of each motor's effort adds to that."""
    gains: Array
    """(N, motors): the motors' speeds at a rate of one."""
    curves: Array
    """(motors, 2, points): speeds, and the efforts allowed there."""
    bounds: Array
    """(2, motors): the lower and the upper efforts at rest."""
    forces: Array
    """(N, joints, 3, 5): the terms of each joint's force, over its limit."""


@subroutine
def _allowed(curves: Array, motor: int, speed: float) -> float:
    for p in range(curves.shape[2]):
        if speed < curves[motor, 0, p]:
            if p == 0:
                return float(curves[motor, 1, 0])
            left, right = curves[motor, 0, p - 1], curves[motor, 0, p]
            rise = curves[motor, 1, p] - curves[motor, 1, p - 1]
            return float(curves[motor, 1, p - 1] + rise * (speed - left) / (right - left))
    return float(curves[motor, 1, curves.shape[2] - 1])


@subroutine
def _narrow(
    tables: RatedTables, n: int, x: float, step: float, rate: float, reach: Array, span: Array
) -> None:
    """Narrow the interval `span` of a by the limits at point n, where r² is x + step a.

    The curves and viscous friction are taken at `rate`.
    """
    facets, weights, gains, curves, bounds, forces = tables
    for i in range(len(reach)):
        reach[i] = _allowed(curves, i, gains[n, i] * rate)
    for f in range(facets.shape[1]):
        slope = facets[n, f, INERTIAL] + step * facets[n, f, CENTRIFUGAL]
        fixed = facets[n, f, CENTRIFUGAL] * x + facets[n, f, VISCOUS] * rate
        low = high = -(fixed + facets[n, f, DRY] + facets[n, f, STATIC])
        for i in range(len(reach)):
            first = weights[n, f, i] * max(bounds[0, i], -reach[i])
            second = weights[n, f, i] * min(bounds[1, i], reach[i])
            low, high = low + min(first, second), high + max(first, second)
        if abs(slope) > 1e-100:
            span[0] = max(span[0], min(low / slope, high / slope))
            span[1] = min(span[1], max(low / slope, high / slope))
        elif low > 0.0 or high < 0.0:
            span[0] = math.inf
    for j in range(forces.shape[1]):
        square, mixed, room = 1e-200, 0.0, 1.0
        for k in range(3):
            slope = forces[n, j, k, INERTIAL] + step * forces[n, j, k, CENTRIFUGAL]
            fixed = forces[n, j, k, CENTRIFUGAL] * x + forces[n, j, k, VISCOUS] * rate
            fixed += forces[n, j, k, DRY] + forces[n, j, k, STATIC]
            square, mixed, room = square + slope**2, mixed + slope * fixed, room - fixed**2
        discriminant = mixed**2 + square * room
        if discriminant < 0.0:
            span[0] = math.inf
        else:
            span[0] = max(span[0], (-mixed - math.sqrt(discriminant)) / square)
            span[1] = min(span[1], (-mixed + math.sqrt(discriminant)) / square)


@subroutine
def _step(
    tables: RatedTables, n: int, x: float, step: float, cap: float, reach: Array, span: Array
) -> bool:
    """Fill in the accelerations from x at point n to at most `cap` at the next, if any."""
    span[0], span[1] = -x / step, (cap - x) / step
    _narrow(tables, n, x, 0.0, math.sqrt(x), reach, span)
    if not span[0] <= span[1]:
        return False
    # Curves never rise, so this rate is on the safe side unless the motion speeds up.
    _narrow(tables, n + 1, x, step, math.sqrt(max(min(x, x + step * span[1]), 0.0)), reach, span)
    return bool(span[0] <= span[1])


@kernel
def fastest_rates(tables: RatedTables, grid: Array, max_rate: Array) -> Array:
    """Return the rates of the fastest motion from rest to rest, within limits at every point."""
    count, reach, span = len(grid), np.empty(tables.gains.shape[1]), np.empty(2)
    x = np.zeros(count)
    for n in range(count - 2, 0, -1):  # the highest x from which the motion can still stop
        step, low, high = 2 * (grid[n + 1] - grid[n]), 0.0, max_rate[n]
        for _ in range(60):
            rate = (low + high) / 2
            if _step(tables, n, rate * rate, step, x[n + 1], reach, span):
                low = rate
            else:
                high = rate
        x[n] = low * low
    for n in range(count - 2):
        step = 2 * (grid[n + 1] - grid[n])
        _step(tables, n, x[n], step, x[n + 1], reach, span)
        highest = max(x[n] + step * span[1], 0.0)
        low, high = min(x[n], highest), highest
        for _ in range(30 if high > low else 0):  # speeding up meets a lower curve at the far end
            middle = (low + high) / 2
            span[0], span[1] = -math.inf, math.inf
            _narrow(tables, n + 1, x[n], step, math.sqrt(middle), reach, span)
            if middle <= x[n] + step * span[1]:
                low = middle
            else:
                high = middle
        x[n + 1] = low
    return np.sqrt(x)
