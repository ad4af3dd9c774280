"""Timing laws: how far along its path a move is at each instant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError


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


def compose(outer: Jet, inner: Jet) -> Jet:
    """Apply the chain rule: `outer` is by x, and `inner` is x by time."""
    velocity, acceleration = inner.velocity[:, None], inner.acceleration[:, None]
    return Jet(
        outer.position,
        outer.velocity * velocity,
        outer.acceleration * velocity**2 + outer.velocity * acceleration,
    )
