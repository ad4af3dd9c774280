"""Rigid-body dynamics of a tree, and their projection onto the motions that keep its loops closed.

Everything is in the base's axes, so nothing is transformed from one body to the next.
"""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel, subroutine
from pkm_kinematics.general.closure_kernels import place
from pkm_kinematics.general.pose_kernels import Slots
from pkm_kinematics.general.rate_kernels import combine, find_drift, find_motions, propagate
from pkm_kinematics.general.spatial import (
    MATRIX,
    SCREW,
    VECTOR,
    ZERO,
    Record,
    Screw,
    add_scaled,
    at_point,
    inner,
    matrix,
    put_screw,
    record,
    resolve,
    rotate,
    screw,
    vector,
)
from pkm_kinematics.general.tables import POSE, Tables, allocate
from pkm_kinematics.rods.vectors import Vector, add, cross, dot, sub, times

from ..model import SLIP_SPEED

# A body's, in its own frame, with the inertia about the centre of mass; then its joint's friction.
# The ground's row is last, and has gravity as its `center`.
INERTIA = record(center=VECTOR, inertia=MATRIX, mass="f8", damping="f8", dry="f8", massive="i8")


@helper
def _center(own: Record, body: Record) -> Vector:
    return add(vector(body.frame.origin), rotate(matrix(body.frame.axes), vector(own.center)))


@helper
def _momentum(own: Record, body: Record, center: Vector, twist: Screw) -> Screw:
    axes, linear = matrix(body.frame.axes), times(own.mass, at_point(twist, center))
    spin = rotate(axes, rotate(matrix(own.inertia), resolve(axes, twist[1])))
    return linear, add(spin, cross(center, linear))


@subroutine
def _mass_matrix(
    joints: Array, inertias: Array, bodies: Array, motions: Array, twists: Array, out: Array
) -> None:
    """Fill in Gᵀ M G for the motions G, one a row. The ground's `twists` must be zero."""
    size = len(motions)
    for a in range(size):
        for b in range(size):
            out[a, b] = 0.0
    for j in range(len(joints)):
        own, body, parent = inertias[j], bodies[j], joints[j].parent
        for a in range(size):
            twist = add_scaled(screw(twists[parent, a]), motions[a, j], screw(body.twist))
            put_screw(twists[j, a], twist)
        if own.massive:
            center = _center(own, body)
            for a in range(size):
                momentum = _momentum(own, body, center, screw(twists[j, a]))
                for b in range(a + 1):
                    out[a, b] += inner(momentum, screw(twists[j, b]))
    for a in range(size):
        for b in range(a):
            out[b, a] = out[a, b]


@subroutine
def _efforts(
    joints: Array,
    inertias: Array,
    bodies: Array,
    rates: Array,
    accelerations: Array,
    wrenches: Array,
    out: Array,
) -> float:
    """Fill in the wrench through each joint, and its effort with friction; return the energy.

    This is the recursive Newton-Euler method. Gravity is an upward acceleration of the ground.
    """
    count, energy = len(joints), 0.0
    gravity = vector(inertias[count].center)
    put_screw(bodies[count].acceleration, (sub(ZERO, gravity), ZERO))
    propagate(joints, bodies, rates, accelerations)
    for j in range(count):
        own, body, wrench = inertias[j], bodies[j], (ZERO, ZERO)
        if own.massive:
            center, velocity = _center(own, body), screw(body.velocity)
            linear, angular = momentum = _momentum(own, body, center, velocity)
            turning = add(cross(velocity[1], angular), cross(velocity[0], linear))
            wrench = _momentum(own, body, center, screw(body.acceleration))
            wrench = add_scaled(wrench, 1.0, (cross(velocity[1], linear), turning))
            energy += 0.5 * inner(momentum, velocity) - own.mass * dot(gravity, center)
        put_screw(wrenches[j], wrench)
    for j in range(count - 1, -1, -1):
        own, wrench, parent = inertias[j], screw(wrenches[j]), wrenches[joints[j].parent]
        put_screw(parent, add_scaled(screw(parent), 1.0, wrench))
        out[j] = inner(wrench, screw(bodies[j].twist)) + own.damping * rates[j]
        if own.dry:
            out[j] += own.dry * math.tanh(rates[j] / SLIP_SPEED)
    return energy


@subroutine
def _release_idle_spins(size: int, motions: Array, mass: Array) -> None:
    """Add to each coordinate's motion the idle spins that leave those spins without momentum."""
    ridge = 1e-100  # keeps a massless spin still
    for a in range(len(motions)):
        ridge += 1e-14 * mass[a, a]
    for k in range(len(motions) - 1, size - 1, -1):
        for a in range(k):
            share = mass[a, k] / (mass[k, k] + ridge)
            for j in range(motions.shape[1]):
                motions[a, j] -= share * motions[k, j]
            for b in range(k):
                mass[a, b] -= share * mass[k, b]


@kernel
def terms(
    tables: Tables,
    slots: Slots,
    inertias: Array,
    idle_spins: int,
    states: Array,
    velocity: Array,
    jacobian: Array,
    mass: Array,
    bias: Array,
) -> int:
    """Implement `Model.terms` at states that are closed, or NaN."""
    work, count, size = allocate(tables), len(tables.joints), len(slots.coordinates)
    joints, columns, failures = tables.joints, size + idle_spins, 0
    motions, whole_mass = np.empty((columns, count)), np.empty((columns, columns))
    twists, wrenches = np.zeros((count + 1, columns), SCREW), np.zeros(count + 1, SCREW)
    rates, drift, efforts = np.empty(count), np.empty(count), np.empty(count)
    for n in range(len(states)):
        valid = find_motions(tables, slots, work, states[n], motions)
        for a in range(size):
            valid &= abs(velocity[n, a]) < 1e100
        if valid:
            _mass_matrix(joints, inertias, work.bodies, motions, twists, whole_mass)
            _release_idle_spins(size, motions, whole_mass)
            combine(motions, velocity[n], rates)
            put_screw(work.bodies[count].acceleration, (ZERO, ZERO))
            find_drift(tables, work, rates, drift)
            _efforts(joints, inertias, work.bodies, rates, drift, wrenches, efforts)
        failures += not valid
        for a in range(size):
            total = 0.0
            for j in range(count):
                total += motions[a, j] * efforts[j]
            bias[n, a] = total if valid else np.nan
            for b in range(size):
                mass[n, a, b] = whole_mass[a, b] if valid else np.nan
            for m in range(len(slots.motors)):
                jacobian[n, m, a] = motions[a, slots.motors[m].slot - POSE] if valid else np.nan
    return failures


@kernel
def open_tree(
    tables: Tables,
    inertias: Array,
    state: Array,
    rates: Array,
    accelerations: Array,
    motions: Array,
    mass: Array,
    wrenches: Array,
    efforts: Array,
) -> float:
    """Fill in the tree's mass along `motions`, its wrenches and its efforts; return its energy."""
    joints, bodies = tables.joints, allocate(tables).bodies
    place(joints, bodies, state)
    twists = np.zeros((len(bodies), len(motions)), SCREW)
    _mass_matrix(joints, inertias, bodies, motions, twists, mass)
    return _efforts(joints, inertias, bodies, rates, accelerations, wrenches, efforts)
