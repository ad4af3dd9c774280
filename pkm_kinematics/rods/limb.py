"""The one limb that all closed forms share, as a row of a table.

An arm of length l turns by q about a pivot P, which a rail may move by ζ. A rod of length L joins
its elbow A to the anchor B on the plate, which moves by p and turns by t:

    P = pivot + ζ rail
    A = P + l (cos ψ along + sin ψ across),    ψ = q - offset
    B = p + fixed + cos t swept + sin t (z × swept) + t slide

A Delta's anchors are fixed, a planar robot's are swept, and two of the I4R's slide.
`along` points from the pivot to the anchor at home, which puts the angle's cut behind the motor.
"""

import math

from pkm_core.arrays import Array
from pkm_core.jit import helper

from .vectors import Vector, add, at, dot, mix, sub, times

# Columns that start a vector.
PIVOT, RAIL, ALONG, ACROSS, FIXED, SWEPT, SLIDE = range(0, 21, 3)
# Columns of one number. BRANCH is the elbow's side, ±1. RAIL_INDEX counts the rails, or is -1.
ARM, ROD, OFFSET, BRANCH, RAIL_INDEX, LOWER, UPPER, RAIL_LOWER, RAIL_UPPER = range(21, 30)
COLUMNS = 30


@helper
def split(u: Array, row: int, translations: int, turns: int) -> tuple[Vector, float]:
    """Read the plate's translation and turn, or their rates, from coordinates."""
    z = u[row, 2] if translations == 3 else 0.0
    return (u[row, 0], u[row, 1], z), u[row, translations] if turns else 0.0


@helper
def phase(turn: float) -> tuple[float, float, float]:
    """Return t, cos t and sin t."""
    if turn == 0.0:
        return 0.0, 1.0, 0.0
    if not math.isfinite(turn):
        return math.nan, math.nan, math.nan
    return turn, math.cos(turn), math.sin(turn)


@helper
def rail_value(limbs: Array, i: int, values: Array, row: int, first: int) -> float:
    """Read a limb's rail from a row whose rails start at column `first`; zero if it has none."""
    index = int(limbs[i, RAIL_INDEX])
    return float(values[row, first + index]) if index >= 0 else 0.0


@helper
def anchor(
    limbs: Array, i: int, p: Vector, turn: tuple[float, float, float], turns: int
) -> tuple[Vector, Vector, Vector]:
    """Return B and its first two derivatives by t."""
    point = add(p, at(limbs, i, FIXED))
    if not turns:
        return point, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    t, cos, sin = turn
    x, y = limbs[i, SWEPT], limbs[i, SWEPT + 1]
    swept = (cos * x - sin * y, sin * x + cos * y, 0.0)
    slide = at(limbs, i, SLIDE)
    point = add(point, mix(1.0, swept, t, slide))
    return point, add((-swept[1], swept[0], 0.0), slide), times(-1.0, swept)


@helper
def pivot(limbs: Array, i: int, rail: float) -> Vector:
    """Return P."""
    return mix(1.0, at(limbs, i, PIVOT), rail, at(limbs, i, RAIL))


@helper
def arm_vectors(limbs: Array, i: int, cos: float, sin: float) -> tuple[Vector, Vector]:
    """Return A - P and its derivative by q."""
    length, along, across = limbs[i, ARM], at(limbs, i, ALONG), at(limbs, i, ACROSS)
    cos, sin = length * cos, length * sin
    return mix(cos, along, sin, across), mix(-sin, along, cos, across)


@helper
def solve_elbow(limbs: Array, i: int, reach: Vector) -> tuple[float, float]:
    """Return cos ψ and sin ψ that put the elbow a rod's length from B = P + reach, or NaN."""
    a, b = dot(reach, at(limbs, i, ALONG)), dot(reach, at(limbs, i, ACROSS))
    arm, rod = limbs[i, ARM], limbs[i, ROD]
    square = a * a + b * b
    projection = (dot(reach, reach) + arm * arm - rod * rod) / (2.0 * arm)
    discriminant = square - projection * projection
    if not (discriminant >= 0.0 and square > 0.0):
        return math.nan, math.nan
    height = limbs[i, BRANCH] * math.sqrt(discriminant)
    return (projection * a - height * b) / square, (projection * b + height * a) / square


@helper
def posture(limbs: Array, i: int, point: Vector, rail: float) -> tuple[Vector, Vector, Vector]:
    """Return A - P, its derivative by q, and B - A, for an anchor at `point`."""
    reach = sub(point, pivot(limbs, i, rail))
    cos, sin = solve_elbow(limbs, i, reach)
    arm, tangent = arm_vectors(limbs, i, cos, sin)
    return arm, tangent, sub(reach, arm)


@helper
def per(numerator: float, denominator: float) -> float:
    """Divide, with NaN for a zero denominator whether compiled or not."""
    return numerator / denominator if denominator != 0.0 else math.nan
