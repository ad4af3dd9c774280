"""Dynamics, torque distribution and capability of parallel robots."""

from .capability.zonotope import Polytope
from .dynamics import Dynamics
from .energy import energy
from .integration import History, Pid, integrate

__all__ = ["Dynamics", "History", "Pid", "Polytope", "energy", "integrate"]
