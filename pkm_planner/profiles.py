"""Timing laws: how far along its path a move is at each instant."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from pkm_core.arrays import Array
from pkm_core.errors import InputError

Jet: TypeAlias = tuple[Array, Array, Array]
"""A quantity and its first two derivatives, one row a sample."""
Shape: TypeAlias = Callable[[Array], Jet]


def quintic(phase: Array) -> Jet:
    """Rest to rest, with no step in acceleration."""
    rest = 1 - phase
    value = phase**3 * (10 - 15 * phase + 6 * phase**2)
    return value, 30 * (phase * rest) ** 2, 60 * phase * rest * (1 - 2 * phase)


def cycloidal(phase: Array) -> Jet:
    """Rest to rest, with one period of a sine as acceleration."""
    angle = 2 * np.pi * phase
    return phase - np.sin(angle) / (2 * np.pi), 1 - np.cos(angle), 2 * np.pi * np.sin(angle)


def steady(phase: Array) -> Jet:
    """For a track that already starts and ends at rest."""
    return phase, np.ones_like(phase), np.zeros_like(phase)


SHAPES = {"quintic": quintic, "cycloidal": cycloidal}


def checked_shape(shape: Shape) -> Shape:
    """Return a user's timing law after checking it against its own derivatives."""
    phase = np.linspace(0, 1, 2001)
    jet = np.asarray(shape(phase), float)
    if jet.shape == (3, len(phase)):
        sums = np.cumsum(jet[1:, 1:] + jet[1:, :-1], axis=1) * phase[1] / 2
        if (
            abs(jet[:2, [0, -1]] - [[0, 1], [0, 0]]).max() < 1e-9
            and abs(sums - jet[:2, 1:]).max() < 0.02
        ):
            return shape
    raise InputError(
        "a profile must return progress from 0 to 1, at rest at both ends, and its two derivatives"
    )


@dataclass(frozen=True, eq=False)
class Timing:
    """A shape that goes from 0 to 1 as its phase does, stretched to a duration."""

    shape: Shape
    duration: float = 1.0
    jumps: Array = field(default_factory=lambda: np.zeros(0))
    """The phases where acceleration steps."""

    def __call__(self, time: Array) -> Jet:
        value, rate, change = self.shape((time / self.duration).clip(0, 1))
        return value, rate / self.duration, change / self.duration**2


def compose(outer: Jet, inner: Jet) -> Jet:
    """Apply the chain rule: `outer` is by x, and `inner` is x by time."""
    rate, change = inner[1][:, None], inner[2][:, None]
    return outer[0], outer[1] * rate, outer[2] * rate**2 + outer[1] * change
