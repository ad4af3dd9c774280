"""From the motors to the plate: place the elbows, then fit poses to the rods' lengths."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel, helper, kernel

from ..linear import factor, solve
from .limb import BRANCH, FIXED, OFFSET, ROD, anchor, arm_vectors, phase, pivot, rail_value, split
from .vectors import add, at, cross, dot, mix, sub, times

_ITERATIONS = 60
# The share of the largest accepted length error that encoder noise may explain.
NOISE_SHARE = 0.05


@helper
def _place_elbows(limbs: Array, q: Array, n: int, elbows: Array) -> None:
    """Fill (limbs, 6) with A and dA/dq."""
    for i in range(len(limbs)):
        _, cos, sin = phase(q[n, i] - limbs[i, OFFSET])
        arm, tangent = arm_vectors(limbs, i, cos, sin)
        elbow = add(pivot(limbs, i, rail_value(limbs, i, q, n, len(limbs))), arm)
        for k in range(3):
            elbows[i, k], elbows[i, 3 + k] = elbow[k], tangent[k]


@kernel
def sphere_centers(limbs: Array, q: Array, out: Array) -> None:
    """Fill (N, limbs, 3) with A - fixed: the plate's origin lies a rod's length from each."""
    elbows = np.empty((len(limbs), 6))
    for n in range(len(q)):
        _place_elbows(limbs, q, n, elbows)
        for i in range(len(limbs)):
            for k in range(3):
                out[n, i, k] = elbows[i, k] - limbs[i, FIXED + k]


@kernel
def trilaterate(limbs: Array, centers: Array, out: Array) -> None:
    """Fill (N, 2, 3) with the two points where three well-spread spheres meet."""
    count = len(limbs)
    for n in range(len(centers)):
        sample = centers[n]
        first, best, j, k = at(sample, 0, 0), -1.0, 1, 2
        for b in range(1, count):
            for c in range(b + 1, count):
                normal = cross(sub(at(sample, b, 0), first), sub(at(sample, c, 0), first))
                if dot(normal, normal) > best:
                    best, j, k = dot(normal, normal), b, c
        e, f = sub(at(sample, j, 0), first), sub(at(sample, k, 0), first)
        normal, radius = cross(e, f), limbs[0, ROD] ** 2
        area = max(dot(normal, normal), 1e-300)
        to_e = (dot(e, e) + radius - limbs[j, ROD] ** 2) / (2.0 * area)
        to_f = (dot(f, f) + radius - limbs[k, ROD] ** 2) / (2.0 * area)
        foot = mix(to_e, cross(f, normal), to_f, cross(normal, e))
        rise = times(math.sqrt(max(radius - dot(foot, foot), 0.0) / area), normal)
        for axis in range(3):
            out[n, 0, axis] = first[axis] + foot[axis] + rise[axis]
            out[n, 1, axis] = first[axis] + foot[axis] - rise[axis]


@kernel
def fit(limbs: Array, translations: int, turns: int, q: Array, poses: Array, fits: Array) -> None:
    """Refine the seeds in `poses`, (N, seeds, axes), by Gauss-Newton on the rods' lengths.

    `fits` receives, for each, the largest length error (infinite if it did not settle), and the
    number of elbows on the wrong side.
    """
    axes = translations + turns
    elbows = np.empty((len(limbs), 6))
    normal, step, row = np.empty((axes, axes)), np.empty(axes), np.empty(4)
    for n in range(len(q)):
        _place_elbows(limbs, q, n, elbows)
        sample = poses[n]
        for seed in range(len(sample)):
            settled, worst, flipped = False, 0.0, 0
            for _ in range(_ITERATIONS):
                p, t = split(sample, seed, translations, turns)
                turn, worst, flipped = phase(t), 0.0, 0
                for a in range(axes):
                    step[a] = 0.0
                    for b in range(a + 1):
                        normal[a, b] = 1e-18 if a == b else 0.0
                for i in range(len(limbs)):
                    point, swept, _curved = anchor(limbs, i, p, turn, turns)
                    rod = sub(point, at(elbows, i, 0))
                    length = math.sqrt(dot(rod, rod)) + 1e-300
                    error, unit = length - limbs[i, ROD], times(1.0 / length, rod)
                    worst = max(worst, abs(error)) if math.isfinite(error) else math.inf
                    flipped += limbs[i, BRANCH] * dot(rod, at(elbows, i, 3)) > 0.0
                    row[0], row[1], row[2] = unit
                    row[translations] = dot(unit, swept)
                    for a in range(axes):
                        step[a] -= row[a] * error
                        for b in range(a + 1):
                            normal[a, b] += row[a] * row[b]
                settled |= worst < 1e-15
                if settled or not factor(normal, axes, 1e-15):
                    break
                solve(normal, axes, step)
                moved = 0.0
                for a in range(axes):
                    sample[seed, a] += step[a]
                    moved += abs(step[a])
                if moved < 1e-11:
                    settled = True
                    break
            fits[n, seed, 0] = worst if settled or worst < 1e-10 else math.inf
            fits[n, seed, 1] = flipped


@kernel
def choose(
    poses: Array, fits: Array, near: Array, scales: Array, limits: Array, pose: Array, error: Array
) -> int:
    """Pick one refined seed a sample, and count the samples that have none.

    `limits` holds the largest length error to accept, the period of the last axis or zero, and
    the weight of a wrong elbow. The right elbows come first, then the nearest to `near`. An exact
    fit wins outright only over errors too large for noise, since noise can make a far mode exact.
    """
    failures, last = 0, poses.shape[2] - 1
    tolerance, period, flip_cost = limits[0], limits[1], limits[2]
    for n in range(len(poses)):
        target, best, chosen, least = near[min(n, len(near) - 1)], math.inf, -1, math.inf
        for seed in range(poses.shape[1]):
            least = min(least, fits[n, seed, 0])
        for seed in range(poses.shape[1]):
            if not fits[n, seed, 0] <= tolerance:
                continue
            if period:
                poses[n, seed, last] -= period * np.rint(
                    (poses[n, seed, last] - target[last]) / period
                )
            cost = flip_cost * fits[n, seed, 1]
            if fits[n, seed, 0] > 1e-9 > least:
                cost += 1e6 if fits[n, seed, 0] > NOISE_SHARE * tolerance else 0.1 * flip_cost
            for a in range(last + 1):
                cost += ((poses[n, seed, a] - target[a]) * scales[a]) ** 2
            if cost < best:
                best, chosen = cost, seed
        failures += chosen < 0
        error[n] = fits[n, chosen, 0] if chosen >= 0 else least
        for a in range(last + 1):
            pose[n, a] = poses[n, chosen, a] if chosen >= 0 else math.nan
    return failures


@brief_kernel
def delta_one(
    limbs: Array, scales: Array, limits: Array, q: Array, guess: Array, pose: Array
) -> bool:
    """Chain the kernels above for one sample of a Delta, as `Solver.forward_one`."""
    centers, poses, fits = np.empty((1, len(limbs), 3)), np.empty((1, 2, 3)), np.empty((1, 2, 2))
    sphere_centers(limbs, q[None], centers)
    trilaterate(limbs, centers, poses)
    fit(limbs, 3, 0, q[None], poses, fits)
    return not choose(poses, fits, guess[None], scales, limits, pose[None], np.empty(1))
