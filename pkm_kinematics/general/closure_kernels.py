"""Place the bodies, and find the equations' errors and their Jacobian.

The equations close the loops and the couplings, and hold each slot that has a weight at its goal.
"""

import math

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel, subroutine

from ..rods.vectors import Vector, cross, dot, mix, sub, times
from .spatial import (
    IDENTITY,
    ZERO,
    Matrix,
    Record,
    Screw,
    at_point,
    compose,
    inner,
    matrix,
    put_matrix,
    put_screw,
    put_vector,
    resolve,
    screw,
    vector,
)
from .tables import (
    ALIGNED_AXES,
    CROSSED_AXES,
    GEAR,
    NO_ROTATION,
    POSE,
    TOOL,
    Tables,
    Work,
    allocate,
)

TURN = 2 * math.pi


@subroutine
def place(joints: Array, bodies: Array, state: Array) -> None:
    """Fill in every body's frame, and its joint's twist."""
    for j in range(len(joints)):
        joint, body, position = joints[j], bodies[j], state[POSE + j]
        (x, y, z), origin = compose(bodies[joint.parent].frame, joint.placement)
        if joint.slides:
            origin, twist = mix(1.0, origin, position, z), (z, ZERO)
        else:
            cos, sin = math.cos(position), math.sin(position)
            x, y, twist = mix(cos, x, sin, y), mix(cos, y, -sin, x), (cross(origin, z), z)
        put_matrix(body.frame.axes, (x, y, z))
        put_vector(body.frame.origin, origin)
        put_screw(body.twist, twist)


@helper
def scaled(rows: Record, linear: Vector, angular: Vector) -> Screw:
    """Make a constraint's six rows dimensionless, and drop those that are free."""
    a, b = screw(rows.scale)
    return (
        (a[0] * linear[0], a[1] * linear[1], a[2] * linear[2]),
        (b[0] * angular[0], b[1] * angular[1], b[2] * angular[2]),
    )


@helper
def along_rows(rows: Record, twist: Screw) -> Screw:
    """Return how fast a relative twist changes a constraint's errors."""
    linear = resolve(matrix(rows.linear), at_point(twist, vector(rows.point)))
    return scaled(rows, linear, resolve(matrix(rows.angular), twist[1]))


@helper
def nearest_turn(angle: float, near: float) -> float:
    """Add the whole turns that bring an angle nearest to another."""
    return angle + TURN * math.floor((near - angle) / TURN + 0.5)


@subroutine
def _read_angles(axes: Matrix, state: Array, rates: Record) -> None:
    """Continue the state's roll, pitch and yaw, and fill in the map from ω to their rates."""
    x, y, z = axes
    level = math.sqrt(x[0] * x[0] + x[1] * x[1])
    # At a pitch of 90° only the sum of roll and yaw is known, so yaw stays as it was.
    yaw = math.atan2(x[1], x[0]) if level > 1e-7 else state[5]
    cos, sin = (x[0] / level, x[1] / level) if level > 1e-7 else (math.cos(yaw), math.sin(yaw))
    level = cos * x[0] + sin * x[1]
    roll = nearest_turn(math.atan2(sin * z[0] - cos * z[1], cos * y[1] - sin * y[0]), state[3])
    pitch, yaw = nearest_turn(math.atan2(-x[2], level), state[4]), nearest_turn(yaw, state[5])
    # Every orientation has a second set of angles, whose pitch is beyond 90°.
    other_pitch = nearest_turn(math.pi - pitch, state[4])
    apart = abs(roll - state[3]) + abs(yaw - state[5])
    if TURN - apart + abs(other_pitch - state[4]) < apart + abs(pitch - state[4]):
        roll, yaw = nearest_turn(roll + math.pi, state[3]), nearest_turn(yaw + math.pi, state[5])
        pitch, cos, sin, level = other_pitch, -cos, -sin, -level
    state[3], state[4], state[5] = roll, pitch, yaw
    secant = 1.0 / math.copysign(max(abs(level), 1e-7), level)
    rolling = (cos * secant, sin * secant, 0.0)
    put_matrix(rates, (rolling, (-sin, cos, 0.0), (-x[2] * rolling[0], -x[2] * rolling[1], 1.0)))


@subroutine
def _misalignment(kind: int, parent: Matrix, child: Matrix) -> Vector:
    """Return the rotation vector from the parent's frame, or its z axis alone, to the child's."""
    x, y, z = resolve(parent, child[0]), resolve(parent, child[1]), resolve(parent, child[2])
    if kind == ALIGNED_AXES:
        axis, cos = (-z[1], z[0], 0.0), z[2]
    else:
        axis = times(0.5, (y[2] - z[1], z[0] - x[2], x[1] - y[0]))
        cos = 0.5 * (x[0] + y[1] + z[2] - 1.0)
    sin = math.sqrt(dot(axis, axis))
    if sin > 1e-8:
        return times(math.atan2(sin, cos) / sin, axis)
    if cos > 0.0:
        return axis
    # Half a turn, whose axis is the longest column of R + I.
    if kind == ALIGNED_AXES:
        axis = IDENTITY[0]
    elif x[0] >= max(y[1], z[2]):
        axis = (x[0] + 1.0, x[1], x[2])
    else:
        axis = (y[0], y[1] + 1.0, y[2]) if y[1] >= z[2] else (z[0], z[1], z[2] + 1.0)
    return times(math.pi / math.sqrt(dot(axis, axis)), axis)


@subroutine
def evaluate(tables: Tables, work: Work, weights: Array, goal: Array, state: Array) -> float:
    """Return the norm of the errors at the state's joint positions, and update its pose."""
    joints, bodies, total = tables.joints, work.bodies, 0.0
    place(joints, bodies, state)
    for c in range(len(tables.constraints)):
        constraint, rows = tables.constraints[c], work.rows[c]
        child, point = compose(bodies[constraint.child].frame, constraint.child_frame)
        put_vector(rows.point, point)
        put_screw(rows.scale, screw(constraint.scale))
        turned = ZERO
        if constraint.kind == GEAR:
            excess = -constraint.offset
            for e in range(constraint.first, constraint.last):
                entry = tables.entries[e]
                excess += entry.weight * state[POSE + entry.joint] / joints[entry.joint].unit
            gap = (excess, 0.0, 0.0)
        elif constraint.kind == TOOL:
            state[0], state[1], state[2] = point
            _read_angles(child, state, rows.angular)
            put_matrix(rows.linear, IDENTITY)
            put_vector(rows.scale.linear, (weights[0], weights[1], weights[2]))
            put_vector(rows.scale.angular, (weights[3], weights[4], weights[5]))
            gap = sub(point, (goal[0], goal[1], goal[2]))
            turned = (state[3] - goal[3], state[4] - goal[4], state[5] - goal[5])
        else:
            parent, origin = compose(bodies[constraint.parent].frame, constraint.parent_frame)
            gap = resolve(parent, sub(point, origin))
            put_matrix(rows.linear, parent)
            put_matrix(rows.angular, parent)
            if constraint.kind == CROSSED_AXES:
                turned = (dot(parent[2], child[2]), 0.0, 0.0)
                put_vector(rows.angular.x, cross(child[2], parent[2]))
            elif constraint.kind != NO_ROTATION:
                turned = _misalignment(constraint.kind, parent, child)
        error = scaled(rows, gap, turned)
        put_screw(rows.error, error)
        total += inner(error, error)
    for j in range(len(joints)):
        body, weight = bodies[j], weights[POSE + j]
        body.stiffness = weight * joints[j].unit
        body.error = weight * (state[POSE + j] - goal[POSE + j])
        total += body.error * body.error
    return math.sqrt(total)


@subroutine
def closure_error(work: Work) -> float:
    """Return the norm of the loops' and couplings' errors alone, after `evaluate`."""
    total = 0.0
    for c in range(len(work.rows) - 1):
        error = screw(work.rows[c].error)
        total += inner(error, error)
    return math.sqrt(total)


@subroutine
def differentiate(tables: Tables, work: Work) -> None:
    """Fill in the dimensionless Jacobian where `evaluate` left the bodies."""
    for c in range(len(tables.constraints)):
        constraint, rows = tables.constraints[c], work.rows[c]
        for e in range(constraint.first, constraint.last):
            entry, slope = tables.entries[e], (IDENTITY[0], ZERO)
            if constraint.kind != GEAR:
                slope = along_rows(rows, screw(work.bodies[entry.joint].twist))
            weight = entry.weight
            put_screw(work.columns[e].now, (times(weight, slope[0]), times(weight, slope[1])))


@kernel
def linearize(tables: Tables, weights: Array, state: Array) -> Work:
    """Return the errors and the Jacobian at one state, and update its pose."""
    work = allocate(tables)
    evaluate(tables, work, weights, state, state)
    differentiate(tables, work)
    return work
