"""What a dynamic model computes: the terms of Jᵀ τ = M ü + h."""

import math
from typing import Protocol

from pkm_kinematics.arrays import Array

# Dry friction builds up over this speed, so that efforts stay continuous through rest.
SLIP_SPEED = 1e-3


class Model(Protocol):
    """Works on checked batches of coordinates: the pose, then the rails."""

    def terms(self, u: Array, velocity: Array, jacobian: Array, mass: Array, bias: Array) -> int:
        """Fill in J, M and h, and count the samples out of reach, whose J and h are NaN.

        h holds gravity, the velocity terms and friction.
        """


def friction(damping: float, dry: float, speed: float) -> float:
    """Return the effort that a joint loses."""
    return damping * speed + (dry * math.tanh(speed / SLIP_SPEED) if dry else 0.0)
