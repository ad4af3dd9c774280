"""Drive a running robot from Python, with no rclpy in sight."""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from action_msgs.msg import GoalInfo
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from numpy.typing import ArrayLike
from pkm_interfaces import action, msg, srv
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from std_msgs.msg import String
from std_srvs.srv import SetBool, Trigger
from unique_identifier_msgs.msg import UUID

from pkm_core.arrays import Array, as_number, as_vector
from pkm_core.errors import InputError, NotReadyError, PkmError, unknown
from pkm_core.ros.node import LATCHED
from pkm_core.ros.status import require_ok
from pkm_kinematics import Robot
from pkm_kinematics.loading import load_text
from pkm_kinematics.ros.node import DESCRIPTION_TOPIC
from pkm_planner import Conveyor
from pkm_planner.ros.splices import PERMIT_SERVICE

from .connection import Connection, message
from .queue_client import Queue

_QUERIES = (
    *("describe_robot", "inverse_kinematics", "forward_kinematics", "jacobian", "singularity"),
    *("inverse_dynamics", "distribute_torques", "capability", "plan_move", "optimize_delta"),
    *("clearance", "get_scene", "plan_move_around"),
)


class Client:
    """A robot in a namespace. Every call blocks, and raises PkmError with the robot's own reason.

    `timeout` is how long the robot may take to appear, s. Close it, or use it in a `with` block,
    where an exception or Ctrl-C also clears what this client has queued.
    """

    def __init__(self, namespace: str = "", timeout: float = 15.0) -> None:
        self._connection = Connection(namespace, timeout)
        self._publishers: dict[str, Publisher] = {}
        self._newest: dict[str, Any] = {}
        self._queue = Queue(self._connection, lambda: self.robot, lambda: self.pose)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with contextlib.suppress(PkmError):
            if failure and self._queue._unjoined:
                self._queue.clear()
        self.close()

    def close(self) -> None:
        """Disconnect. The robot finishes whatever is queued."""
        self._connection.close()

    @property
    def queue(self) -> Queue:
        """Moves, waits, outputs and payload changes that follow one another without a gap."""
        return self._queue

    @cached_property
    def robot(self) -> Robot:
        """The model that the nodes use."""
        return load_text(self._latest(String, DESCRIPTION_TOPIC, LATCHED).data)

    @property
    def pose(self) -> Array:
        """Where the robot is, by the motion that it follows. Any rails come after the pose."""
        answer = self._connection.call(srv.MotionPermit, PERMIT_SERVICE, True)
        return np.array(answer.progress.coordinates)

    def call(self, service: str, /, **fields: Any) -> Any:
        """Ask a service of the kinematics, the dynamics or the planner, and return its answer."""
        if service not in _QUERIES:
            raise InputError(unknown("service", service, _QUERIES))
        kind = getattr(srv, service.removesuffix("_around").title().replace("_", ""))
        answer = self._connection.call(kind, service, True, **fields)
        require_ok(answer.status)
        return answer

    def move(self, target: ArrayLike, **options: Any) -> action.Move.Result:
        """Make one move, with the options of Move.action. Ctrl-C cancels it."""

        def cancel(goal_id: UUID) -> None:
            goal = GoalInfo(goal_id=goal_id)
            self._connection.call(CancelGoal, "move/_action/cancel_goal", goal_info=goal)

        goal = message(action.Move.Goal, target=target, **options)
        result = self._connection.run_action(action.Move, "move", goal, cancel)
        require_ok(result.status)
        return result

    def jog(
        self,
        velocity: ArrayLike | None = None,
        *,
        target: ArrayLike | None = None,
        motors: Mapping[str, float] | None = None,
    ) -> str:
        """Send one message of a stream: a velocity, a target, or some motors' velocities.

        With none of them the robot stops. Returns what held back the message before, if anything.
        """
        given = {"velocity": velocity, "target": target}
        fields: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        if motors:
            fields |= {"motors": [*motors], "motor_velocity": [*motors.values()]}
        self._follow(msg.Status, "jog/status", 1)
        self._publisher(msg.Jog, "jog/command").publish(message(msg.Jog, **fields))
        status = self._newest["jog/status"] or msg.Status()
        self._newest["jog/status"] = None
        if status.code not in (msg.Status.LIMIT, msg.Status.SINGULAR, msg.Status.UNREACHABLE):
            require_ok(status)
        return str(status.message)

    def serve_belt(self, conveyor: Conveyor | None) -> None:
        """Pick the parts of a belt. None places the part in hand, and picks no more."""
        if not isinstance(conveyor, Conveyor | None):
            raise InputError(f"serve_belt takes a Conveyor or None, got {conveyor!r:.60}")
        given = [message(msg.Conveyor, **asdict(conveyor))] if conveyor else []
        require_ok(self._connection.call(srv.SetConveyor, "conveyor/set", conveyor=given).status)

    def add_part(
        self, x: float, y: float = 0.0, z: float = 0.0, yaw: float = 0.0, age: float = 0.0
    ) -> None:
        """Announce a part by where it was in the belt's frame `age` seconds ago."""
        part, node = PoseStamped(), self._connection.node
        point, turn = part.pose.position, part.pose.orientation
        point.x, point.y, point.z, yaw = as_vector(
            [x, y, z, yaw], "the part", [*"xyz", "yaw"]
        ).tolist()
        turn.z, turn.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))
        stamp = max(node.get_clock().now().nanoseconds - round(1e9 * as_number(age, "age")), 1)
        part.header.frame_id = "belt"
        part.header.stamp.sec, part.header.stamp.nanosec = divmod(stamp, 10**9)
        self._publisher(PoseStamped, "conveyor/parts").publish(part)

    def home(self) -> None:
        """Home incremental encoders, and wait until the robot holds. Ctrl-C stops it."""
        try:
            self._order(Trigger, "home")
        except KeyboardInterrupt:
            self.stop()
            raise

    def stop(self) -> None:
        """Stop the robot, and latch that as a fault."""
        self._order(Trigger, "stop")

    def reset(self) -> None:
        """Clear a fault."""
        self._order(Trigger, "reset")

    def enable(self, on: bool = True) -> None:
        """Switch the motors on or off."""
        self._order(SetBool, "enable", data=on)

    def _order(self, kind: type, name: str, **fields: Any) -> None:
        if not (answer := self._connection.call(kind, name, name == "stop", **fields)).success:
            raise NotReadyError(answer.message)

    def _follow(self, kind: type, topic: str, quality: QoSProfile | int) -> None:
        if topic not in self._newest:
            self._newest[topic] = None
            self._connection.node.create_subscription(
                kind, topic, lambda heard: self._newest.update({topic: heard}), quality
            )

    def _latest(self, kind: type, topic: str, quality: QoSProfile) -> Any:
        self._follow(kind, topic, quality)
        return self._connection.discover(lambda: self._newest[topic], topic)

    def _publisher(self, kind: type, topic: str) -> Publisher:
        if topic not in self._publishers:
            publisher = self._connection.node.create_publisher(kind, topic, 100)
            self._connection.discover(publisher.get_subscription_count, topic)
            self._publishers[topic] = publisher
        return self._publishers[topic]
