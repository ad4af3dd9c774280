"""Close a mechanism's loops, as near as possible to where its file leaves them."""

from dataclasses import dataclass

import numpy as np

from pkm_core.arrays import Array

from .first_release import could_read, former_assembly
from .mechanism import RANK_TOLERANCE, Mechanism
from .nearest import Candidate, NearestAssembly
from .rounding import EXACT, Correction, correct

# A loop that stays this far from closed, as a share of the robot's size, still counts as closed.
CLOSED = 1e-4
# Rounded numbers, such as 3.14 for π, can leave an over-constrained loop this far from closed,
_ROUNDED_GAP = 5e-3
# and its redundant constraints independent by this much. The second serves very small loops.
_ROUNDED_RANKS = (2e-2, 2e-3)


@dataclass(frozen=True, eq=False)
class Assembly:
    """A closed, regular configuration, or the nearest to closed that was found."""

    mechanism: Mechanism
    """The one that was given, with any rounding taken out."""
    positions: Array
    closed: bool
    tolerance: float
    """The dimensionless error that solutions elsewhere can be expected to reach."""
    neighbours: list[Array]
    """Other closed configurations nearby, nearest first."""
    gaps: dict[str, float]
    """What the file's own numbers leave of each loop and coupling, in metres or radians."""
    correction: Correction | None = None


def assemble(mechanism: Mechanism, start: Array | None = None) -> Assembly:
    """Close the loops near `start`, or near the description's `assembly`, or near zero."""
    description = mechanism.description
    chosen = start is not None or bool(description.assembly) or description.home is not None
    if start is None:
        start = np.array([description.assembly.get(name, 0.0) for name in mechanism.index])
    given, attempts = mechanism.linearize(start).error, 1
    is_given = description.family or (description.assembly and not mechanism.beyond(start).any())
    if is_given and abs(given).max(initial=0) < 1e-9:
        found = Candidate(start, 0.0)
    else:
        search = NearestAssembly(mechanism, start, _ROUNDED_RANKS[0], _ROUNDED_GAP)
        found = search.find(chosen)
        is_open = found.error < _ROUNDED_GAP and not search.is_as_drawn(found.positions)
        former = former_assembly(mechanism, start) if is_open and could_read(description) else None
        if former and search.rivals(former.positions, found, chosen):
            found, attempts = Candidate(former.positions, 0.0), former.attempts

    gaps = mechanism.gaps(found.positions)
    correction = _without_rounding(mechanism, found) if found.error < _ROUNDED_GAP else None
    mechanism = correction.mechanism if correction else mechanism
    positions, error = mechanism.close(found.positions)
    if not error < CLOSED and found.error < _ROUNDED_GAP:
        positions, error = NearestAssembly(mechanism, start, RANK_TOLERANCE, CLOSED).find(chosen)
    gaps = gaps if correction else mechanism.gaps(positions)
    if not error < CLOSED:
        return Assembly(mechanism, positions, False, error, [], gaps)

    # A file is often drawn at a singular pose, such as a flat four-bar. Its neighbours are not.
    nearby = _surroundings(mechanism, positions, RANK_TOLERANCE, CLOSED, attempts)
    counted = [(mechanism.freedoms(p).shape[1], p) for p in [positions, *(p for p, _ in nearby)]]
    fewest = min(count for count, _ in counted)
    regular = [p for count, p in counted if count == fewest]
    tolerance = max(1e-10, 20 * max([error, *(left for _, left in nearby)]))
    return Assembly(mechanism, regular[0], True, tolerance, regular[1:], gaps, correction)


def _without_rounding(mechanism: Mechanism, found: Candidate) -> Correction | None:
    """Correct a linkage that nearly closes wherever it is moved, but not exactly."""
    if not mechanism.description.loops:
        return None
    jacobian = mechanism.linearize(found.positions).closure_jacobian * mechanism.units
    values = np.linalg.svd(jacobian, compute_uv=False)
    if found.error < EXACT and not ((values > 1e-9) & (values < _ROUNDED_RANKS[0])).any():
        return None
    for tolerance in _ROUNDED_RANKS:
        nearby = _surroundings(mechanism, found.positions, tolerance, tolerance)
        # A loop that is only too short to close has no configuration far from its best.
        nearby = [
            each
            for each in nearby
            if abs((each.positions - found.positions) / mechanism.units).max() > 0.25
        ]
        if len(nearby) < 4:
            continue
        counts = [mechanism.freedoms(each.positions, tolerance).shape[1] for each in nearby]
        mobility = sorted(counts)[len(counts) // 2]
        regular = [each for each, count in zip(nearby, counts, strict=True) if count == mobility]
        if max(each.error for each in regular) < 100 * EXACT:
            return None
        if correction := correct(mechanism, [each.positions for each in regular], mobility):
            return correction
    return None


def _surroundings(
    mechanism: Mechanism, positions: Array, tolerance: float, gap: float, attempts: int = 1
) -> list[Candidate]:
    """List closed configurations in several directions, nearest first."""
    random = np.random.default_rng(0)
    # Homes are chosen among these, so they keep the first release's place in the sequence.
    random.uniform(size=attempts * len(positions))
    walks = [
        _walk(mechanism, positions, sign * heading, tolerance, gap)
        for heading in random.normal(size=(3, len(positions)))
        for sign in (1, -1)
    ]
    return [walk[step] for step in (0, 2, 5, 8, 11) for walk in walks if step < len(walk)]


def _walk(
    mechanism: Mechanism, positions: Array, heading: Array, tolerance: float, gap: float
) -> list[Candidate]:
    """Move in short closed steps, which stay on the branch that the robot is assembled on."""
    steps = []
    for _ in range(12):
        basis = mechanism.freedoms(positions, tolerance)
        heading = basis @ (basis.T @ heading)
        step = 0.1 * heading / max(abs(heading).max(), 1e-9) * mechanism.units
        positions, error = mechanism.close(positions + step, tolerance)
        if not error < gap:
            break
        steps.append(Candidate(positions, error))
    return steps
