"""What the controller needs of a goal, whichever action brought it."""

from collections.abc import Callable
from typing import NamedTuple

from rclpy.action.server import ServerGoalHandle

from pkm_planner.motor_trajectory import MotorTrajectory

from ..move import Guard, Move


class Order(NamedTuple):
    goal: ServerGoalHandle
    trajectory: Callable[[], MotorTrajectory]
    """Reads the goal's points, which is too slow for the node's own thread."""
    report: Callable[[Move], None]
    """Publishes the action's feedback."""
    supervised: bool = False
    """Whether the move ends when the planner falls silent."""
    start: float = 0.0
    """The earliest start on the node's clock, s."""
    guard: Guard | None = None
