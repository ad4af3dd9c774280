"""Paths, timing and planning with redundancy for parallel robots."""

from .cycles import Cycle
from .delta_optimizer import DeltaResult, optimize_delta
from .paths import Path
from .plan import Plan
from .planning import plan_move, plan_path
from .streaming.belt import Conveyor
from .streaming.steps import Switch
from .tasks import plan_task
from .waypoints import read_waypoints
from .zeta import ZetaPlanner

__all__ = [
    "Conveyor",
    "Cycle",
    "DeltaResult",
    "Path",
    "Plan",
    "Switch",
    "ZetaPlanner",
    "optimize_delta",
    "plan_move",
    "plan_path",
    "plan_task",
    "read_waypoints",
]
