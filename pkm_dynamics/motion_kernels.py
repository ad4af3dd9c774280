"""The two directions of Jᵀ τ = M ü + h."""

import math

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import kernel
from pkm_kinematics.linear import factor, solve


@kernel
def add_inertial(mass: Array, acceleration: Array, force: Array) -> None:
    """Add M ü to h."""
    for n in range(len(force)):
        for a in range(force.shape[1]):
            for b in range(force.shape[1]):
                force[n, a] += mass[n, a, b] * acceleration[n, b]


@kernel
def accelerate(jacobian: Array, mass: Array, bias: Array, torques: Array, out: Array) -> int:
    """Solve for ü, overwriting M, and count the samples that have no finite answer."""
    size, failures = out.shape[1], 0
    for n in range(len(out)):
        for a in range(size):
            out[n, a] = -bias[n, a]
            for i in range(torques.shape[1]):
                out[n, a] += jacobian[n, i, a] * torques[n, i]
        solved = factor(mass[n], size, 1e-14)
        if solved:
            solve(mass[n], size, out[n])
        for a in range(size):
            solved &= math.isfinite(out[n, a])
        if not solved:
            failures += 1
            for a in range(size):
                out[n, a] = np.nan
    return failures
