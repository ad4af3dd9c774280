"""Fit the bodies, the motors' friction, the delay and the lag to the balance of forces."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from pkm_control.plant_file import MAX_DELAY
from pkm_core.arrays import Array, Mask
from pkm_core.progress import Heartbeat
from pkm_kinematics import Robot

from .balance import Balance
from .bodies import Body, Inertial
from .regression import covariance_of
from .reversals import Noise

# How far off all densities may be together, and any one unknown of a body beyond that.
_COMMON_TOLERANCE, _OWN_TOLERANCE = 0.5, 0.2
_STEP, _ROUNDS = 1e-6, 4


class DynamicsFit:
    """The unknowns: delay, lag, each motor's friction, its damping, all densities, each body's.

    Each is in units of its tolerance, so that what the data cannot tell apart stays as described.
    """

    def __init__(
        self, robot: Robot, bodies: list[Body], runs: list[Balance], period: float
    ) -> None:
        self._bodies, self._runs, count = bodies, runs, len(robot.motors)
        self._model, self._by_bodies, self._by_friction = (
            np.concatenate([getattr(run, name) for run in runs])
            for name in ("model", "by_bodies", "by_friction")
        )
        self._described = np.array([b.inertial(np.zeros(b.count)).pseudo_inertia for b in bodies])
        self._supplied = lru_cache(4)(
            lambda *timing: np.concatenate([r.supplied(*timing) for r in runs])
        )
        self._noises: list[Noise] = []
        for doubt in (doubt for run in runs for doubt in run.doubts()):
            first = self._noises[-1].rows.stop if self._noises else 0
            self._noises.append(Noise(slice(first, first + len(doubt)), doubt))
        self.losses, self.common = slice(2, 2 + 2 * count), 2 + 2 * count
        ends = self.common + 1 + np.cumsum([0, *(body.count for body in bodies)])
        self._parts = [slice(*pair) for pair in pairwise(ends)]

        self.force = float(np.sqrt(np.mean(self._supplied(0.0, 0.0) ** 2)))
        """The RMS of what the motors gave, N."""
        self.tolerances = np.full(ends[-1], _OWN_TOLERANCE)
        self.tolerances[:2], self.tolerances[self.common] = MAX_DELAY / 5, _COMMON_TOLERANCE
        self.tolerances[self.losses] = self.force / np.maximum(self._by_friction.std(axis=0), 1e-9)
        joints = [robot.description.joints[name] for name in robot.motors]
        self.described = np.zeros(ends[-1])
        self.described[self.losses] = [*(j.friction for j in joints), *(j.damping for j in joints)]
        self.described = self.described.clip(0) / self.tolerances

        delays = np.append(0, np.geomspace(period / 4, MAX_DELAY / 2, 24)) / self.tolerances[0]
        # At no lag at all, a lag acts just as a delay does, and the fit could not leave there.
        trials = [np.append([2 * delay / 3, delay / 3], self.described[2:]) for delay in delays]
        self.x = min(trials, key=lambda x: float(np.abs(self.errors(x)).sum()))
        self._weights = np.ones(len(self._model))
        self.covariance = np.eye(len(self.x))

    def inertials(self, x: Array) -> list[Inertial]:
        """Return the bodies."""
        return [self._inertial(k, x) for k in range(len(self._bodies))]

    def _inertial(self, k: int, x: Array) -> Inertial:
        values = x * self.tolerances
        own = values[self._parts[k]]
        own[0] += values[self.common]
        return self._bodies[k].inertial(own)

    def supplied(self, x: Array) -> Array:
        """Return what the motors gave, N."""
        return np.asarray(self._supplied(*(x * self.tolerances)[:2]))

    def dry_friction(self) -> float:
        """Return the RMS of the forces that the fitted dry friction takes, N."""
        dry = np.split((self.x * self.tolerances)[self.losses], 2)[0]
        return float(np.sqrt(np.mean((self._by_friction[:, : len(dry)] @ dry) ** 2)))

    def errors(self, x: Array) -> Array:
        """Return what the robot needed, less what it was given, N."""
        added = np.array([each.pseudo_inertia for each in self.inertials(x)]) - self._described
        needed = self._model + self._by_bodies.reshape(len(self._model), -1) @ added.ravel()
        return needed + self._by_friction @ (x * self.tolerances)[self.losses] - self.supplied(x)

    def _slopes(self, x: Array) -> Array:
        slopes, steps = np.zeros((len(self._model), len(x))), x + _STEP * np.eye(len(x))
        here = self.supplied(x)
        for k in (0, 1):
            slopes[:, k] = (here - self.supplied(steps[k])) / _STEP
        slopes[:, self.losses] = self._by_friction * self.tolerances[self.losses]
        for k, part in enumerate(self._parts):
            here = self._inertial(k, x).pseudo_inertia
            changes = [self._inertial(k, step).pseudo_inertia - here for step in steps[part]]
            slopes[:, part] = self._by_bodies[:, k] @ np.reshape(changes, (-1, 16)).T / _STEP
            slopes[:, self.common] += slopes[:, part.start] * _COMMON_TOLERANCE / _OWN_TOLERANCE
        return slopes

    def _weighted(self, values: Array, used: Mask | None = None) -> Array:
        white = np.concatenate([noise.whitened(values, used) for noise in self._noises])
        return np.asarray((white.T * (self._weights if used is None else self._weights[used])).T)

    def solve(self, heartbeat: Heartbeat) -> None:
        """Estimate the noise and the unknowns in turn. A sample that is far off counts less."""
        lower, upper = np.full(len(self.x), -15.0), np.full(len(self.x), 15.0)
        lower[: self.common], upper[:2] = 0, MAX_DELAY / self.tolerances[:2]

        def slopes(number: int, x: Array) -> Array:
            heartbeat(f"Fitting {len(x)} unknowns, round {number} of {_ROUNDS}.")
            return np.vstack([self._weighted(self._slopes(x)), np.eye(len(x))])

        for number in range(1, _ROUNDS + 1):
            errors = self.errors(self.x)
            for noise in self._noises:
                noise.estimate(errors, 1e-5 * self.force)
            self._weights = np.ones(len(errors))
            self._weights = 1 / np.hypot(1, self._weighted(errors) / 3)
            self.x = least_squares(
                lambda x: np.append(self._weighted(self.errors(x)), x - self.described),
                self.x.clip(lower + 1e-6, upper - 1e-6),
                partial(slopes, number),
                (lower, upper),
                x_scale="jac",
                ftol=1e-4,
                max_nfev=25,
            ).x
        self.covariance = covariance_of(self._weighted(self._slopes(self.x)))

    def held_out(self) -> Array:
        """Return each fifth of every run's errors, under the fit to the other four."""
        errors, slopes = self.errors(self.x), self._slopes(self.x)
        folds = np.concatenate([5 * np.arange(len(r.model)) // len(r.model) for r in self._runs])
        found = errors.copy()
        for fold in range(5):
            used: Mask = folds != fold
            both = self._weighted(np.column_stack([errors, slopes]), used)
            weighted = both[:, 1:]
            pull = weighted.T @ both[:, 0] + self.x - self.described
            found[~used] -= slopes[~used] @ covariance_of(weighted) @ pull
        return found

    def spread(self, function: Callable[[Array], Array]) -> Array:
        """Return the standard deviations of a function of the unknowns."""
        here = function(self.x)
        slopes = (
            np.array([function(x) - here for x in self.x + _STEP * np.eye(len(self.x))]) / _STEP
        )
        return np.asarray(np.sqrt((slopes * (self.covariance @ slopes)).sum(axis=0).clip(0)))
