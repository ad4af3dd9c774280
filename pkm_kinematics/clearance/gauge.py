"""What the check of a motion needs from each kind of limit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from pkm_core.arrays import Array, Mask
from pkm_core.errors import LimitError

# Samples show a curve's acceleration only on average. The bound between them takes this much more.
_SAFETY = 4.0


class Gauge(ABC):
    """Margins that must not be negative, one a column, as functions of the joints' positions.

    Positions are (N, joints), and `columns` chooses some of the margins.
    """

    error: ClassVar[type[LimitError]]
    names: Sequence[tuple[str, ...]]
    """The subjects: two bodies, or one joint."""
    subjects: Array
    """For each column, its subject's index."""

    @property
    def columns(self) -> Array:
        """All of them."""
        return np.arange(len(self.subjects))

    @abstractmethod
    def violated(self, positions: Array, columns: Array) -> Mask:
        """Tell which margins are used up, (N, columns)."""

    @abstractmethod
    def holds_between(self, x: Array, positions: Array, columns: Array) -> Mask:
        """Tell which margins are sure to last from each sample to the next.

        `x` is (runs, samples) of a rising parameter, and the result (runs, samples - 1, columns).
        """

    @abstractmethod
    def margins(self, positions: Array, columns: Array) -> Array:
        """Return the margins, (N, columns). This may be slow."""

    @abstractmethod
    def onset(self, subject: int) -> str:
        """Say what happens as a subject's margin runs out."""

    @abstractmethod
    def excess(self, subject: int, margin: float, position: Array) -> str:
        """Say by how much a subject is beyond its limit."""


def accelerations(x: Array, values: Array) -> Array:
    """Take second differences of values (runs, samples, ...) at the inner samples."""
    steps = np.diff(x).reshape(len(x), -1, *[1] * (values.ndim - 2))
    slopes = np.diff(values, axis=1) / steps
    return np.diff(slopes, axis=1) * (2 / (steps[:, 1:] + steps[:, :-1]))


def sag(x: Array, acceleration: Array) -> Array:
    """Bound how far curves leave their chords, a h² / 8, from (runs, samples - 2, curves)."""
    ends = np.concatenate([acceleration[:, :1], acceleration, acceleration[:, -1:]], axis=1)
    return np.maximum(ends[:, 1:], ends[:, :-1]) * (_SAFETY / 8 * np.diff(x)[..., None] ** 2)
