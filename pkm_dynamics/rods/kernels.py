"""Closed-form dynamics of the limbs in `pkm_kinematics.rods.limb`, by virtual work.

A slender rod with ends A and B has the kinetic energy ½ (m_AA Ȧ² + 2 m_AB Ȧ·Ḃ + m_BB Ḃ²). Corbel's
lumped model is the case m_AB = 0, so both models share this code. m_BB moves with the plate.
"""

import math

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel
from pkm_kinematics.rods.inverse_kernels import put_rail_columns, put_row, within_range
from pkm_kinematics.rods.limb import (
    ARM,
    RAIL,
    RAIL_INDEX,
    anchor,
    arm_vectors,
    per,
    phase,
    pivot,
    rail_value,
    solve_elbow,
    split,
)
from pkm_kinematics.rods.vectors import Vector, add, at, dot, mix, sub, times

from .. import model

# A limb's row. The arm's first moment is MOMENT (A - P) + SIDE_MOMENT dA/dq.
CARRIED, INERTIA, MOMENT, SIDE_MOMENT, M_AA, M_AB = range(6)
DAMPING, DRY, RAIL_DAMPING, RAIL_DRY = range(6, 10)
# The last row is the plate's. Its first moments are split like an anchor. LIFT is minus gravity.
PLATE_MASS, PLATE_INERTIA, SWEPT_MOMENT, SLIDE_MOMENT, LIFT = 0, 1, 2, 5, 8
COLUMNS = 11

friction = helper(model.friction)


@helper
def _column(vector: Vector, swept: Vector, column: int, translations: int) -> float:
    """Return vector · dB/du for one axis of the pose."""
    if column == translations:
        return dot(vector, swept)
    return vector[0] if column == 0 else vector[1] if column == 1 else vector[2]


@helper
def _plate_terms(
    bodies: Array,
    turn: tuple[float, float, float],
    t_rate: float,
    shape: tuple[int, int],
    size: int,
    n: int,
    mass: Array,
    bias: Array,
) -> None:
    """Start M and h with the plate's share."""
    translations, turns = shape
    last, (_, cos, sin) = len(bodies) - 1, turn
    for a in range(size):
        bias[n, a] = bodies[last, PLATE_MASS] * bodies[last, LIFT + a] if a < translations else 0.0
        for b in range(size):
            mass[n, a, b] = bodies[last, PLATE_MASS] if a == b < translations else 0.0
    if turns:
        x, y = bodies[last, SWEPT_MOMENT], bodies[last, SWEPT_MOMENT + 1]
        swept = (cos * x - sin * y, sin * x + cos * y, 0.0)
        coupling = add((-swept[1], swept[0], 0.0), at(bodies, last, SLIDE_MOMENT))
        for a in range(translations):
            mass[n, translations, a] = coupling[a]
            bias[n, a] -= swept[a] * t_rate * t_rate
        mass[n, translations, translations] = bodies[last, PLATE_INERTIA]
        bias[n, translations] = dot(coupling, at(bodies, last, LIFT))


@helper
def _terms(
    limbs: Array,
    bodies: Array,
    shape: tuple[int, int],
    size: int,
    u: Array,
    velocity: Array,
    jacobian: Array,
    mass: Array,
    bias: Array,
) -> int:
    translations, turns = shape
    axes, failures = translations + turns, 0
    lift = at(bodies, len(limbs), LIFT)
    for n in range(len(u)):
        p, t = split(u, n, translations, turns)
        p_rate, t_rate = split(velocity, n, translations, turns)
        turn, valid, moving = phase(t), True, False
        for a in range(size):
            moving |= velocity[n, a] != 0.0
        _plate_terms(bodies, turn, t_rate, shape, size, n, mass, bias)
        for i in range(len(limbs)):
            point, swept, curved = anchor(limbs, i, p, turn, turns)
            position, rail_rate, rail = 0.0, 0.0, at(limbs, i, RAIL)
            if size > axes:
                position = rail_value(limbs, i, u, n, axes)
                rail_rate = rail_value(limbs, i, velocity, n, axes)
            reach = sub(point, pivot(limbs, i, position))
            cos, sin = solve_elbow(limbs, i, reach)
            arm, tangent = arm_vectors(limbs, i, cos, sin)
            rod = sub(reach, arm)
            gain = per(1.0, dot(rod, tangent))
            valid &= math.isfinite(gain) and within_range(limbs, i, reach, cos, sin, position)
            row = times(gain, rod)
            put_row(jacobian, n, i, row, dot(row, swept), translations, turns)
            if size > axes:
                put_rail_columns(jacobian, n, i, limbs, -dot(row, rail), axes)

            # The accelerations that the velocity alone brings, with gravity as an upward one.
            q_rate, q_acc, a_acc, b_acc = 0.0, 0.0, lift, (0.0, 0.0, 0.0)
            if moving:
                reach_rate = mix(1.0, mix(1.0, p_rate, t_rate, swept), -rail_rate, rail)
                q_rate = gain * dot(rod, reach_rate)
                rod_rate = mix(1.0, reach_rate, -q_rate, tangent)
                b_acc = times(t_rate * t_rate, curved)
                q_acc = gain * (dot(rod, mix(1.0, b_acc, q_rate**2, arm)) + dot(rod_rate, rod_rate))
                a_acc = add(mix(q_acc, tangent, -(q_rate**2), arm), lift)

            m_aa, m_ab = bodies[i, M_AA], bodies[i, M_AB]
            at_elbow, at_anchor = mix(m_aa, a_acc, m_ab, add(b_acc, lift)), times(m_ab, a_acc)
            moment_rate = mix(bodies[i, MOMENT], tangent, -bodies[i, SIDE_MOMENT], arm)
            torque = bodies[i, INERTIA] * q_acc + dot(moment_rate, lift) + dot(tangent, at_elbow)
            torque += friction(bodies[i, DAMPING], bodies[i, DRY], q_rate)
            inertia = bodies[i, INERTIA] + m_aa * limbs[i, ARM] ** 2
            for a in range(axes):
                own = _column(row, swept, a, translations)
                shared = m_ab * _column(tangent, swept, a, translations)
                bias[n, a] += own * torque + _column(at_anchor, swept, a, translations)
                for b in range(a + 1):
                    moved = mix(inertia * own + shared, row, own * m_ab, tangent)
                    mass[n, a, b] += _column(moved, swept, b, translations)

            if size > axes and limbs[i, RAIL_INDEX] >= 0:
                r = axes + int(limbs[i, RAIL_INDEX])
                own, geared = jacobian[n, i, r], dot(rail, mix(1.0, moment_rate, m_aa, tangent))
                moment = mix(bodies[i, MOMENT], arm, bodies[i, SIDE_MOMENT], tangent)
                force = add(mix(q_acc, moment_rate, -(q_rate**2), moment), at_elbow)
                bias[n, r] = own * torque + dot(rail, mix(1.0, force, bodies[i, CARRIED], lift))
                bias[n, r] += friction(bodies[i, RAIL_DAMPING], bodies[i, RAIL_DRY], rail_rate)
                mass[n, r, r] = bodies[i, CARRIED] + m_aa + own * (inertia * own + 2.0 * geared)
                carried = mix(own, tangent, 1.0, rail)
                for a in range(axes):
                    mass[n, r, a] = (inertia * own + geared) * jacobian[n, i, a]
                    mass[n, r, a] += m_ab * _column(carried, swept, a, translations)

        for a in range(size):
            for b in range(a):
                mass[n, b, a] = mass[n, a, b]
        if not valid:
            failures += 1
            for a in range(size):
                bias[n, a] = math.nan
                for i in range(jacobian.shape[1]):
                    jacobian[n, i, a] = math.nan
    return failures


@kernel
def terms(
    limbs: Array,
    bodies: Array,
    translations: int,
    turns: int,
    u: Array,
    velocity: Array,
    jacobian: Array,
    mass: Array,
    bias: Array,
) -> int:
    """Implement `Model.terms`. A Delta's sizes are given as constants, so that its loops unroll."""
    if u.shape[1] == translations == 3:
        return _terms(limbs, bodies, (3, 0), 3, u, velocity, jacobian, mass, bias)
    return _terms(
        limbs, bodies, (translations, turns), u.shape[1], u, velocity, jacobian, mass, bias
    )
