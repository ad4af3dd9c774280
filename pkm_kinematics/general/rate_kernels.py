"""How every joint follows the coordinates: θ̇ = G u̇, and θ̈ = G ü + c."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel, subroutine

from ..rods.vectors import add, cross, dot, mix, sub, times
from .closure_kernels import along_rows, differentiate, evaluate, scaled
from .pose_kernels import COORDINATES, Slots
from .sparse_kernels import clear_errors, correct, factor, hold_idle_spins, remember
from .spatial import (
    ZERO,
    add_scaled,
    at_point,
    bracket,
    matrix,
    put_screw,
    resolve,
    rotate,
    screw,
    vector,
)
from .tables import CROSSED_AXES, GEAR, HELD, POSE, TOOL, Tables, Work, allocate


@subroutine
def _read_step(tables: Tables, work: Work, out: Array) -> None:
    correct(tables, work)
    for j in range(len(out)):
        out[j] = work.step[j] * tables.joints[j].unit


@subroutine
def find_motions(tables: Tables, slots: Slots, work: Work, state: Array, out: Array) -> bool:
    """Fill in a row of joint rates for each coordinate, and in any more rows the idle spins.

    Returns whether the state is a number.
    """
    bodies, weights, tool = work.bodies, slots.weights[COORDINATES], work.rows[len(work.rows) - 1]
    for j in range(len(tables.joints)):
        bodies[j].held = tables.joints[j].idle == HELD
    if not math.isfinite(state[POSE]):
        return False
    evaluate(tables, work, weights, state, state)
    differentiate(tables, work)
    remember(work)
    factor(tables, work, 0.0)
    hold_idle_spins(tables, work)
    row = 0
    for s in slots.coordinates:
        if s < POSE:
            linear = (-1.0 * (s == 0), -1.0 * (s == 1), -1.0 * (s == 2))
            angular = (-1.0 * (s == 3), -1.0 * (s == 4), -1.0 * (s == 5))
            put_screw(tool.error, scaled(tool, linear, angular))
        else:
            bodies[s - POSE].error = -weights[s]
        _read_step(tables, work, out[row])
        clear_errors(work)
        row += 1
    for j in range(len(tables.joints)):
        if bodies[j].held and row < len(out):
            bodies[j].error = -1.0
            _read_step(tables, work, out[row])
            bodies[j].error = 0.0
            row += 1
    return True


@subroutine
def combine(motions: Array, velocity: Array, rates: Array) -> None:
    """Fill in θ̇ = G u̇."""
    for j in range(len(rates)):
        total = 0.0
        for c in range(len(velocity)):
            total += motions[c, j] * velocity[c]
        rates[j] = total


@subroutine
def propagate(joints: Array, bodies: Array, rates: Array, accelerations: Array) -> None:
    """Fill in the bodies' spatial velocities and accelerations."""
    for j in range(len(joints)):
        body, parent, twist = bodies[j], bodies[joints[j].parent], screw(bodies[j].twist)
        velocity = add_scaled(screw(parent.velocity), rates[j], twist)
        change = add_scaled(screw(parent.acceleration), accelerations[j], twist)
        put_screw(body.velocity, velocity)
        put_screw(body.acceleration, add_scaled(change, rates[j], bracket(velocity, twist)))


@subroutine
def find_drift(tables: Tables, work: Work, rates: Array, out: Array) -> None:
    """Fill in c, the joints' accelerations at these rates with ü = 0, after `find_motions`."""
    bodies = work.bodies
    for j in range(len(out)):
        out[j] = 0.0
    propagate(tables.joints, bodies, rates, out)
    for c in range(len(tables.constraints)):
        constraint, rows = tables.constraints[c], work.rows[c]
        parent, child = bodies[constraint.parent], bodies[constraint.child]
        velocity = add_scaled(screw(child.velocity), -1.0, screw(parent.velocity))
        change = add_scaled(screw(child.acceleration), -1.0, screw(parent.acceleration))
        # The rows are fixed in the parent, and turn with it.
        change = add_scaled(change, -1.0, bracket(screw(parent.velocity), velocity))
        spin, linear, angular = velocity[1], ZERO, ZERO
        if constraint.kind == TOOL:
            linear = cross(spin, at_point(velocity, vector(rows.point)))
            # The axes of pitch and roll are turned by the angles before them.
            directions = matrix(rows.angular)
            roll, pitch, yaw = resolve(directions, spin)
            rolling = rotate(matrix(child.frame.axes), vector(constraint.child_frame.axes.x))
            pitching, yawing = times(pitch, directions[1]), (0.0, 0.0, yaw)
            turning = mix(1.0, cross(yawing, pitching), roll, cross(add(yawing, pitching), rolling))
            angular = sub(ZERO, resolve(directions, turning))
        elif constraint.kind == CROSSED_AXES:
            axis = rotate(matrix(child.frame.axes), vector(constraint.child_frame.axes.z))
            angular = (dot(spin, cross(cross(spin, axis), vector(rows.linear.z))), 0.0, 0.0)
        if constraint.kind != GEAR:
            more = scaled(rows, linear, angular)
            put_screw(rows.error, add_scaled(along_rows(rows, change), 1.0, more))
    _read_step(tables, work, out)


@kernel
def motions(
    tables: Tables,
    slots: Slots,
    joints: Array,
    states: Array,
    velocity: Array,
    slopes: Array,
    changes: Array,
) -> int:
    """Fill in some joints' rows of G and of dG/dt, (N, joints, columns). Count the NaN states.

    Columns beyond the coordinates are those of the idle spins. dG/dt may have no columns.
    """
    work, count = allocate(tables), len(tables.joints)
    found, failures = np.empty((slopes.shape[2], count)), 0
    rates, varied, drift = np.empty(count), np.empty(count), np.empty(count)
    state = np.empty(states.shape[1])
    for n in range(len(states)):
        for s in range(len(state)):
            state[s] = states[n, s]
        valid = find_motions(tables, slots, work, state, found)
        failures += not valid
        for i in range(len(joints)):
            for c in range(slopes.shape[2]):
                slopes[n, i, c] = found[c, joints[i]] if valid else np.nan
            for c in range(changes.shape[2]):
                changes[n, i, c] = 0.0 if valid else np.nan
        if not (valid and changes.shape[2]):
            continue
        # c is a quadratic form in u̇, and dG/dt is half of its gradient, so differences are exact.
        combine(found, velocity[n], rates)
        speed = 1e-100
        for j in range(count):
            speed = max(speed, abs(rates[j]))
        for c in range(changes.shape[2]):
            for sign in (1.0, -1.0):
                for j in range(count):
                    varied[j] = rates[j] / speed + sign * found[c, j]
                find_drift(tables, work, varied, drift)
                for i in range(len(joints)):
                    changes[n, i, c] += 0.25 * sign * speed * drift[joints[i]]
    return failures
