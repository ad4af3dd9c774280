"""Newton's method on the equations, in two forms: one keeps its mode, and one seeks any."""

import math

from pkm_core.arrays import Array
from pkm_core.jit import kernel, subroutine

from .closure_kernels import closure_error, differentiate, evaluate
from .sparse_kernels import correct, factor, hold_idle_spins, remember, scale_goal_errors
from .spatial import put_screw, screw
from .tables import HELD, POSE, Tables, Work, allocate

EXACT = 1e-12

# The longest step of a joint, in radians or sizes of the robot.
_STRIDE, _SEARCH_STRIDE = 0.5, 1.5
_ITERATIONS, _SEARCH_ITERATIONS = 2000, 50
_SETBACKS, _STALLS = 3, 6
_DAMPING = 1e-3


@subroutine
def _advance(tables: Tables, work: Work, state: Array, share: float) -> None:
    for j in range(len(work.step)):
        state[POSE + j] += share * work.step[j] * tables.joints[j].unit


@subroutine
def _step_length(tables: Tables, work: Work, state: Array) -> float:
    """Measure the step by the joint that it bends most. A long slide bends little."""
    longest = 0.0
    for j in range(len(work.step)):
        joint, length = tables.joints[j], abs(work.step[j])
        if joint.slides:
            length /= max(1.0, 0.5 * abs(state[POSE + j]) / joint.unit)
        longest = max(longest, length if joint.placed else min(length, 0.01))
    return longest


@subroutine
def predict(
    tables: Tables, work: Work, series: Array, columns: Array, offsets: Array, state: Array
) -> float:
    """Make the first step from a known state by its Taylor series; return the step's length.

    `series[a]` has the joints' slopes by coordinate a, and then half of their second derivatives by
    a and each coordinate. `columns` is the Jacobian there.
    """
    step, size = work.step, len(series)
    for e in range(len(columns)):
        put_screw(work.columns[e].now, screw(columns[e].now))
    for j in range(len(step)):
        step[j] = 0.0
    for a in range(size):
        for j in range(len(step)):
            step[j] += offsets[a] * series[a, 0, j]
    length = _step_length(tables, work, state)
    if length < _STRIDE:
        for a in range(size):
            for b in range(a + 1):
                product = offsets[a] * offsets[b] * (1.0 if a == b else 2.0)
                for j in range(len(step)):
                    step[j] += product * series[a, 1 + b, j]
        length = _step_length(tables, work, state)
    share = min(1.0, _STRIDE / (length + 1e-300))
    for j in range(len(step)):
        step[j] *= share
    _advance(tables, work, state, 1.0)
    return share * length


@subroutine
def follow(
    tables: Tables,
    work: Work,
    weights: Array,
    goal: Array,
    state: Array,
    tolerance: float,
    taken: float,
) -> float:
    """Move a state towards a goal in short steps, none across a singularity; return the error.

    Each step covers the same share of every held slot's way, so those move in a straight
    line. The error is infinite if a singularity is in the way. `taken` is the length of a step
    that `predict` has made, or else infinite.
    """
    idle = False
    for j in range(len(work.step)):
        work.bodies[j].held = tables.joints[j].idle == HELD
        idle |= tables.joints[j].idle == HELD
    stride, share, progress, setbacks, stalls = _STRIDE, 1.0, 1.0, 0, 0
    least = blocked_at = math.inf
    retreated = False
    for iteration in range(_ITERATIONS):
        error = evaluate(tables, work, weights, goal, state)
        if not error > tolerance or (iteration and taken < 1e-11) or stalls > _STALLS:
            return error
        # The last steps are too short to change the Jacobian.
        if retreated or iteration == 0 or taken > 1e-3 or error > 0.01 * least:
            if not retreated:
                remember(work)
            differentiate(tables, work)
            if taken == math.inf:
                remember(work)
            pivot = factor(tables, work, 0.0)
            crossed = pivot < -1e-13 and taken < math.inf
            # Loops that are open leave a way round a singularity, which shorter steps close.
            retreated = crossed or (0.03 < taken < math.inf and pivot < closure_error(work) ** 2)
            if crossed:
                setbacks, blocked_at = (1 if least < 0.5 * blocked_at else setbacks + 1), least
            if retreated:
                if setbacks > _SETBACKS:
                    break
                _advance(tables, work, state, -0.75 * share)
                share, taken, stride = share / 4, taken / 4, taken / 4
                continue
            if idle and taken > 0.1:
                hold_idle_spins(tables, work)
                evaluate(tables, work, weights, goal, state)
        stalls = 0 if error < least * (1 - 0.1 * share * progress) else stalls + 1
        least = min(least, error)
        correct(tables, work)
        length = _step_length(tables, work, state)
        progress = min(1.0, stride / (length + 1e-300))
        if progress < 1.0:
            # Only the goal is approached in part. Loops that were left open would drift apart.
            scale_goal_errors(work, progress)
            correct(tables, work)
            length = _step_length(tables, work, state)
        share = min(1.0, 1.2 * stride / (length + 1e-300))
        _advance(tables, work, state, share)
        taken, stride = share * length, min(2 * stride, _STRIDE)
    return math.inf


@subroutine
def search(tables: Tables, work: Work, weights: Array, goal: Array, state: Array) -> float:
    """Find any solution, by long damped steps (Levenberg and Marquardt); return the error."""
    for j in range(len(work.step)):
        work.bodies[j].held = 0
    error, length = math.inf, math.inf
    for iteration in range(_SEARCH_ITERATIONS + 1):
        error = evaluate(tables, work, weights, goal, state)
        if not error > EXACT or length < 1e-11 or iteration == _SEARCH_ITERATIONS:
            break
        differentiate(tables, work)
        remember(work)
        factor(tables, work, _DAMPING * error * min(error, 1.0) + 1e-12)
        correct(tables, work)
        length = _step_length(tables, work, state)
        _advance(tables, work, state, min(1.0, _SEARCH_STRIDE / (length + 1e-300)))
    return error


@kernel
def solve(
    tables: Tables, weights: Array, keep_mode: bool, goals: Array, states: Array, errors: Array
) -> int:
    """Take each state to its goal, by `follow` or else by `search`."""
    work = allocate(tables)
    for n in range(len(states)):
        if keep_mode:
            errors[n] = follow(tables, work, weights, goals[n], states[n], EXACT, math.inf)
        else:
            errors[n] = search(tables, work, weights, goals[n], states[n])
    return 0
