"""The least time along a grid, under loads and rates of effort, by an interior-point method.

The unknowns are z = ẋ² at the grid's nodes, with constant acceleration between them. Each row is a
function g of three neighbouring z that must stay within ±1, so Newton's equations have five
diagonals, and a step takes time in proportion to the grid.
"""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import helper, kernel, subroutine

# The last axis of a table of loads: load = inertial a + centrifugal r² + viscous r + constant.
INERTIAL, CENTRIFUGAL, VISCOUS, CONSTANT = range(4)
# A row: the factors of three z and of their roots, a constant, and whether it is a rate.
_Z, _ROOT, _OFFSET, _IS_RATE, _NODE = 0, 3, 6, 7, 8
# A row's state: g, its gradient, and the slack and the multiplier of either side.
_VALUE, _GRADIENT, _SLACK, _MULTIPLIER, _CHANGE = 0, 1, 4, 6, 8

# A move may last longer by this share to halve the square of its efforts' rates.
_SMOOTHING = 0.02
# The share of the time that is left to the barrier.
_GAP = 2e-3
_MAX_STEPS = 80
# An effort may reach its limit in the next answer if it is beyond this share in the last.
_NEAR_LIMIT = 0.8


@helper
def _add_load(row: Array, side: int, load: Array, width: float, factor: float) -> None:
    """Add the load of the interval before the row's node (side 0), or after it (side 1)."""
    inertial, centrifugal = load[INERTIAL] / (2 * width), load[CENTRIFUGAL] / 2
    row[_Z + side] += factor * (centrifugal - inertial)
    row[_Z + side + 1] += factor * (centrifugal + inertial)
    row[_ROOT + side] += factor * load[VISCOUS] / 2
    row[_ROOT + side + 1] += factor * load[VISCOUS] / 2
    row[_OFFSET] += factor * load[CONSTANT]


@helper
def _load(load: Array, rates: Array, k: int, width: float) -> float:
    low, high = rates[k], rates[k + 1]
    return (
        load[INERTIAL] * (high**2 - low**2) / (2 * width)
        + load[CENTRIFUGAL] * (high**2 + low**2) / 2
        + load[VISCOUS] * (high + low) / 2
        + load[CONSTANT]
    )


@subroutine
def _relieve(motors: Array, projector: Array, motor: int, bound: float) -> None:
    """Hold a motor at a bound, and pass the rest of its load to the others as internal effort."""
    pivot = projector[motor, motor]
    for i in range(len(motors)):
        if i != motor:
            share = projector[i, motor] / pivot
            for term in range(4):
                motors[i, term] -= share * motors[motor, term]
            motors[i, CONSTANT] += share * bound
            for j in range(len(motors)):
                projector[i, j] -= share * projector[motor, j]
    for term in range(4):
        motors[motor, term] = bound if term == CONSTANT else 0.0
    for j in range(len(motors)):
        projector[motor, j] = 0.0


@subroutine
def _saturate(pair: Array, projectors: Array, rates: Array, width: Array, node: int) -> bool:
    """Turn the least-norm loads on both sides of a node into those within the limits."""
    changed = False
    for _ in range(pair.shape[1]):
        worst, peak = -1, _NEAR_LIMIT
        for i in range(pair.shape[1]):
            for side in range(2):
                k = node - 1 + side
                load = _load(pair[side, i], rates, k, width[k])
                if abs(load) > abs(peak) and min(projectors[0, i, i], projectors[1, i, i]) > 0.02:
                    worst, peak = i, load
        if worst < 0:
            break
        for side in range(2):
            _relieve(pair[side], projectors[side], worst, math.copysign(1.0, peak))
        changed = True
    return changed


@kernel
def constraint_rows(
    width: Array,
    rates: Array,
    loads: Array,
    max_rate: Array,
    nodes: Array,
    pairs: Array,
    projectors: Array,
    rise_time: Array,
) -> Array:
    """List the rows. `loads` is a table (intervals, columns, 4), and `max_rate` is at the nodes.

    `pairs` (rows, 2, motors, 4) are the least-norm efforts before and after each of `nodes`, whose
    difference is bounded. `projectors` (rows, 2, motors, motors) pick out internal efforts. If
    there are any, efforts shift between motors where one nears its limit at the present `rates`.
    Both are changed.
    """
    count, motors, filled = len(width), pairs.shape[2], 0
    rows = np.zeros((count * (loads.shape[1] + 1) + 2 * len(nodes) * motors, 9))
    for node in range(count):
        for column in range(loads.shape[1]):
            _add_load(rows[filled + column], 1, loads[node, column], width[node], 1.0)
            rows[filled + column, _NODE] = node
        filled += loads.shape[1] + 1
        rows[filled - 1, _Z + 1], rows[filled - 1, _NODE] = 1 / max_rate[node] ** 2, node
    for k in range(len(nodes)):
        node = nodes[k]
        inner = 0 < node < count
        for shifted in range(2 if inner and len(projectors) else 1):
            if shifted and not _saturate(pairs[k], projectors[k], rates, width, node):
                break
            for i in range(motors):
                for side in range(2):
                    # The first and the last ramp reach half an interval beyond the grid.
                    factor = (2 * side - 1) * rise_time[i] * (1.0 if inner else 0.5)
                    span = width[min(max(node - 1 + side, 0), count - 1)]
                    _add_load(rows[filled], side, pairs[k, side, i], span, factor)
                rows[filled, _IS_RATE], rows[filled, _NODE] = 1.0, node
                filled += 1
    return rows[:filled]


@subroutine
def _evaluate(rows: Array, width: Array, z: Array, nodes: Array, state: Array) -> float:
    """Fill in each row's value and gradient, and return the largest value.

    `z` is padded by one at each end. `nodes` gets each one's root, the root's slope, the time
    between the middles of its intervals, and that time's gradient.
    """
    for i in range(len(z)):
        nodes[i, 0] = math.sqrt(z[i])
        nodes[i, 1] = 0.5 / nodes[i, 0] if z[i] > 0 else 0.0
        for column in range(2, 6):
            nodes[i, column] = 0.0
    for k in range(len(width)):
        total = nodes[k + 1, 0] + nodes[k + 2, 0]
        half = width[k] / total
        for side in range(2):
            nodes[k + 1 + side, 2] += half
            for end in range(2):
                nodes[k + 1 + side, 4 + end - side] -= half / total * nodes[k + 1 + end, 1]
    peak = 0.0
    for r in range(len(rows)):
        node, value = int(rows[r, _NODE]), rows[r, _OFFSET]
        for j in range(3):
            value += rows[r, _Z + j] * z[node + j] + rows[r, _ROOT + j] * nodes[node + j, 0]
        scale = 1 / nodes[node + 1, 2] if rows[r, _IS_RATE] else 1.0
        value *= scale
        for j in range(3):
            slope = rows[r, _Z + j] + rows[r, _ROOT + j] * nodes[node + j, 1]
            slope -= rows[r, _IS_RATE] * value * nodes[node + 1, 3 + j]
            state[r, _GRADIENT + j] = scale * slope
        state[r, _VALUE], peak = value, max(peak, abs(value))
    return peak


@subroutine
def _add_time(width: Array, z: Array, nodes: Array, band: Array, step: Array) -> float:
    """Start Newton's equations with the logarithm of the duration, and return the duration."""
    duration = 0.0
    for i in range(len(z)):
        duration += nodes[i, 2]
        step[i] = band[i, 0] = band[i, 1] = band[i, 2] = 0.0
    for k in range(len(width)):
        total = nodes[k + 1, 0] + nodes[k + 2, 0]
        first = 2 * width[k] / total**2 / duration
        second = 2 * first / total
        for i in range(k + 1, k + 3):
            step[i] += first * nodes[i, 1]
            band[i, 0] += (second + 2 * first * nodes[i, 1]) * nodes[i, 1] ** 2
        band[k + 1, 1] += second * nodes[k + 1, 1] * nodes[k + 2, 1]
    return duration


@subroutine
def _solve_band(band: Array, x: Array) -> None:
    """Solve in place, by LDLᵀ, for all but the two entries at each end, which become zero."""
    last = len(x) - 2
    for i in range(2, last):
        near, far = band[i, 1] / band[i, 0], band[i, 2] / band[i, 0]
        band[i + 1, 0] -= near * band[i, 1]
        band[i + 1, 1] -= near * band[i, 2]
        band[i + 2, 0] -= far * band[i, 2]
        x[i + 1] -= near * x[i]
        x[i + 2] -= far * x[i]
    x[0] = x[1] = x[last] = x[last + 1] = 0.0
    for i in range(last - 1, 1, -1):
        x[i] = (x[i] - band[i, 1] * x[i + 1] - band[i, 2] * x[i + 2]) / band[i, 0]


@subroutine
def _add_rows(
    rows: Array, state: Array, nodes: Array, barrier: float, share: float, band: Array, step: Array
) -> None:
    """Add the barrier, and the price of changing efforts. `share` is that of a second."""
    for r in range(len(rows)):
        node, value = int(rows[r, _NODE]), state[r, _VALUE]
        weight = rows[r, _IS_RATE] * share * nodes[node + 1, 2]
        pull = weight * value
        for side in range(2):
            sign, slack = 1 - 2 * side, state[r, _SLACK + side]
            ratio = state[r, _MULTIPLIER + side] / slack
            weight += ratio
            pull += sign * (barrier / slack + ratio * (sign * value + slack - 1))
        for j in range(3):
            slope = state[r, _GRADIENT + j]
            step[node + j] -= pull * slope
            for other in range(j, 3):
                band[node + j, other - j] += weight * slope * state[r, _GRADIENT + other]


@subroutine
def _advance(rows: Array, state: Array, barrier: float, step: Array, z: Array) -> float:
    """Go as far along Newton's step as keeps every slack positive. Return the share that was."""
    primal = dual = 1.0
    for i in range(2, len(z) - 2):
        primal = max(primal, -step[i] / (0.7 * z[i]), step[i] / (4 * z[i]))
    for r in range(len(rows)):
        node, change = int(rows[r, _NODE]), state[r, _VALUE]
        for j in range(3):
            change += state[r, _GRADIENT + j] * step[node + j]
        for side in range(2):
            slack, multiplier = state[r, _SLACK + side], state[r, _MULTIPLIER + side]
            wanted = 1 - (1 - 2 * side) * change
            state[r, _CHANGE + side] = wanted - slack
            state[r, _CHANGE + 2 + side] = growth = (barrier - multiplier * wanted) / slack
            if slack - wanted > 0.98 * primal * slack:
                primal = (slack - wanted) / (0.98 * slack)
            if -growth > 0.98 * dual * multiplier:
                dual = -growth / (0.98 * multiplier)
    for r in range(len(rows)):
        for side in range(2):
            state[r, _SLACK + side] += state[r, _CHANGE + side] / primal
            state[r, _MULTIPLIER + side] += state[r, _CHANGE + 2 + side] / dual
    for i in range(len(z)):
        z[i] += step[i] / primal
    return 1 / primal


@kernel
def least_time(rows: Array, width: Array, rates: Array) -> Array:
    """Return the rates at the nodes, starting from a guess of them that rests at both ends."""
    z, step = np.zeros(len(rates) + 2), np.zeros(len(rates) + 2)
    nodes, band, state = np.zeros((len(z), 6)), np.zeros((len(z), 3)), np.zeros((len(rows), 12))
    for i in range(len(rates)):
        z[i + 1] = 0.8 * rates[i] ** 2
    for _ in range(8):
        if not _evaluate(rows, width, z, nodes, state) > 1.5:
            break
        for i in range(len(z)):
            z[i] *= 0.6
    least = _GAP / len(width)
    barrier = 30 * least
    for r in range(len(rows)):
        for side in range(2):
            state[r, _SLACK + side] = max(1 - (1 - 2 * side) * state[r, _VALUE], 0.15)
            state[r, _MULTIPLIER + side] = barrier / state[r, _SLACK + side]
    before = math.inf
    for _ in range(_MAX_STEPS):
        peak = _evaluate(rows, width, z, nodes, state)
        duration = _add_time(width, z, nodes, band, step)
        if barrier == least and peak < 1.002 and abs(duration - before) < 1e-3 * duration:
            break
        _add_rows(rows, state, nodes, barrier, _SMOOTHING / duration, band, step)
        _solve_band(band, step)
        taken = _advance(rows, state, barrier, step, z)
        before = duration if barrier == least and taken > 0.5 else math.inf
        barrier = max(barrier * max(1 - 1.2 * taken, 0.25), least)
    return np.sqrt(z[1:-1])
