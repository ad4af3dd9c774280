"""Distribute a force among redundant motors: solve Jᵀ τ = F with the least norm or peak."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel
from pkm_kinematics.linear import factor, solve

_SINGULAR = 1e-13
_EPSILON = 1e-10
# A column of J this far below the largest is rounding: no motor holds that axis.
_NEGLIGIBLE = 1e-7


@helper
def _project(
    jacobian: Array,
    force: Array,
    inverse_weights: Array,
    torques: Array,
    gram: Array,
    residual: Array,
) -> bool:
    """Project `torques` onto Jᵀ τ = F, minimising Σ Δτ² / inverse_weights. Zero fixes a motor."""
    motors, size = jacobian.shape
    for a in range(size):
        for b in range(a + 1):
            gram[a, b] = 0.0
            for i in range(motors):
                gram[a, b] += inverse_weights[i] * jacobian[i, a] * jacobian[i, b]
    least, most = math.inf, 0.0
    for a in range(size):
        least, most = min(least, gram[a, a]), max(most, gram[a, a])
    if least < _NEGLIGIBLE**2 * most or not factor(gram, size, _SINGULAR):
        return False
    # The second pass recovers the digits that squaring J loses near a singularity.
    for _ in range(2):
        for a in range(size):
            residual[a] = force[a]
            for i in range(motors):
                residual[a] -= jacobian[i, a] * torques[i]
        solve(gram, size, residual)
        for i in range(motors):
            for a in range(size):
                torques[i] += inverse_weights[i] * jacobian[i, a] * residual[a]
    return True


@helper
def _fail_unless(solved: bool, torques: Array) -> int:
    for i in range(len(torques)):
        solved &= math.isfinite(torques[i])
    if not solved:
        for i in range(len(torques)):
            torques[i] = math.nan
    return 0 if solved else 1


@kernel
def least_squares(
    jacobian: Array, force: Array, inverse_weights: Array, preload: Array, out: Array
) -> int:
    """Find the torques nearest to `preload`, and count the singular samples."""
    size, failures = jacobian.shape[2], 0
    gram, residual = np.empty((size, size)), np.empty(size)
    for n in range(len(out)):
        for i in range(len(preload)):
            out[n, i] = preload[i]
        failures += _fail_unless(
            _project(jacobian[n], force[n], inverse_weights, out[n], gram, residual), out[n]
        )
    return failures


@helper
def _pivot(tableau: Array, row: int, column: int) -> None:
    scale = 1.0 / tableau[row, column]
    for c in range(tableau.shape[1]):
        tableau[row, c] *= scale
    for r in range(len(tableau)):
        if r != row:
            multiple = tableau[r, column]
            for c in range(tableau.shape[1]):
                tableau[r, c] -= multiple * tableau[row, c]


@helper
def _initial_basis(tableau: Array, basis: Array) -> bool:
    """Eliminate with the largest pivots among the motors' columns."""
    size, motors = len(tableau), tableau.shape[1] - 1
    for row in range(size):
        column = 0
        for i in range(motors):
            if abs(tableau[row, i]) > abs(tableau[row, column]):
                column = i
        if not abs(tableau[row, column]) > 3e-7:
            return False
        _pivot(tableau, row, column)
        basis[row] = column
    return True


@helper
def _simplex(tableau: Array, basis: Array, values: Array) -> bool:
    """Maximise the last variable subject to tableau · values = 0 and |others| ≤ 1.

    This is the simplex method with bounds. Taking the first improving column (Bland's rule)
    keeps it from cycling at symmetric poses.
    """
    size, motors = len(tableau), len(values) - 1
    entering, direction, goal_row = motors, 1.0, -1
    for _ in range(100 * motors):
        max_step = math.inf if entering == motors else 1.0 - direction * values[entering]
        blocking = -1
        for row in range(size):
            rate = -direction * tableau[row, entering]
            if row != goal_row and abs(rate) > _EPSILON:
                ratio = max((math.copysign(1.0, rate) - values[int(basis[row])]) / rate, 0.0)
                if ratio < max_step or (
                    ratio == max_step and blocking >= 0 and basis[row] < basis[blocking]
                ):
                    max_step, blocking = ratio, row
        if max_step == math.inf:
            return False
        values[entering] += direction * max_step
        for row in range(size):
            values[int(basis[row])] -= direction * max_step * tableau[row, entering]
        if blocking >= 0:
            _pivot(tableau, blocking, entering)
            basis[blocking] = entering
            if entering == motors:
                goal_row = blocking

        for entering in range(motors + 1):
            if entering == motors:
                return True
            gain = -tableau[goal_row, entering]
            direction = math.copysign(1.0, gain)
            if abs(gain) > _EPSILON and direction * values[entering] < 1.0 - _EPSILON:
                break
    return False


@kernel
def least_peak(jacobian: Array, force: Array, limits: Array, out: Array) -> int:
    """Minimise the largest |τ| / limit exactly, and count the singular samples.

    The limits scaled by 1 / s can just make F when the limits themselves can make s F.
    """
    motors, size, failures = jacobian.shape[1], jacobian.shape[2], 0
    tableau, basis, values = np.empty((size, motors + 1)), np.empty(size), np.empty(motors + 1)
    for n in range(len(out)):
        largest, least, most = 0.0, math.inf, 0.0
        for a in range(size):
            scale = 1e-300
            for i in range(motors):
                scale += abs(jacobian[n, i, a]) * limits[i]
            for i in range(motors):
                tableau[a, i] = jacobian[n, i, a] * limits[i] / scale
            tableau[a, motors] = -force[n, a] / scale
            largest += abs(tableau[a, motors])
            least, most = min(least, scale), max(most, scale)
        for a in range(size):
            tableau[a, motors] /= largest if largest > 0.0 else 1.0
        for i in range(motors + 1):
            values[i] = 0.0
        solved = (
            math.isfinite(largest) and least > _NEGLIGIBLE * most and _initial_basis(tableau, basis)
        )
        if solved and largest > 0.0:
            solved = _simplex(tableau, basis, values)
        for i in range(motors):
            out[n, i] = limits[i] * values[i] * largest / max(values[motors], 1e-300)
        failures += _fail_unless(solved, out[n])
    return failures


@kernel
def active_set(
    jacobian: Array, force: Array, inverse_weights: Array, preload: Array, limits: Array, out: Array
) -> int:
    """From torques within the limits in `out`, reach those nearest to `preload` (active sets)."""
    motors, size = jacobian.shape[1], jacobian.shape[2]
    gram, residual = np.empty((size, size)), np.empty(size)
    free, target, multipliers = np.empty(motors), np.empty(motors), np.empty(size)
    for n in range(len(out)):
        for i in range(motors):
            free[i] = inverse_weights[i]
        for _ in range(20 * motors):
            for i in range(motors):
                target[i] = preload[i] if free[i] else out[n, i]
            if not _project(jacobian[n], force[n], free, target, gram, residual):
                break
            step_length, blocking = 1.0, -1
            for i in range(motors):
                step = target[i] - out[n, i]
                if abs(target[i]) > limits[i] and abs(step) > _EPSILON * limits[i]:
                    ratio = (math.copysign(limits[i], step) - out[n, i]) / step
                    if ratio < step_length:
                        step_length, blocking = max(ratio, 0.0), i
            for i in range(motors):
                moved = out[n, i] + step_length * (target[i] - out[n, i])
                out[n, i] = min(max(moved, -limits[i]), limits[i])
            if blocking >= 0:
                free[blocking] = 0.0
                continue

            # Release a held motor that the free ones' multipliers would pull back inside.
            for a in range(size):
                multipliers[a] = 0.0
                for i in range(motors):
                    multipliers[a] += (
                        jacobian[n, i, a] * (out[n, i] - preload[i]) if free[i] else 0.0
                    )
            solve(gram, size, multipliers)
            for i in range(motors):
                unconstrained = preload[i]
                for a in range(size):
                    unconstrained += inverse_weights[i] * jacobian[n, i, a] * multipliers[a]
                if (
                    not free[i]
                    and (out[n, i] - unconstrained) * out[n, i] > _EPSILON * limits[i] ** 2
                ):
                    free[i], blocking = inverse_weights[i], i
                    break
            if blocking < 0:
                break
    return 0
