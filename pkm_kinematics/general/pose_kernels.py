"""Inverse and forward kinematics. Each sample starts afresh, so none depends on another."""

import math
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel, subroutine

from .closure_kernels import TURN, closure_error, nearest_turn
from .newton_kernels import EXACT, follow, predict
from .spatial import record
from .tables import POSE, Tables, Work, allocate

# Rows of `Slots.weights`: what is held in inverse kinematics, in forward kinematics, and in a fit
# to motors that disagree, where they must yield to the loops.
COORDINATES, MOTORS, FIT = range(3)
FIT_WEIGHT = 1e-2

MOTOR = record(
    lever="f8",
    lower="f8",
    upper="f8",
    slot="u4",
    turns="u4",  # whether a whole turn of it changes nothing else
)

_LANDMARKS_TRIED = 6
_FARTHEST = 1e6
# A guess only has to lead to the right mode, so it is solved roughly.
_ROUGH = 2e-3
# A pose or a motor within this many sizes or radians of a guess is near it.
_NEAR = 0.3


class Slots(NamedTuple):
    """Where a robot's coordinates and motors are in a state."""

    coordinates: Array
    motors: Array
    weights: Array


class Roadmap(NamedTuple):
    """Known states of the working mode."""

    landmarks: Array
    """Home, and then states that were reached from it."""
    periods: Array
    """What a whole turn of roll, pitch or yaw adds to a state, for those that can make one."""
    series: Array
    """The joints as a dimensionless Taylor series in the coordinates, about home."""
    columns: Array
    """The Jacobian at home."""
    tolerance: float
    """The error that counts as closed."""


@subroutine
def _add_periods(periods: Array, turns: Array, state: Array) -> None:
    for p in range(len(periods)):
        for s in range(len(state)):
            state[s] += turns[p] * periods[p, s]


@subroutine
def _copy(source: Array, target: Array) -> None:
    for s in range(len(target)):
        target[s] = source[s]


@subroutine
def _reach(
    tables: Tables,
    slots: Slots,
    roadmap: Roadmap,
    work: Work,
    turns: Array,
    offsets: Array,
    goal: Array,
    state: Array,
    tolerance: float,
) -> bool:
    """Follow a line to the goal from home, or else from one of the nearest landmarks.

    Fills in the whole turns of each period, which are taken out of the goal first. `offsets` is
    scratch space.
    """
    landmarks, weights = roadmap.landmarks, slots.weights[COORDINATES]
    for s in slots.coordinates:
        if not abs(goal[s]) * weights[s] < _FARTHEST:
            return False
    for p in range(len(roadmap.periods)):
        turns[p] = 0.0
        for s in range(3, POSE):
            if roadmap.periods[p, s] and weights[s]:
                turns[p] = math.floor((goal[s] - landmarks[0, s]) / TURN + 0.5)
                goal[s] -= TURN * turns[p]
    start, passed = 0, -1.0
    for c in range(len(offsets)):
        offsets[c] = goal[slots.coordinates[c]] - landmarks[0, slots.coordinates[c]]
    for _ in range(_LANDMARKS_TRIED + 1):
        _copy(landmarks[start], state)
        taken = math.inf
        if not start:
            taken = predict(tables, work, roadmap.series, roadmap.columns, offsets, state)
        error = follow(tables, work, weights, goal, state, tolerance, taken)
        if error <= max(tolerance, roadmap.tolerance):
            _add_periods(roadmap.periods, turns, state)
            return True
        start, nearest = 0, math.inf
        for k in range(1, len(landmarks)):
            distance = 0.0
            for s in slots.coordinates:
                distance += ((landmarks[k, s] - goal[s]) * weights[s]) ** 2
            if passed < distance < nearest:
                start, nearest = k, distance
        if not start:
            break
        passed = nearest
    return False


@kernel
def inverse(
    tables: Tables, slots: Slots, roadmap: Roadmap, u: Array, q: Array, states: Array
) -> int:
    """Fill in the motors and the states, and count the samples out of reach or beyond a limit.

    Either result may have no columns. A sample beyond a limit has a state, but no motors.
    """
    work, size, failures = allocate(tables), POSE + len(tables.joints), 0
    goal, state = np.zeros(size), np.zeros(size)
    turns, offsets = np.zeros(3), np.zeros(len(slots.coordinates))
    for n in range(len(u)):
        for c in range(u.shape[1]):
            goal[slots.coordinates[c]] = u[n, c]
        valid = reached = _reach(tables, slots, roadmap, work, turns, offsets, goal, state, EXACT)
        for m in range(len(slots.motors) if reached else 0):
            motor = slots.motors[m]
            position = state[motor.slot]
            if not motor.lower <= position <= motor.upper:
                # The other way round may be in range, unless the pose itself counts the turns.
                inside = motor.lower + math.pi if position < motor.lower else motor.upper - math.pi
                position = nearest_turn(position, inside)
                free = motor.turns and not (turns[0] or turns[1] or turns[2])
                if free and motor.lower <= position <= motor.upper:
                    state[motor.slot] = position
                else:
                    valid = False
        failures += not valid
        for m in range(q.shape[1]):
            q[n, m] = state[slots.motors[m].slot] if valid else np.nan
        for s in range(states.shape[1]):
            states[n, s] = state[s] if reached else np.nan
    return failures


@subroutine
def _match_turns(slots: Slots, periods: Array, turns: Array, q: Array, state: Array) -> float:
    """Give a state the whole turns of these motor positions; return how far apart they stay."""
    motors = slots.motors
    for p in range(len(periods)):
        along, length = 0.0, 1e-300
        for m in range(len(motors)):
            along += (q[m] - state[motors[m].slot]) * periods[p, motors[m].slot]
            length += periods[p, motors[m].slot] ** 2
        turns[p] = along / length
    # What the motors share is a turn of the tool. Only the rest is a turn of one motor alone.
    for m in range(len(motors)):
        slot, near = motors[m].slot, q[m]
        for p in range(len(periods)):
            near -= turns[p] * periods[p, slot]
        if motors[m].turns:
            state[slot] = nearest_turn(state[slot], near)
    for p in range(len(periods)):
        turns[p] = math.floor(turns[p] + 0.5)
    _add_periods(periods, turns, state)
    apart = 0.0
    for m in range(len(motors)):
        slot = motors[m].slot
        apart = max(apart, abs(q[m] - state[slot]) * slots.weights[MOTORS, slot])
    return apart


@kernel
def forward(
    tables: Tables,
    slots: Slots,
    roadmap: Roadmap,
    limit: float,
    q: Array,
    guess: Array,
    pose: Array,
    disagreement: Array,
    sure: Array,
) -> int:
    """Follow the motors from the guess, or from home; count the samples that are not sure.

    A pose is sure if it is near the guess, or without one if it is in the working mode. It is NaN
    if the motors lead nowhere, or disagree by over `limit` metres, which is zero with none spare.
    """
    work, size, doubts = allocate(tables), POSE + len(tables.joints), 0
    goal, state = np.zeros(size), np.zeros(size)
    turns, offsets = np.zeros(3), np.zeros(len(slots.coordinates))
    coordinates, motors, axes = slots.coordinates, slots.motors, pose.shape[1]
    for n in range(len(q)):
        valid = True
        for m in range(len(motors)):
            goal[motors[m].slot] = q[n, m]
            valid &= abs(q[n, m]) < _FARTHEST
        for c in range(guess.shape[1]):
            goal[coordinates[c]] = guess[n, c]
            valid &= abs(guess[n, c]) < _FARTHEST
        near = valid and guess.shape[1] > 0
        near = near and _reach(tables, slots, roadmap, work, turns, offsets, goal, state, _ROUGH)
        if not near:
            _copy(roadmap.landmarks[0], state)

        disagreement[n], found = np.inf, False
        if valid:
            near &= _match_turns(slots, roadmap.periods, turns, q[n], state) < _NEAR
            error = follow(tables, work, slots.weights[MOTORS], goal, state, EXACT, math.inf)
            found = error <= roadmap.tolerance
            if limit > 0.0 and not found and error < 1.0:
                error = follow(tables, work, slots.weights[FIT], goal, state, EXACT, math.inf)
            if found or (limit > 0.0 and error < 1.0):
                worst = 0.0
                for m in range(len(motors)):
                    worst = max(worst, abs(state[motors[m].slot] - q[n, m]) * motors[m].lever)
                closed = found or closure_error(work) <= roadmap.tolerance + 1e-4
                disagreement[n] = worst if closed else np.inf
                found |= disagreement[n] <= limit
        for c in range(axes):
            pose[n, c] = goal[coordinates[c]] = state[coordinates[c]] if found else np.nan
        for c in range(guess.shape[1]):
            near &= abs(pose[n, c] - guess[n, c]) * slots.weights[0, coordinates[c]] < _NEAR
        if found and not guess.shape[1]:
            near = _reach(tables, slots, roadmap, work, turns, offsets, goal, state, _ROUGH)
            near = near and _match_turns(slots, roadmap.periods, turns, q[n], state) < 0.05
        # Nothing can be done for an argument that is not a number.
        sure[n] = (found and near) or not valid
        doubts += not (found and near)
    return doubts
