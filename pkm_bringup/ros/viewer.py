"""Connects the browser view to the other nodes."""

import collections
import time

import numpy as np
from pkm_interfaces.msg import ControllerStatus, ConveyorState, Jog, Status
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from pkm_control.jogging import JogCommand
from pkm_core.arrays import Array
from pkm_core.ros.node import LATCHED, floats
from pkm_core.ros.waiting import Waiter
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.ros.scenes import follow_scene
from pkm_planner.ros.queue_server import conveyor_from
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
        self._pose, self._moving = self.robot.home, False
        self._jogs = self.create_publisher(Jog, "jog/command", 1)
        self._jogged_at, self._followed = 0.0, False
        port = self.setting("port", 8080, "The browser view's port, on loopback")
        self._view = View(
            self.dynamics,
            port,
            lambda kind, pose: self._targets.append((kind, pose)),
            self._service_calls.append,
            self._jog,
        )
        follow_scene(self, self._view.show_scene)
        self.create_subscription(JointState, "joint_states", self._on_joints, 1)
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)
        self.create_subscription(JointTrajectory, "last_move", self._on_record, LATCHED)
        self.create_subscription(Status, "jog/status", self._on_jog_status, 1)
        self.create_subscription(ConveyorState, "conveyor/state", self._on_belt, LATCHED)
        self.create_timer(1 / 30, self._tick, callback_group=waiter.group)
        self.get_logger().info(f"view at {self._view.address}")

    def close(self) -> None:
        self._view.close()

    def _on_joints(self, message: JointState) -> None:
        if tuple(message.name) == self.robot.joints:
            self._view.show_live(np.array(message.position))

    def _on_status(self, status: ControllerStatus) -> None:
        self._pose = np.array(status.target[: len(self.robot.axes)])
        self._moving = status.state in ("moving", "braking")
        self._view.show_state(status.state, status.message, np.array(status.target))

    def _on_record(self, record: JointTrajectory) -> None:
        with self.reporting(Status()):
            times, positions, _, _, efforts = from_message(record, self.robot.motors)
            if efforts is not None:
                self._view.show_move(times, positions, efforts)

    def _jog(self, command: JogCommand) -> None:
        field = (
            "target" if command.is_position else "motor_velocity" if command.motors else "velocity"
        )
        values = {} if command.values is None else {field: floats(command.values)}
        self._jogged_at = time.monotonic()
        self._jogs.publish(Jog(motors=list(command.motors), **values))

    def _on_jog_status(self, status: Status) -> None:
        # Where there is no jogging, a dragged target still counts once it is dropped.
        quiet = self._followed and status.code == Status.UNSUPPORTED
        if time.monotonic() < self._jogged_at + 0.5 and not quiet:
            self._view.show_outcome(status.message, failed=status.code != Status.OK)

    def _on_belt(self, state: ConveyorState) -> None:
        text = f"{state.picked} picked, {state.skipped} skipped"
        text = f"{state.picks_per_minute:.0f} picks a minute: {text}" if state.conveyor else text
        with self.reporting(Status()):
            conveyor = conveyor_from(state.conveyor[0]) if state.conveyor else None
            self._view.show_belt(conveyor, np.reshape(state.parts, (-1, 3)), state.holding, text)

    async def _tick(self) -> None:
        self._view.animate()
        if (pose := self._view.dragged) is not None:
            self._jog(JogCommand(pose, is_position=True))
            self._followed = True
        elif self._followed:
            # The move to where it was dropped can begin once the jog has come to rest.
            waited = time.monotonic() - self._jogged_at
            self._followed = waited < 0.1 or (self._moving and waited < 3)
        if self._service_calls:
            self._targets.clear()
            self._view.show_outcome(*await self._console.call(self._service_calls.popleft()))
        elif self._targets and not self._followed:
            outcome = await self._console.move(*self._targets.pop(), self._view.avoid.value)
            if not outcome:
                return
            self._view.show_outcome(*outcome)
            if not self._targets:
                self._view.place_target(self._pose)
