"""Load or compile the kernels before the first request needs them."""

import contextlib

import numpy as np

from pkm_core.errors import PkmError
from pkm_dynamics import Dynamics
from pkm_dynamics.warm_up import warm_up as warm_up_dynamics

from .planning import plan_move


def warm_up(dynamics: Dynamics) -> None:
    """Plan a short move. A robot without limits or masses skips some of the kernels."""
    warm_up_dynamics(dynamics)
    solver = dynamics.robot.solver
    step = 1e-3 * solver.size / solver.scales * np.eye(len(solver.home))[0]
    with contextlib.suppress(PkmError):
        plan_move(dynamics, solver.home, solver.home + step, profile="smooth")
