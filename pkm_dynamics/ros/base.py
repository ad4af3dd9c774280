"""A node that has the robot's dynamics too."""

import contextlib

from std_msgs.msg import Float64

from pkm_core.errors import PkmError
from pkm_core.ros.node import LATCHED
from pkm_kinematics.ros.base import RobotNode

from ..dynamics import Dynamics


class DynamicsBase(RobotNode):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.dynamics = Dynamics(
            self.robot, self.setting("payload", 0.0, "The mass at the tool, kg")
        )

    def follow_payload(self) -> None:
        """Keep the model's payload equal to the controller's."""

        def take(mass: Float64) -> None:
            with contextlib.suppress(PkmError):
                self.dynamics = self.dynamics.with_payload(mass.data)

        self.create_subscription(Float64, "payload", take, LATCHED)
