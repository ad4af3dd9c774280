"""From the plate to the motors: positions, Jacobians and the limbs' postures."""

import math

from ..arrays import Array
from ..jit import helper, kernel
from .limb import (
    ACROSS,
    BRANCH,
    LOWER,
    OFFSET,
    RAIL,
    RAIL_INDEX,
    RAIL_LOWER,
    RAIL_UPPER,
    UPPER,
    anchor,
    arm_vectors,
    per,
    phase,
    pivot,
    posture,
    rail_value,
    solve_elbow,
    split,
)
from .vectors import Vector, at, dot, mix, sub, times


@helper
def put_row(
    out: Array, n: int, i: int, rod: Vector, turn: float, translations: int, turns: int
) -> None:
    """Write the pose columns of a limb's row."""
    out[n, i, 0], out[n, i, 1] = rod[0], rod[1]
    if translations == 3:
        out[n, i, 2] = rod[2]
    if turns:
        out[n, i, translations] = turn


@helper
def put_jacobian_row(
    out: Array, n: int, i: int, limbs: Array, row: Vector, swept: Vector, shape: tuple[int, int]
) -> None:
    """Write dq/du of a limb and of its rail, given dq/dB as `row` and dB/dt as `swept`."""
    translations, turns = shape
    axes, count, index = translations + turns, len(limbs), int(limbs[i, RAIL_INDEX])
    put_row(out, n, i, row, dot(row, swept), translations, turns)
    for column in range(axes, out.shape[2]):
        out[n, i, column] = 0.0
    if index >= 0:
        out[n, i, axes + index] = -dot(row, at(limbs, i, RAIL))
        for column in range(out.shape[2]):
            out[n, count + index, column] = 1.0 if column == axes + index else 0.0


@helper
def motor_angle(limbs: Array, i: int, reach: Vector, cos: float, sin: float) -> float:
    """Return q. The elbow lies within half a turn of `reach`, which picks atan2's sheet."""
    angle, branch = math.atan2(sin, cos), limbs[i, BRANCH]
    if branch * angle < 0.0 < branch * dot(reach, at(limbs, i, ACROSS)):
        angle += branch * 2.0 * math.pi
    return float(angle + limbs[i, OFFSET])


@helper
def within_range(limbs: Array, i: int, reach: Vector, cos: float, sin: float, rail: float) -> bool:
    """Check a limb's limits. Most poses pass without the cost of an arctangent."""
    if limbs[i, RAIL_INDEX] >= 0 and not limbs[i, RAIL_LOWER] <= rail <= limbs[i, RAIL_UPPER]:
        return False
    branch, lower, upper = limbs[i, BRANCH], limbs[i, LOWER], limbs[i, UPPER]
    middle = limbs[i, OFFSET] + branch * math.pi / 2
    if branch * sin > 0.0 and lower <= middle - math.pi / 2 and middle + math.pi / 2 <= upper:
        return True
    return bool(lower <= motor_angle(limbs, i, reach, cos, sin) <= upper)


@kernel
def inverse(
    limbs: Array, translations: int, turns: int, u: Array, q: Array, jacobian: Array
) -> int:
    """Implement `Solver.inverse`."""
    count, axes, failures = len(limbs), translations + turns, 0
    for n in range(len(u)):
        p, t = split(u, n, translations, turns)
        turn, valid = phase(t), True
        for i in range(count):
            point, swept, _ = anchor(limbs, i, p, turn, turns)
            rail = rail_value(limbs, i, u, n, axes)
            reach = sub(point, pivot(limbs, i, rail))
            cos, sin = solve_elbow(limbs, i, reach)
            q[n, i] = motor_angle(limbs, i, reach, cos, sin)
            valid &= limbs[i, LOWER] <= q[n, i] <= limbs[i, UPPER]
            if limbs[i, RAIL_INDEX] >= 0:
                q[n, count + int(limbs[i, RAIL_INDEX])] = rail
                valid &= limbs[i, RAIL_LOWER] <= rail <= limbs[i, RAIL_UPPER]
            if jacobian.shape[2]:
                arm, tangent = arm_vectors(limbs, i, cos, sin)
                rod = sub(reach, arm)
                gain = per(1.0, dot(rod, tangent))
                valid &= math.isfinite(gain)
                shape = translations, turns
                put_jacobian_row(jacobian, n, i, limbs, times(gain, rod), swept, shape)
        if not valid:
            failures += 1
            for i in range(q.shape[1]):
                q[n, i] = math.nan
                for column in range(jacobian.shape[2]):
                    jacobian[n, i, column] = math.nan
    return failures


@kernel
def postures(limbs: Array, translations: int, turns: int, u: Array, out: Array) -> int:
    """Fill (N, limbs, 4, 3) with A - P, dA/dq, B - A and dB/dt."""
    for n in range(len(u)):
        p, t = split(u, n, translations, turns)
        turn = phase(t)
        for i in range(len(limbs)):
            point, swept, _ = anchor(limbs, i, p, turn, turns)
            rail = rail_value(limbs, i, u, n, translations + turns)
            arm, tangent, rod = posture(limbs, i, point, rail)
            for k in range(3):
                out[n, i, 0, k], out[n, i, 1, k] = arm[k], tangent[k]
                out[n, i, 2, k], out[n, i, 3, k] = rod[k], swept[k]
    return 0


@kernel
def jacobian_derivative(
    limbs: Array, translations: int, turns: int, u: Array, velocity: Array, out: Array
) -> int:
    """Differentiate the rows r / (r · w), with r = B - A and w = dA/dq. `out` starts as zeros."""
    axes = translations + turns
    for n in range(len(u)):
        p, t = split(u, n, translations, turns)
        p_rate, t_rate = split(velocity, n, translations, turns)
        turn = phase(t)
        for i in range(len(limbs)):
            point, swept, curved = anchor(limbs, i, p, turn, turns)
            arm, tangent, rod = posture(limbs, i, point, rail_value(limbs, i, u, n, axes))
            rail = at(limbs, i, RAIL)
            reach_rate = mix(1.0, p_rate, t_rate, swept)
            reach_rate = mix(1.0, reach_rate, -rail_value(limbs, i, velocity, n, axes), rail)
            gain = per(1.0, dot(rod, tangent))
            q_rate = gain * dot(rod, reach_rate)
            rod_rate = mix(1.0, reach_rate, -q_rate, tangent)
            gain_rate = -gain * gain * (dot(rod_rate, tangent) - q_rate * dot(rod, arm))
            row_rate = mix(gain, rod_rate, gain_rate, rod)
            by_turn = dot(row_rate, swept) + gain * t_rate * dot(rod, curved)
            put_row(out, n, i, row_rate, by_turn, translations, turns)
            if limbs[i, RAIL_INDEX] >= 0:
                out[n, i, axes + int(limbs[i, RAIL_INDEX])] = -dot(row_rate, rail)
    return 0
