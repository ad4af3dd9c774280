"""Map the working mode: the states that home leads to with no limb passing a singularity.

A straight line from home leads to most of them. The landmarks lead round holes in the workspace.
They are drawn from a fixed seed when the robot loads, so they depend on its description alone.
"""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import COMPILED

from .closure_kernels import TURN, linearize
from .pose_kernels import COORDINATES, Roadmap
from .tables import POSE
from .task import Task

# Uncompiled, each costs a tenth of a second.
_LANDMARKS = 256 if COMPILED else 8
_ROUNDS = 40
_TRIALS = 32
# The least distance between landmarks, in sizes or radians, shrinks whenever they leave no room.
_FIRST_SPACING, _LAST_SPACING = 0.8, 0.1


def home_only(task: Task, home: Array, tolerance: float) -> Roadmap:
    """Return the roadmap of straight lines from one state."""
    size, units = len(task.coordinates), task.mechanism.units
    velocities, joints = np.eye(size, size + task.idle_spins), range(len(units))
    slopes, changes = task.motions(np.tile(home, (size, 1)), joints, velocities, idle=True)
    series = np.concatenate([slopes[0].T[:size, None], changes.transpose(0, 2, 1)[:, :size] / 2], 1)
    work = linearize(task.tables, task.slots.weights[COORDINATES], home.copy())
    periods, series = np.empty((0, len(home))), np.ascontiguousarray(series / units)
    return Roadmap(home[None].copy(), periods, series, work.columns, tolerance)


def build_roadmap(task: Task, home: Array, tolerance: float) -> Roadmap:
    """Spread landmarks over the working mode, and find the angles that can turn without end."""
    return home_only(task, home, tolerance)._replace(
        landmarks=_landmarks(task, home, tolerance), periods=_periods(task, home, tolerance)
    )


def _landmarks(task: Task, home: Array, tolerance: float) -> Array:
    random, spacing = np.random.default_rng(0), _FIRST_SPACING
    landmarks, center = home[None].copy(), home[task.coordinates] / task.units
    # Nothing else ends a slide's reach.
    motors = task.slots.motors[task.tables.joints["slides"][task.motors - POSE] == 1]
    lower, upper = (
        motors["lower"] - task.mechanism.size / 4,
        motors["upper"] + task.mechanism.size / 4,
    )
    for _ in range(_ROUNDS):
        known = landmarks[:, task.coordinates] / task.units
        origins = random.integers(len(known), size=8 * _TRIALS)
        headings = random.normal(size=(len(origins), known.shape[1]))
        headings *= 1.1 * spacing / np.linalg.norm(headings, axis=1, keepdims=True)
        targets = known[origins] + headings
        wanted = (abs(targets - center)[:, task.angles] <= np.pi).all(axis=1)
        wanted &= _distances(targets, known).min(axis=1) > spacing
        tried = np.flatnonzero(wanted)[: min(_TRIALS, _LANDMARKS)]
        states, errors = task.solve(
            COORDINATES, targets[tried] * task.units, landmarks[origins[tried]]
        )
        slides = states[:, motors["slot"]]
        good = (errors <= tolerance) & ((lower <= slides) & (slides <= upper)).all(axis=1)
        apart, added = _distances(targets[tried], targets[tried]) > spacing, list[int]()
        for k in np.flatnonzero(good).tolist():
            if apart[k, added].all():
                added.append(k)
        landmarks = np.vstack([landmarks, states[added]])
        if len(added) < 2:
            spacing *= 0.75
        if len(landmarks) >= _LANDMARKS or spacing < _LAST_SPACING:
            break
    return landmarks


def _distances(some: Array, others: Array) -> Array:
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    return np.sqrt(squares.clip(0))


def _periods(task: Task, home: Array, tolerance: float) -> Array:
    """Turn the tool once about each of its axes, and see if every body is back in its place."""
    targets = home[task.coordinates] + TURN * np.eye(len(task.angles))[task.angles]
    states, errors = task.solve(COORDINATES, targets, np.tile(home, (len(targets), 1)))
    joints = task.tables.joints
    bodies = np.append(np.ones(POSE), joints["placed"]) == 1
    angles = np.concatenate([np.repeat([False, True], 3), joints["slides"] == 0])
    changes = states - home
    whole = TURN * np.round(changes / TURN) * angles
    back = abs(changes - whole)[:, bodies].max(axis=1) < 1e-6 + 100 * tolerance
    return np.where(bodies, whole, changes)[back & (errors <= tolerance)]
