"""A node that has the robot's dynamics too."""

from pkm_kinematics.ros.base import RobotNode

from ..dynamics import Dynamics


class DynamicsBase(RobotNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.dynamics = Dynamics(
            self.robot, self.setting("payload", 0.0, "The mass at the tool, kg")
        )
