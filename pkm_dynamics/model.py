"""What a dynamic model computes: the terms of Jᵀ τ = M ü + h."""

import math
from abc import ABC, abstractmethod

from pkm_kinematics.arrays import Array

# Dry friction builds up over this speed, so that efforts stay continuous through rest.
SLIP_SPEED = 1e-3


class Model(ABC):
    """Works on checked batches of coordinates: the pose, then the rails."""

    @abstractmethod
    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        """Fill in J, M and h, and count the samples out of reach, whose J and h are NaN.

        h holds gravity, the velocity terms and friction.
        """

    def accelerate_one(self, u: Array, velocity: Array, torques: Array, out: Array) -> bool:
        """Try a shortcut to one sample's ü. False leaves it to the batch path, which says why."""
        return False

    def efforts_one(self, peak: bool, u: Array, velocity: Array, wanted: Array, out: Array) -> bool:
        """Likewise for the efforts of least norm, or of least `peak`."""
        return False


def friction(damping: float, dry: float, speed: float) -> float:
    """Return the effort that a joint loses."""
    return damping * speed + (dry * math.tanh(speed / SLIP_SPEED) if dry else 0.0)
