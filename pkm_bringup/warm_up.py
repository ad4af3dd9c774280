"""Compile every kernel into Numba's cache, so that the nodes do not each do it at once."""

from pkm_control.simulation import Simulation
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner.warm_up import warm_up

if __name__ == "__main__":
    dynamics = Dynamics(load("r4"))
    warm_up(dynamics)
    warm_up(Dynamics(load("3rrr", solver="general")))
    Simulation(dynamics, encoder_bits=20)  # for the control loops' kernels
