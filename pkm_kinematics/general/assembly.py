"""Close a mechanism's loops from wherever its file leaves them."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import wrap

from .mechanism import Mechanism

# Rounded numbers can keep an over-constrained loop this far from closed, as a share of its size.
ROUNDING = 1e-4
_ATTEMPTS = 80


@dataclass(frozen=True, eq=False)
class Assembly:
    """A closed, regular configuration, or the nearest to closed that was found."""

    positions: Array
    closed: bool
    tolerance: float
    """The dimensionless error that solutions elsewhere can be expected to reach."""
    neighbours: list[Array]
    """Other closed configurations nearby, nearest first."""


def assemble(mechanism: Mechanism, start: Array | None = None) -> Assembly:
    """Close the loops from zero, or from seeded starts ever farther from it."""
    description, random = mechanism.description, np.random.default_rng(0)
    if start is None:
        start = np.array([description.assembly.get(name, 0.0) for name in mechanism.index])

    def rank(found: tuple[Array, float]) -> tuple[float, float]:
        return max(found[1], 1e-11), _excess(mechanism, found[0])

    best = start, np.inf
    for attempt, spread in enumerate(np.pi * np.linspace(0, 2, _ATTEMPTS).clip(max=1) ** 1.5):
        noise = random.uniform(-spread, spread, len(start)) * mechanism.units
        # With many loops a fresh start seldom closes them all, so every other one keeps the best.
        shaken = (
            best[0] + noise * _open_joints(mechanism, best[0]) if attempt % 2 else start + noise
        )
        positions, error = mechanism.close(shaken)
        best = min(best, (_unwound(mechanism, positions, start), error), key=rank)
        if best[1] < 1e-11 and not _excess(mechanism, best[0]):
            break
    positions, error = best
    if not error < ROUNDING:
        return Assembly(positions, False, error, [])

    # A file is often drawn at a singular pose, such as a flat four-bar. Its neighbours are not.
    headings = random.normal(size=(3, len(start)))
    walks = [_walk(mechanism, positions, sign * each) for each in headings for sign in (1, -1)]
    nearby = [walk[step] for step in (0, 2, 5, 8, 11) for walk in walks if step < len(walk)]
    counted = [(mechanism.freedoms(p).shape[1], p) for p in [positions, *(p for p, _ in nearby)]]
    fewest = min(count for count, _ in counted)
    regular = [p for count, p in counted if count == fewest]
    tolerance = max(1e-10, 20 * max([error, *(left for _, left in nearby)]))
    return Assembly(regular[0], True, tolerance, regular[1:])


def _open_joints(mechanism: Mechanism, positions: Array) -> Array:
    """Mark with ones the joints in loops that are not closed."""
    error, jacobian = mechanism.linearize(positions)[:2]
    rows = jacobian[abs(error) >= 0.5 * abs(error).max(initial=0)]
    return np.asarray(abs(rows).max(axis=0, initial=0) > 1e-9, float)


def _walk(mechanism: Mechanism, positions: Array, heading: Array) -> list[tuple[Array, float]]:
    """Move in short closed steps, which stay on the branch that the robot is assembled on."""
    steps = []
    for _ in range(12):
        basis = mechanism.freedoms(positions)
        heading = basis @ (basis.T @ heading)
        step = 0.1 * heading / max(abs(heading).max(), 1e-9) * mechanism.units
        positions, error = mechanism.close(positions + step)
        if not error < ROUNDING:
            break
        steps.append((positions, error))
    return steps


def _unwound(mechanism: Mechanism, positions: Array, start: Array) -> Array:
    """Take whole turns out of the joints that no gear counts."""
    return np.where(mechanism.turning, start + wrap(positions - start), positions)


def _excess(mechanism: Mechanism, positions: Array) -> float:
    """Add up how far the motors are beyond their limits."""
    motors = [mechanism.description.movable[i] for i in mechanism.motors]
    q = positions[mechanism.motors]
    return float(sum(max(j.lower - x, x - j.upper, 0) for j, x in zip(motors, q, strict=True)))
