"""Search for the closed configuration that is nearest to how a mechanism was drawn."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pkm_core.arrays import Array
from pkm_description.frames import transform, wrap

from .bodies import find_platform
from .mechanism import Mechanism

# Fresh starts: the most, and how many are enough once some have closed within the limits.
_ATTEMPTS, _ENOUGH = 80, 16
# A file that closes by moving no joint farther than this, in radians or sizes, was drawn closed.
_DRAWN = 0.35
_SLIDES = 12
# A configuration is about as near as another if its squared distance is, at this discount.
_RIVAL = 0.5
# How much more a joint beyond its limit counts than one that has left its drawn position.
_LIMIT_WEIGHT = 100.0


class Candidate(NamedTuple):
    """A configuration, and the dimensionless error left in its loops."""

    positions: Array
    error: float


class NearestAssembly:
    """Ranks closed configurations by joint limits, then by the platform's turn, then by distance.

    Singular values under `tolerance` count as zero, and an error under `gap` counts as closed.
    """

    def __init__(self, mechanism: Mechanism, drawn: Array, tolerance: float, gap: float) -> None:
        description = mechanism.description
        self._platform = find_platform(description)
        self._mechanism = Mechanism(dataclasses.replace(description, tool=self._platform or ""))
        self._drawn, self._tolerance, self._gap = drawn, tolerance, gap
        self._units = mechanism.units
        self._lower, self._upper = mechanism.limits
        self._level = self._mechanism.linearize(drawn).pose

    def find(self, chosen: bool) -> Candidate:
        """Return the best, or if nothing closes the nearest to closed.

        With `chosen`, the author has settled the mode, so the first that is sound is taken.
        """
        first = self._close(self._drawn)
        if first.error < self._gap:
            drawn = self.is_as_drawn(first.positions)
            first = self._slide(first) if self._excess(first.positions) else first
            settled = drawn or (chosen and self._upright(first.positions))
            if settled and not self._excess(first.positions):
                return first

        closed, nearest = [first] * (first.error < self._gap), first
        for attempt, found in enumerate(self._attempts(first), 1):
            nearest = min(nearest, found, key=lambda each: each.error)
            if found.error < self._gap:
                closed.append(self._slide(found) if self._excess(found.positions) else found)
            within = any(not self._excess(each.positions) for each in closed)
            if within and (attempt >= _ENOUGH or (chosen and self._upright(closed[-1].positions))):
                break
        if not closed:
            return nearest
        # At a singularity, loops that are only nearly closed can pass for closed.
        counts = [self._mechanism.freedoms(c.positions, self._tolerance).shape[1] for c in closed]
        closed = [each for each, count in zip(closed, counts, strict=True) if count == min(counts)]
        best = min(map(self._slide, sorted(closed, key=self._rank)[:4]), key=self._rank)
        # Of two that are about as near, the one that the drawing leads to is the more natural.
        if closed[0] is first and self._rank(self._slide(first), 0.99) <= self._rank(best):
            return first
        return best

    def is_as_drawn(self, positions: Array) -> bool:
        """Tell whether a configuration only closes the gaps that the drawing has."""
        return bool(abs((positions - self._drawn) / self._units).max() < _DRAWN)

    def rivals(self, positions: Array, best: Candidate, chosen: bool) -> bool:
        """Tell whether another closed configuration is sound, and about as natural as the best."""
        if self._excess(positions) or not self._upright(positions):
            return False
        heights = [
            self._mechanism.linearize(p).pose[2].round(6) for p in (positions, best.positions)
        ]
        is_near = self._rank(Candidate(positions, 0.0), _RIVAL) <= self._rank(best)
        return bool(chosen or (is_near and heights[0] * heights[1] >= 0))

    def _attempts(self, best: Candidate) -> Iterator[Candidate]:
        """Close the loops from seeded starts, ever farther from the drawing."""
        random = np.random.default_rng(0)
        for attempt in range(_ATTEMPTS):
            spread = np.pi * min(1, (attempt + 1) / _ENOUGH)
            noise = random.uniform(-spread, spread, len(self._drawn)) * self._units
            # With many loops a fresh start seldom closes them all, so every other keeps the best.
            if attempt % 2 and best.error >= self._gap:
                start = best.positions + noise * self._mechanism.open_joints(best.positions)
            else:
                start = (self._drawn + noise).clip(self._lower, self._upper)
            found = self._close(self._guided(start) if attempt % 4 < 3 else start)
            best = min(best, found, key=lambda each: each.error)
            yield found

    def _close(self, start: Array) -> Candidate:
        """Close the loops, and take out the whole turns that no gear counts and no limit needs."""
        positions, error = self._mechanism.close(start, self._tolerance)
        near = self._drawn + wrap(positions - self._drawn)
        turned = near + 2 * np.pi * (1.0 * (near < self._lower) - (near > self._upper))
        near = np.where((self._lower <= turned) & (turned <= self._upper), turned, near)
        return Candidate(np.where(self._mechanism.turning, near, positions), error)

    def _guided(self, positions: Array) -> Array:
        """Approach closure as a person would, with the motors and the platform's turn as drawn."""
        motors = np.eye(len(positions))[self._mechanism.motors]
        wanted = self._drawn.clip(self._lower, self._upper)
        positions = np.where(motors.any(axis=0), wanted, positions)
        for _ in range(20):
            found = self._mechanism.linearize(positions, self._level)
            strayed = motors @ ((positions - wanted) / self._units)
            errors = np.concatenate([found.error, (found.pose - self._level)[3:], strayed])
            slopes = np.vstack([found.closure_jacobian, found.pose_jacobian[3:]]) * self._units
            slopes = np.vstack([slopes, motors])
            step = np.linalg.lstsq(slopes, -errors, rcond=1e-3)[0]
            if (longest := abs(step).max()) < 0.01:
                break
            positions = positions + step * self._units * min(1, 0.6 / longest)
        return positions

    def _slide(self, found: Candidate) -> Candidate:
        """Move with the loops closed, into the joints' limits and towards the drawing."""
        inset = np.minimum(0.05 * (self._upper - self._lower), 0.05 * self._units)
        lower, upper = self._lower + inset, self._upper - inset
        for _ in range(_SLIDES):
            positions = found.positions
            basis = self._mechanism.freedoms(positions, self._tolerance)
            turn = self._mechanism.linearize(positions, self._level)
            leveling = turn.pose_jacobian[3:] * self._units @ basis
            outside = np.zeros(len(positions), bool)
            step, target = np.zeros(len(positions)), self._drawn
            for _ in range(4):
                ahead = positions + step * self._units
                newly = ~outside & ((ahead < lower) | (ahead > upper))
                target, outside = np.where(newly, ahead.clip(lower, upper), target), outside | newly
                weights = np.where(outside, _LIMIT_WEIGHT, 1.0)
                root = np.sqrt(len(positions))
                rows = np.vstack([basis * weights[:, None], root * leveling])
                offsets = weights * (target - positions) / self._units
                wanted = np.append(offsets, root * (self._level - turn.pose)[3:])
                step = basis @ np.linalg.lstsq(rows, wanted, rcond=None)[0]
            if (longest := abs(step).max()) < 0.01 and not self._excess(positions):
                break
            moved = self._close(positions + step * self._units * min(1, 0.3 / (longest + 1e-12)))
            if not (moved.error < self._gap and self._rank(moved) < self._rank(found)):
                break
            found = moved
        return found

    def _excess(self, positions: Array) -> float:
        return float(self._mechanism.beyond(positions).sum())

    def _turn(self, pose: Array) -> Array:
        """Return the platform's rotation from how it was drawn."""
        return (transform(rpy=pose[3:]) @ transform(rpy=self._level[3:]).T)[:3, :3]

    def _upright(self, positions: Array) -> bool:
        return bool(self._turn(self._mechanism.linearize(positions).pose)[2, 2] > 0)

    def _rank(self, found: Candidate, discount: float = 1.0) -> tuple[float, float]:
        state = self._mechanism.linearize(found.positions)
        distance = (((found.positions - self._drawn) / self._units) ** 2).sum()
        distance += len(self._units) * (3 - np.trace(self._turn(state.pose)))
        if self._platform:
            # Drawn flat, a robot has a mirror image that is just as near. Then a platform that
            # cannot turn hangs, as a Delta's does, and any other stands on its legs.
            basis = self._mechanism.freedoms(found.positions, self._tolerance)
            turns = abs(state.pose_jacobian[3:5] * self._units @ basis).max(initial=0) > 0.05
            distance *= 1 + 0.03 * np.sign(state.pose[2].round(6)) * (-1 if turns else 1)
        return round(self._excess(found.positions), 6), float(discount * distance)
