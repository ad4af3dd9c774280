"""Dynamics, torque distribution and capability of parallel robots."""

from .dynamics import Dynamics
from .energy import energy
from .integration import History, Pid, integrate
from .zonotope import Polytope

__all__ = ["Dynamics", "History", "Pid", "Polytope", "energy", "integrate"]
