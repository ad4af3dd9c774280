"""What a dynamic model computes: the terms of Jᵀ τ = M ü + h."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pkm_core.arrays import Array

# Dry friction builds up over this speed, so that efforts stay continuous through rest.
SLIP_SPEED = 1e-3

FastPath: TypeAlias = Callable[..., bool]
"""Checks lengths, and fills its last argument. False leaves it to the batch path to say why."""


class Terms(NamedTuple):
    """J, M and h of Jᵀ τ = M ü + h, one a sample. J and h are NaN out of reach."""

    jacobian: Array
    mass: Array
    bias: Array


class Model(ABC):
    """Works on checked batches of coordinates: the pose, then the rails."""

    motor_count: int
    accelerate_one: FastPath = staticmethod(lambda *_: False)
    """Given one sample's u, u̇ and efforts, try a fast path to fill in ü."""
    efforts_one: FastPath = accelerate_one
    """Given whether to seek the least peak or norm, then u, u̇ and ü, try to fill in efforts."""

    @abstractmethod
    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        """Fill in J, M and h, and count the samples out of reach, whose J and h are NaN.

        h holds gravity, the velocity terms and friction.
        """

    def evaluate(self, u: Array, velocity: Array) -> Terms:
        """Return J, M and h."""
        count, size = u.shape
        jacobian = np.empty((count, self.motor_count, size))
        mass, bias = np.empty((count, size, size)), np.empty((count, size))
        self.terms(u, velocity, jacobian, mass, bias)
        return Terms(jacobian, mass, bias)


def friction(damping: float, dry: float, speed: float) -> float:
    """Return a joint's viscous and Coulomb friction."""
    return damping * speed + (dry * math.tanh(speed / SLIP_SPEED) if dry else 0.0)
