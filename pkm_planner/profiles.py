"""Timing laws: how far along its path a move is at each instant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError

from .polynomial_kernels import piecewise_jet


class Jet(NamedTuple):
    """A quantity and its first two derivatives, by time or by a path parameter. A row a sample."""

    position: Array
    velocity: Array
    acceleration: Array


JetLike: TypeAlias = tuple[Array, Array, Array]
"""A `Jet`, or a plain tuple in the same order."""
Profile: TypeAlias = Callable[[Array], Jet]
"""A time scaling: maps the phase, time over duration, to the progress along a path."""
UserProfile: TypeAlias = Callable[[Array], JetLike]


def quintic(phase: Array) -> Jet:
    """Rest to rest, with no step in acceleration."""
    rest = 1 - phase
    value = phase**3 * (10 - 15 * phase + 6 * phase**2)
    return Jet(value, 30 * (phase * rest) ** 2, 60 * phase * rest * (1 - 2 * phase))


def cycloidal(phase: Array) -> Jet:
    """Rest to rest, with one period of a sine as acceleration."""
    angle = 2 * np.pi * phase
    return Jet(phase - np.sin(angle) / (2 * np.pi), 1 - np.cos(angle), 2 * np.pi * np.sin(angle))


def identity(phase: Array) -> Jet:
    """For a track that already starts and ends at rest."""
    return Jet(phase, np.ones_like(phase), np.zeros_like(phase))


FIXED_PROFILES = {"quintic": quintic, "cycloidal": cycloidal}


def checked_profile(profile: UserProfile) -> Profile:
    """Return a user's timing law after checking it against its own derivatives."""
    phase = np.linspace(0, 1, 2001)
    jet = np.asarray(profile(phase), float)
    if jet.shape == (3, len(phase)):
        sums = np.cumsum(jet[1:, 1:] + jet[1:, :-1], axis=1) * phase[1] / 2
        if (
            abs(jet[:2, [0, -1]] - [[0, 1], [0, 0]]).max() < 1e-9
            and abs(sums - jet[:2, 1:]).max() < 0.02
        ):
            return partial(_as_jet, profile)
    raise InputError(
        "a profile must return progress from 0 to 1, at rest at both ends, and its two derivatives"
    )


def _as_jet(profile: UserProfile, phase: Array) -> Jet:
    return Jet(*profile(phase))


@dataclass(frozen=True, eq=False)
class Timing:
    """A profile that goes from 0 to 1 as its phase does, stretched to a duration."""

    profile: Profile
    duration: float = 1.0
    discontinuities: Array = field(default_factory=lambda: np.zeros(0))
    """The phases where acceleration steps."""

    def __call__(self, time: Array) -> Jet:
        value, velocity, acceleration = self.profile((time / self.duration).clip(0, 1))
        return Jet(value, velocity / self.duration, acceleration / self.duration**2)


def hermite(times: Array, knots: Jet) -> Callable[[Array], Jet]:
    """Join states, one a row, by quintics."""
    position, velocity, acceleration = np.broadcast_arrays(*knots)
    span = np.diff(times)[:, None]
    start = position[:-1], span * velocity[:-1], span**2 * acceleration[:-1]
    end = np.diff(position, axis=0), span * velocity[1:], span**2 * acceleration[1:]
    return partial(_piecewise, times, np.stack(quintic_powers(start, end), axis=1))


def cubic_hermite(times: Array, position: Array, velocity: Array) -> Callable[[Array], Array]:
    """Join positions, one a row, by cubics with these slopes."""
    span, chord = np.diff(times)[:, None], np.diff(position, axis=0)
    v0, v1 = span * velocity[:-1], span * velocity[1:]
    cubics = np.stack([position[:-1], v0, 3 * chord - 2 * v0 - v1, v0 + v1 - 2 * chord], axis=1)
    breaks = np.array(times, float)
    return lambda time: _piecewise(breaks, cubics, time).position


def quintic_powers(start: JetLike, change: JetLike) -> list[Array]:
    """Return the coefficients over a unit of time. `change` is the distance and the end's rates."""
    (position, v0, a0), (distance, v1, a1) = start, change
    return [
        position,
        v0,
        a0 / 2,
        10 * distance - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1,
        -15 * distance + 8 * v0 + 7 * v1 + 1.5 * a0 - a1,
        6 * distance - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1,
    ]


def _piecewise(breaks: Array, coefficients: Array, x: Array) -> Jet:
    return Jet(*piecewise_jet(breaks, coefficients, np.array(x, float)))


def ramped_timing(times: Array, rates: Array) -> Timing:
    """Join the accelerations between `rates` by ramps, then trim them to end at rest, at one."""
    # Ramps that are centred on the steps, the first and the last too, keep the distance.
    padded = np.concatenate([[-times[1]], times, [2 * times[-1] - times[-2]]])
    middles = (padded[1:] + padded[:-1]) / 2
    duration = middles[-1] - middles[0]
    knots = (middles - middles[0]) / duration
    spans, bump = np.diff(knots)[:, None], knots * (1 - knots)
    # One column for the accelerations, and one for each trim.
    given = np.concatenate([[0], np.diff(rates) * duration**2 / np.diff(times), [0]])
    a = np.column_stack([given, bump, bump * (1 - 2 * knots)])
    gained = spans * (a[1:] + a[:-1]) / 2
    v = np.cumsum(gained, axis=0) - gained
    powers = np.array([0 * v, v * spans, a[:-1] * spans**2 / 2, np.diff(a, axis=0) * spans**2 / 6])
    gone = powers.sum(axis=0)
    powers[0] = np.cumsum(gone, axis=0) - gone
    reached = np.array([gone.sum(axis=0), gained.sum(axis=0)])
    mix = np.append(1, np.linalg.solve(reached[:, 1:], [1, 0] - reached[:, 0]))
    cubics = np.ascontiguousarray((powers @ mix).T[..., None])
    return Timing(partial(_ending_at_rest, knots, cubics), float(duration))


def _ending_at_rest(knots: Array, cubics: Array, phase: Array) -> Jet:
    position, rate, acceleration = piecewise_jet(knots, cubics, np.array(phase, float))[..., 0]
    return Jet(np.where(phase < 1, position.clip(0, 1), 1.0), rate * (phase < 1), acceleration)


def compose(outer: Jet, inner: Jet) -> Jet:
    """Apply the chain rule: `outer` is by x, and `inner` is x by time."""
    velocity, acceleration = inner.velocity[:, None], inner.acceleration[:, None]
    return Jet(
        outer.position,
        outer.velocity * velocity,
        outer.acceleration * velocity**2 + outer.velocity * acceleration,
    )
