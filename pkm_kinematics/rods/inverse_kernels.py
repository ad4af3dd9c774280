"""From the plate to the motors: positions, Jacobians and the limbs' postures."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel, helper, kernel

from .arctangent import angle_of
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

# `inverse` works on this many samples at a time, with each quantity in a row of its own.
_BLOCK = 160
_X, _Y, _Z, _TURN, _COS, _SIN, _RAIL = range(7)
_ELBOW_COS, _ELBOW_SIN, _ACROSS, _ANGLE = range(7, 11)
_BY_X, _BY_Y, _BY_Z, _BY_TURN, _BY_RAIL, _BAD = range(11, 17)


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
def put_rail_columns(out: Array, n: int, i: int, limbs: Array, by_rail: float, axes: int) -> None:
    """Write the rail columns of a limb's row of J, and its rail's own row if it has one."""
    own = int(limbs[i, RAIL_INDEX])
    for column in range(axes, out.shape[2]):
        out[n, i, column] = by_rail if column == axes + own else 0.0
    for column in range(out.shape[2] if own >= 0 else 0):
        out[n, len(limbs) + own, column] = 1.0 if column == axes + own else 0.0


@helper
def motor_angle(limbs: Array, i: int, across: float, cos: float, sin: float) -> float:
    """Return q. The elbow lies within half a turn of B, whose side `across` picks the sheet."""
    angle, branch = angle_of(cos, sin), limbs[i, BRANCH]
    wrapped = (branch * angle < 0.0) & (branch * across > 0.0)
    return float(angle + (branch * 2.0 * math.pi if wrapped else 0.0) + limbs[i, OFFSET])


@helper
def _surely_within(limbs: Array, i: int, sin: float) -> bool:
    """Tell that the elbow is in its usual half turn, and that the limits allow all of that."""
    branch = limbs[i, BRANCH]
    middle = limbs[i, OFFSET] + branch * math.pi / 2
    wide = (limbs[i, LOWER] <= middle - math.pi / 2) & (middle + math.pi / 2 <= limbs[i, UPPER])
    return bool(wide & (branch * sin > 0.0))


@helper
def within_range(limbs: Array, i: int, reach: Vector, cos: float, sin: float, rail: float) -> bool:
    """Check a limb's limits. Most poses pass without the cost of an arctangent."""
    if limbs[i, RAIL_INDEX] >= 0 and not limbs[i, RAIL_LOWER] <= rail <= limbs[i, RAIL_UPPER]:
        return False
    if _surely_within(limbs, i, sin):
        return True
    angle = motor_angle(limbs, i, dot(reach, at(limbs, i, ACROSS)), cos, sin)
    return bool(limbs[i, LOWER] <= angle <= limbs[i, UPPER])


@helper
def _solve_limb(limbs: Array, i: int, turns: int, rows: Array, size: int, rates: bool) -> None:
    """Solve one limb for a block. No loop has a branch, so the compiler vectorises them."""
    for n in range(size):
        p, turn = (
            (rows[_X, n], rows[_Y, n], rows[_Z, n]),
            (rows[_TURN, n], rows[_COS, n], rows[_SIN, n]),
        )
        point, swept, _ = anchor(limbs, i, p, turn, turns)
        reach = sub(point, pivot(limbs, i, rows[_RAIL, n]))
        cos, sin = solve_elbow(limbs, i, reach)
        rows[_ELBOW_COS, n], rows[_ELBOW_SIN, n] = cos, sin
        rows[_ACROSS, n] = dot(reach, at(limbs, i, ACROSS))
        if rates:
            arm, tangent = arm_vectors(limbs, i, cos, sin)
            rod = sub(reach, arm)
            gain = per(1.0, dot(rod, tangent))
            rows[_BAD, n] += 0.0 if abs(gain) < math.inf else 1.0
            row = rows[_BY_X, n], rows[_BY_Y, n], rows[_BY_Z, n] = times(gain, rod)
            rows[_BY_TURN, n], rows[_BY_RAIL, n] = dot(row, swept), -dot(row, at(limbs, i, RAIL))


@helper
def _find_angles(limbs: Array, i: int, rows: Array, size: int, wanted: bool) -> None:
    """Check one limb's limits for a block, by its angles if they are `wanted` or there is doubt."""
    if not wanted:
        sure = 0
        for n in range(size):
            sure += _surely_within(limbs, i, rows[_ELBOW_SIN, n])
        if sure == size:
            return
    # Apart from `_solve_limb`, this loop is short enough for the processor to overlap its turns.
    for n in range(size):
        angle = motor_angle(limbs, i, rows[_ACROSS, n], rows[_ELBOW_COS, n], rows[_ELBOW_SIN, n])
        rows[_ANGLE, n] = angle
        rows[_BAD, n] += 0.0 if (limbs[i, LOWER] <= angle) & (angle <= limbs[i, UPPER]) else 1.0


@helper
def _inverse_block(
    limbs: Array,
    shape: tuple[int, int],
    rails: int,
    rows: Array,
    u: Array,
    q: Array,
    jacobian: Array,
) -> int:
    """Solve the samples of `u`, which fit in `rows`."""
    (translations, turns), count, size, failures = shape, len(limbs), len(u), 0
    axes, angles, rates = translations + turns, q.shape[1] > 0, jacobian.shape[2] > 0
    for n in range(size):
        (rows[_X, n], rows[_Y, n], rows[_Z, n]), t = split(u, n, translations, turns)
        rows[_TURN, n], rows[_COS, n], rows[_SIN, n] = phase(t)
        rows[_RAIL, n] = rows[_BAD, n] = 0.0
    for i in range(count):
        for n in range(size if rails else 0):
            rows[_RAIL, n] = rail_value(limbs, i, u, n, axes)
        if rates:
            _solve_limb(limbs, i, turns, rows, size, True)
            for n in range(size):
                row = rows[_BY_X, n], rows[_BY_Y, n], rows[_BY_Z, n]
                put_row(jacobian, n, i, row, rows[_BY_TURN, n], translations, turns)
        else:
            _solve_limb(limbs, i, turns, rows, size, False)
        _find_angles(limbs, i, rows, size, angles)
        for n in range(size if angles else 0):
            q[n, i] = rows[_ANGLE, n]
        own = int(limbs[i, RAIL_INDEX])
        for n in range(size if rails else 0):
            if own >= 0 and angles:
                q[n, count + own] = rows[_RAIL, n]
            if own >= 0:
                rows[_BAD, n] += not limbs[i, RAIL_LOWER] <= rows[_RAIL, n] <= limbs[i, RAIL_UPPER]
            if rates:
                put_rail_columns(jacobian, n, i, limbs, rows[_BY_RAIL, n], axes)
    for n in range(size):
        if rows[_BAD, n]:
            failures += 1
            for i in range(q.shape[1]):
                q[n, i] = math.nan
            for i in range(jacobian.shape[1]):
                for column in range(jacobian.shape[2]):
                    jacobian[n, i, column] = math.nan
    return failures


@kernel
def inverse(
    limbs: Array, translations: int, turns: int, u: Array, q: Array, jacobian: Array
) -> int:
    """Implement `Solver.inverse`. A Delta's sizes are given as constants, which is faster."""
    rows, rails, failures = np.empty((_BAD + 1, _BLOCK)), u.shape[1] - translations - turns, 0
    for first in range(0, len(u), _BLOCK):
        block = u[first : first + _BLOCK], q[first:], jacobian[first:]
        if u.shape[1] == translations == 3:
            failures += _inverse_block(limbs, (3, 0), 0, rows, *block)
        else:
            failures += _inverse_block(limbs, (translations, turns), rails, rows, *block)
    return failures


@brief_kernel
def inverse_one(limbs: Array, translations: int, turns: int, pose: Array, q: Array) -> bool:
    """Implement `Solver.inverse_one`."""
    p, t = split(pose[None], 0, translations, turns)
    turn, valid = phase(t), True
    for i in range(len(limbs)):
        reach = sub(anchor(limbs, i, p, turn, turns)[0], pivot(limbs, i, 0.0))
        cos, sin = solve_elbow(limbs, i, reach)
        q[i] = motor_angle(limbs, i, dot(reach, at(limbs, i, ACROSS)), cos, sin)
        valid &= limbs[i, LOWER] <= q[i] <= limbs[i, UPPER]
    return valid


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
