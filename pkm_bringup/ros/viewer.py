"""Connects the browser view to the other nodes."""

import collections

import numpy as np
from pkm_interfaces.action import Move
from pkm_interfaces.msg import ControllerStatus, Status
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import JointTrajectory

from pkm_core.arrays import Array
from pkm_core.ros.node import LATCHED, REQUESTS
from pkm_core.ros.waiting import Waiter
from pkm_dynamics.ros.base import DynamicsBase
from pkm_planner.ros.trajectories import from_message

from ..viewer.view import View
from .mover import Mover


class ViewerNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("viewer")
        waiter = Waiter(self)
        self._mover = Mover(self, waiter)
        self._triggers = {
            name: self.create_client(Trigger, name, qos_profile=REQUESTS)
            for name in ("stop", "reset")
        }
        self._enable = self.create_client(SetBool, "enable", qos_profile=REQUESTS)
        # The browser's callbacks come on other threads. Of several targets only the last matters.
        self._targets: collections.deque[tuple[str, Array]] = collections.deque(maxlen=1)
        self._service_calls: collections.deque[str] = collections.deque()
        self._busy = False
        port = self.setting("port", 8080, "The browser view's port, on loopback")
        self._view = View(
            self.dynamics,
            port,
            lambda kind, pose: self._targets.append((kind, pose)),
            self._service_calls.append,
        )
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
        self._view.show_state(status.state, status.message, np.array(status.target))

    def _on_record(self, record: JointTrajectory) -> None:
        with self.reporting(Status()):
            times, positions, _, _, efforts = from_message(record, self.robot.motors)
            if efforts is not None:
                self._view.show_move(times, positions, efforts)

    async def _tick(self) -> None:
        self._view.animate()
        if self._service_calls:
            name = self._service_calls.popleft()
            self._targets.clear()
            call = (
                self._enable.call_async(SetBool.Request(data=True))
                if name == "enable"
                else self._triggers[name].call_async(Trigger.Request())
            )
            answer = await call
            self._view.show_outcome(
                "" if answer.success else answer.message, failed=not answer.success
            )
        elif self._targets and not self._busy:
            self._busy, (kind, target) = True, self._targets.pop()
            answer = await self._mover.permits.ask()
            if answer.status.code != Status.OK:
                result = Move.Result(status=answer.status)
            elif kind == "demo":
                result = await self._mover.demonstrate(answer.permit)
            else:
                height = self._mover.arch_height * (kind == "arch")
                result = await self._mover.move(target, answer.permit, height=height)
            if (await self._mover.permits.ask(answer.permit)).status.code != Status.OK:
                self._targets.clear()  # a stop ends the target that was waiting too
            self._busy, failed = False, result.status.code != Status.OK
            arrived = (
                f"Moved in {1e3 * result.duration:.0f} ms, within {1e3 * result.peak_error:.2g} "
                "mm of the plan."
            )
            self._view.show_outcome(result.status.message if failed else arrived, failed)
            if not self._targets and len(result.pose):
                self._view.place_target(np.array(result.pose))
