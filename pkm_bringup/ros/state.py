"""The state node: from the motors' readings to a closed robot that RViz and tf can use."""

import contextlib
import time
from collections.abc import Iterable

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PoseStamped, Quaternion, TransformStamped, Vector3
from pkm_interfaces.msg import ControllerStatus
from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import JointState
from std_msgs.msg import ColorRGBA, String
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker

from pkm_control.monitor import measured_coordinates
from pkm_core.arrays import Array
from pkm_core.errors import PkmError
from pkm_core.ros.node import LATCHED, floats
from pkm_description.formats.urdf import stock_urdf
from pkm_description.frames import quaternion
from pkm_description.model import Joint
from pkm_description.xml import to_text
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.warm_up import warm_up

from ..viewer.overlays import ForcePolytope, workspace_outline
from .scene_markers import publish_scene_markers

_REST_PERIOD, _STALE = 0.1, 1.0
_GREEN, _PURPLE = ColorRGBA(r=0.2, g=0.55, b=0.35, a=1.0), ColorRGBA(r=0.55, g=0.3, b=0.75, a=1.0)


class StateNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("state")
        warm_up(self.robot)
        self._description = self.robot.description
        self._status, self._received_at, self._published, self._problem = (
            ControllerStatus(),
            -np.inf,
            0.0,
            "",
        )
        self._u, self._shown = self.robot.solver.home, np.full(len(self.robot.motors), np.inf)
        self._joints, self._pose = JointState(name=self.robot.joints), PoseStamped()
        self._pose.header.frame_id = self.base_frame
        self._tf = self._transforms(self._description.movable)
        self._polytope, self._tool = ForcePolytope(self.dynamics), np.eye(4)
        self._polytope_lines: Marker | None = None

        fixed = [joint for joint in self._description.joints.values() if joint.kind == "fixed"]
        for topic, message in {
            "robot_description": String(data=to_text(stock_urdf(self.robot.description))),
            "/tf_static": self._transforms(fixed),
        }.items():
            self.create_publisher(type(message), topic, LATCHED).publish(message)
        outputs = {"joint_states": self._joints, "tool_pose": self._pose, "/tf": self._tf}
        self._outputs = [
            (self.create_publisher(type(m), topic, 10), m) for topic, m in outputs.items()
        ]
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._marker = self.create_publisher(Marker, "force_polytope", 1)
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)
        publish_scene_markers(self)
        self.create_timer(0.5, self._publish_diagnostics)

        # RViz's Reset drops a marker without subscribing anew, so latching is not enough.
        outline = self._lines(workspace_outline(self.robot), self.base_frame, _GREEN)
        workspace = self.create_publisher(Marker, "workspace", LATCHED)
        workspace.publish(outline)
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1.0, lambda: workspace.publish(outline), clock=wall_clock)

    def _transforms(self, joints: Iterable[Joint]) -> TFMessage:
        message = TFMessage()
        for joint in joints:
            message.transforms.append(
                each := TransformStamped(child_frame_id=self.frame_prefix + joint.child)
            )
            each.header.frame_id = self.frame_prefix + joint.parent
            _place(each.transform.translation, each.transform.rotation, joint.origin)
        return message

    def _lines(self, segments: Array, frame: str, color: ColorRGBA) -> Marker:
        """RViz moves a frame-locked marker with its frame, in the same picture as the links."""
        marker = Marker(type=Marker.LINE_LIST, color=color, frame_locked=True)
        marker.header.frame_id, marker.scale.x = frame, self.robot.solver.size / 250
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in segments.reshape(-1, 3).tolist()]
        return marker

    def _on_status(self, status: ControllerStatus) -> None:
        changed = status.fault != self._status.fault
        self._status, self._received_at = status, time.monotonic()
        if changed:
            self._publish_diagnostics()
        if len(status.motors.position) != len(self._shown):
            return
        moved = abs(status.motors.position - self._shown).max() > 1e-7
        if moved or self._received_at > self._published + _REST_PERIOD:
            try:
                self._update(status.motors, moved)
            except PkmError as cause:
                self._problem = str(cause)
                return
            self._published, self._problem = self._received_at, ""
            for stamped in (self._joints, self._pose, *self._tf.transforms):
                stamped.header.stamp = status.motors.header.stamp
            for publisher, message in self._outputs:
                publisher.publish(message)
            self._publish_polytope()

    def _update(self, motors: JointState, moved: bool) -> None:
        """Complete the passive joints. The motors keep their measured positions."""
        robot, driven = self.robot, [self.robot.joints.index(name) for name in self.robot.motors]
        velocity, effort = np.zeros((2, len(robot.joints)))
        if moved:
            self._u = measured_coordinates(robot, np.array(motors.position), self._u)
            rate = np.linalg.lstsq(robot.jacobian(self._u), motors.velocity, rcond=None)[0]
            step = 1e-6 / max(abs(rate).max(), 1e-6)
            position, ahead = robot.solver.joint_positions(
                np.array([self._u, self._u + step * rate])
            )
            turns = robot.solver.joint_turns
            velocity = np.nan_to_num(ahead - position - turns.nearest(ahead - position)) / step
            last = np.array(self._joints.position or position)
            last[driven] = motors.position
            position += turns.nearest(last - position)
            self._shown = position[driven] = np.array(motors.position)
            self._joints.position = floats(position)
            for joint, value, each in zip(
                self._description.movable, position, self._tf.transforms, strict=True
            ):
                _place(each.transform.translation, each.transform.rotation, joint.transform(value))
            self._tool = self._description.frames(position)[robot.tool_frame]
            _place(self._pose.pose.position, self._pose.pose.orientation, self._tool)
            self._polytope_lines = None
        velocity[driven], effort[driven] = motors.velocity, motors.effort
        self._joints.velocity, self._joints.effort = floats(velocity), floats(effort)

    def _publish_polytope(self) -> None:
        if not self._marker.get_subscription_count():
            return
        with contextlib.suppress(PkmError):
            if self._polytope_lines is None:
                edges = (self._polytope.edges(self._u) - self._tool[:3, 3]) @ self._tool[:3, :3]
                frame = self.frame_prefix + self.robot.tool_frame
                self._polytope_lines = self._lines(edges, frame, _PURPLE)
            self._marker.publish(self._polytope_lines)

    def _publish_diagnostics(self) -> None:
        status = self._status
        report = DiagnosticStatus(name=f"{self.frame_prefix}pkm", hardware_id=self.robot.name)
        if time.monotonic() > self._received_at + _STALE:
            report.level, report.message = DiagnosticStatus.STALE, "no status from the controller"
        elif status.fault or self._problem:
            cause = f"{status.fault}: {status.message}" if status.fault else self._problem
            report.level, report.message = DiagnosticStatus.ERROR, cause
        else:
            report.level = (
                DiagnosticStatus.WARN if status.state == "disabled" else DiagnosticStatus.OK
            )
            report.message = status.state
        figures = {
            name: getattr(status, name)
            for name in ("speed", "following_error", "disagreement", "internal_effort")
        }
        if radius := self.robot.solver.turning_radius:
            figures["angular_following_error"] = status.following_error / radius
            figures["angular_disagreement"] = status.disagreement / radius
        figures["singularity_margin"] = np.nan_to_num(
            self.robot.singularity(self._u, return_valid=True)[0].margin
        )
        values = {"state": status.state, "fault": status.fault} | {
            k: f"{v:.4g}" for k, v in figures.items()
        }
        report.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        array = DiagnosticArray(status=[report])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def _place(position: Point | Vector3, rotation: Quaternion, frame: Array) -> None:
    position.x, position.y, position.z = frame[:3, 3].tolist()
    rotation.w, rotation.x, rotation.y, rotation.z = quaternion(frame).tolist()
