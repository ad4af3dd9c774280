"""The batch kernels chained for one sample: a call from Python costs more than the work.

Numba's cache watches this file alone, so edit it too after a change to the kernels that it calls.
"""

import numpy as np

from pkm_core.arrays import Array
from pkm_core.jit import brief_kernel

from .. import motion_kernels
from ..distribution import kernels as distribution_kernels
from . import kernels as rod_kernels


@brief_kernel
def accelerate(
    limbs: Array,
    bodies: Array,
    translations: int,
    turns: int,
    u: Array,
    velocity: Array,
    torques: Array,
    out: Array,
) -> bool:
    """Implement `Model.accelerate_one`."""
    size = len(out)
    if not len(u) == len(velocity) == size == len(torques) - len(limbs) + translations + turns:
        return False
    jacobian, mass, bias = (
        np.empty((1, len(torques), size)),
        np.empty((1, size, size)),
        np.empty((1, size)),
    )
    rod_kernels.terms(
        limbs, bodies, translations, turns, u[None], velocity[None], jacobian, mass, bias
    )
    return not motion_kernels.accelerate(jacobian, mass, bias, torques[None], out[None])


@brief_kernel
def efforts(
    limbs: Array,
    bodies: Array,
    translations: int,
    turns: int,
    limits: Array,
    peak: bool,
    u: Array,
    velocity: Array,
    wanted: Array,
    out: Array,
) -> bool:
    """Implement `Model.efforts_one`."""
    size, motors = len(out) - len(limbs) + translations + turns, len(out)
    if not len(u) == len(velocity) == len(wanted) == size:
        return False
    jacobian, mass, force = (
        np.empty((1, motors, size)),
        np.empty((1, size, size)),
        np.empty((1, size)),
    )
    rod_kernels.terms(
        limbs, bodies, translations, turns, u[None], velocity[None], jacobian, mass, force
    )
    motion_kernels.add_inertial(mass, wanted[None], force)
    if peak:
        return not distribution_kernels.least_peak(jacobian, force, limits, out[None])
    return not distribution_kernels.least_squares(
        jacobian, force, np.ones(motors), np.zeros(motors), out[None]
    )
