"""What CiA 402 drives under ros2_control have in common, whatever their bus."""

from collections.abc import Callable
from typing import Any

import numpy as np
from control_msgs.msg import JointTrajectoryControllerState
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from pkm_core.arrays import Array
from pkm_core.ros.node import NEWEST

from ..cia402.settings import Reader, compare, mode_of
from ..ros2_control.configuration import CONTROLLER, ControlSetup
from .hardware import Hardware
from .manager import Manager

TIMEOUT = 5.0


class Cia402Hardware(Hardware):
    """The drives are switched through their own state machines, under an active controller."""

    def __init__(self, setup: ControlSetup, manager: Manager) -> None:
        super().__init__(setup, manager)
        assert setup.bus
        self.bus, self.drives = setup.bus, setup.bus.drives
        self.motors = [axis.name for axis in self.drives.axes]
        if setup.controller == CONTROLLER:
            self._trajectories = manager.node.create_publisher(
                JointTrajectory, f"{setup.controller}/joint_trajectory", 1
            )

    def compare(self, place: int, read: Reader) -> None:
        """Refuse a drive that differs from its files, and warn of what cannot be checked."""
        axis, unit = self.drives.axes[place], self.bus.velocity_units[place]
        for doubt in compare(axis, mode_of(self.drives), unit, read):
            self.manager.node.get_logger().warning(doubt)

    def hold_position(self, effort: Array) -> None:
        """Bring joint_trajectory_controller's command to where the braked motors stand.

        It would otherwise resume from its last command, and the drives would jump back there.
        pkm's own controller has been told to hold by now.
        """
        if self.setup.controller != CONTROLLER:
            return
        joints = self._next(JointState, "joint_states", lambda _: True)
        here = [joints.position[joints.name.index(motor)] for motor in self.motors]
        point = JointTrajectoryPoint(positions=here, velocities=[0.0] * len(here))
        if self.drives.torque_mode:
            point.effort = (effort * self.bus.effort_units).tolist()
        point.time_from_start.nanosec = 1_000_000
        self.manager.spin_until(
            self._trajectories.get_subscription_count, TIMEOUT, self.setup.controller
        )
        self._trajectories.publish(JointTrajectory(joint_names=self.motors, points=[point]))
        self._next(
            JointTrajectoryControllerState,
            f"{self.setup.controller}/controller_state",
            lambda state: np.allclose(state.reference.positions, here, rtol=0, atol=1e-9),
        )

    def _next(self, kind: type, topic: str, accept: Callable[[Any], bool]) -> Any:
        heard: list[Any] = []
        subscription = self.manager.node.create_subscription(
            kind, topic, lambda message: heard.extend(filter(accept, [message])), NEWEST
        )
        try:
            self.manager.spin_until(lambda: heard, TIMEOUT, f"fitting message on {topic}")
        finally:
            self.manager.node.destroy_subscription(subscription)
        return heard[-1]
