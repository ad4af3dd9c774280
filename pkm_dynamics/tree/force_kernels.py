"""The forces through a mechanism's joints and loops, for a whole motion at once."""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel, subroutine
from pkm_kinematics.general.pose_kernels import Slots
from pkm_kinematics.general.rate_kernels import combine, find_drift, find_motions
from pkm_kinematics.general.spatial import SCREW, ZERO, matrix, put_screw, rotate, screw, vector
from pkm_kinematics.general.tables import GEAR, POSE, Tables, Work, allocate
from pkm_kinematics.linear import factor, solve

from .kernels import _efforts, _mass_matrix, _release_idle_spins

# The square of the rank tolerance: redundant constraints then share their force by least norm.
_RIDGE = 1e-8


@subroutine
def _take_least_norm(
    rows: Array, size: int, ridge: float, wanted: Array, gram: Array, step: Array, out: Array
) -> None:
    """Fit rowsᵀ x to `wanted` with the first `size` rows, and leave the rest in `wanted`."""
    for a in range(size):
        out[a] = 0.0
        for b in range(a + 1):
            total = ridge if a == b else 0.0
            for j in range(len(wanted)):
                total += rows[a, j] * rows[b, j]
            gram[a, b] = total
    factor(gram, size, 0.0)
    for _ in range(3):  # later passes remove the ridge's bias
        for a in range(size):
            step[a] = 0.0
            for j in range(len(wanted)):
                step[a] += rows[a, j] * wanted[j]
        solve(gram, size, step)
        for a in range(size):
            out[a] += step[a]
            for j in range(len(wanted)):
                wanted[j] -= rows[a, j] * step[a]


@subroutine
def _subtract_motors(
    slots: Slots, motions: Array, efforts: Array, gram: Array, step: Array, unmet: Array
) -> None:
    """Take off the efforts, and the least change to them that makes exactly this motion."""
    size, motors = len(slots.coordinates), slots.motors
    for m in range(len(motors)):
        unmet[motors[m].slot - POSE] -= efforts[m]
    for a in range(size):
        step[a] = 0.0
        for j in range(len(unmet)):
            step[a] += motions[a, j] * unmet[j]
        for b in range(a + 1):
            gram[a, b] = 0.0
            for m in range(len(motors)):
                gram[a, b] += motions[a, motors[m].slot - POSE] * motions[b, motors[m].slot - POSE]
    factor(gram, size, 0.0)
    solve(gram, size, step)
    for m in range(len(motors)):
        for a in range(size):
            unmet[motors[m].slot - POSE] -= motions[a, motors[m].slot - POSE] * step[a]


@subroutine
def _closure_rows(tables: Tables, work: Work, places: Array, out: Array) -> None:
    """Write out the dimensionless Jacobian of the loops and the couplings."""
    for row in range(len(out)):
        for j in range(out.shape[1]):
            out[row, j] = 0.0
    for c in range(len(places)):
        for e in range(tables.constraints[c].first, tables.constraints[c].last):
            linear, angular = screw(work.columns[e].now)
            for k in range(3):
                out[places[c, k], tables.entries[e].joint] = linear[k]
                out[places[c, 3 + k], tables.entries[e].joint] = angular[k]


@subroutine
def _carry(
    tables: Tables, work: Work, places: Array, multipliers: Array, wrenches: Array, out: Array
) -> None:
    """Fill in the force through each joint, then the ground's, then each constraint's."""
    count = len(tables.joints)
    for row in range(len(out)):
        for k in range(3):
            out[row, k] = 0.0
    for c in range(len(places)):
        constraint, rows = tables.constraints[c], work.rows[c]
        if constraint.kind != GEAR:
            scale = vector(rows.scale.linear)
            along = (
                scale[0] * multipliers[places[c, 0]],
                scale[1] * multipliers[places[c, 1]],
                scale[2] * multipliers[places[c, 2]],
            )
            force = rotate(matrix(rows.linear), along)
            for k in range(3):
                out[count + 1 + c, k] = force[k]
                out[constraint.child, k] -= force[k]
                out[constraint.parent, k] += force[k]
    for j in range(count - 1, -1, -1):
        force = vector(wrenches[j].linear)
        for k in range(3):
            out[tables.joints[j].parent, k] += out[j, k]
            out[j, k] += force[k]


@kernel
def joint_forces(
    tables: Tables,
    slots: Slots,
    inertias: Array,
    idle_spins: int,
    held: int,
    places: Array,
    chosen: Array,
    states: Array,
    velocity: Array,
    acceleration: Array,
    efforts: Array,
    out: Array,
) -> None:
    """Fill in (N, chosen, 3), in the base's axes. `chosen` counts rows as `_carry` has them.

    `places` numbers the six rows of each constraint: `held` of them, and that number if free.
    """
    work, count, size = allocate(tables), len(tables.joints), len(slots.coordinates)
    joints, columns = tables.joints, size + idle_spins
    motions, mass = np.empty((columns, count)), np.empty((columns, columns))
    twists, wrenches = np.zeros((count + 1, columns), SCREW), np.zeros(count + 1, SCREW)
    rates, changes, unmet = np.empty(count), np.empty(count), np.empty(count)
    gram, step = np.empty((held + size, held + size)), np.empty(held + size)
    closure, multipliers = np.empty((held + 1, count)), np.zeros(held + 1)
    forces = np.empty((count + 1 + len(places), 3))
    for n in range(len(states)):
        valid = find_motions(tables, slots, work, states[n], motions)
        if valid:
            _closure_rows(tables, work, places, closure)
            if idle_spins:
                _mass_matrix(joints, inertias, work.bodies, motions, twists, mass)
                _release_idle_spins(size, motions, mass)
            combine(motions, velocity[n], rates)
            put_screw(work.bodies[count].acceleration, (ZERO, ZERO))
            find_drift(tables, work, rates, changes)
            for j in range(count):
                for a in range(size):
                    changes[j] += motions[a, j] * acceleration[n, a]
            _efforts(joints, inertias, work.bodies, rates, changes, wrenches, unmet)
            if idle_spins:  # no effort acts on them, so they give way
                ridge = 1e-100
                for a in range(columns):
                    ridge += 1e-14 * mass[a, a]
                for a in range(size, columns):
                    along = 0.0
                    for j in range(count):
                        along += motions[a, j] * unmet[j]
                    for j in range(count):
                        changes[j] -= motions[a, j] * along / (mass[a, a] + ridge)
                _efforts(joints, inertias, work.bodies, rates, changes, wrenches, unmet)
            _subtract_motors(slots, motions, efforts[n], gram, step, unmet)
            for j in range(count):
                unmet[j] *= joints[j].unit
            _take_least_norm(closure, held, _RIDGE, unmet, gram, step, multipliers)
            _carry(tables, work, places, multipliers, wrenches, forces)
        for i in range(len(chosen)):
            for k in range(3):
                out[n, i, k] = forces[chosen[i], k] if valid else np.nan
