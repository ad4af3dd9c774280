"""Connects the browser view to the other nodes."""

import collections

import numpy as np
from pkm_interfaces.msg import ControllerStatus, Status
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from pkm_core.arrays import Array
from pkm_core.ros.node import LATCHED
from pkm_core.ros.waiting import Waiter
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.ros.scenes import follow_scene
from pkm_planner.ros.trajectories import from_message

from ..viewer.view import View
from .console import Console


class ViewerNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("viewer")
        waiter = Waiter(self)
        self._console = Console(self, waiter)
        # The browser's callbacks come on other threads. Of several targets only the last matters.
        self._targets: collections.deque[tuple[str, Array]] = collections.deque(maxlen=1)
        self._service_calls: collections.deque[str] = collections.deque()
        self._pose = self.robot.home
        port = self.setting("port", 8080, "The browser view's port, on loopback")
        self._view = View(
            self.dynamics,
            port,
            lambda kind, pose: self._targets.append((kind, pose)),
            self._service_calls.append,
        )
        follow_scene(self, self._view.show_scene)
        self.create_subscription(JointState, "joint_states", self._on_joints, 1)
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)
        self.create_subscription(JointTrajectory, "last_move", self._on_record, LATCHED)
        self.create_timer(1 / 30, self._tick, callback_group=waiter.group)
        self.get_logger().info(f"view at {self._view.address}")

    def close(self) -> None:
        self._view.close()

    def _on_joints(self, message: JointState) -> None:
        if tuple(message.name) == self.robot.joints:
            self._view.show_live(np.array(message.position))

    def _on_status(self, status: ControllerStatus) -> None:
        self._pose = np.array(status.target[: len(self.robot.axes)])
        self._view.show_state(status.state, status.message, np.array(status.target))

    def _on_record(self, record: JointTrajectory) -> None:
        with self.reporting(Status()):
            times, positions, _, _, efforts = from_message(record, self.robot.motors)
            if efforts is not None:
                self._view.show_move(times, positions, efforts)

    async def _tick(self) -> None:
        self._view.animate()
        if self._service_calls:
            self._targets.clear()
            self._view.show_outcome(*await self._console.call(self._service_calls.popleft()))
        elif self._targets and (
            outcome := await self._console.move(*self._targets.pop(), self._view.avoid.value)
        ):
            self._view.show_outcome(*outcome)
            if not self._targets:
                self._view.place_target(self._pose)
