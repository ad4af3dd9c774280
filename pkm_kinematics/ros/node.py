"""The kinematics services."""

from pkm_interfaces import srv
from std_msgs.msg import String

from pkm_core.ros.node import LATCHED, floats, given
from pkm_description.scene import Scene

from ..warm_up import warm_up
from .base import RobotNode
from .scenes import follow_scene

# Unlike robot_description it has all of pkm's own tags, for `Client`.
DESCRIPTION_TOPIC = "_description"


class KinematicsNode(RobotNode):
    def __init__(self) -> None:
        super().__init__("kinematics")
        warm_up(self.robot)
        description = self.create_publisher(String, DESCRIPTION_TOPIC, LATCHED)
        description.publish(String(data=self.robot.urdf))
        self.serve(srv.DescribeRobot, "describe_robot", self._describe)
        self.serve(srv.InverseKinematics, "inverse_kinematics", self._inverse)
        self.serve(srv.ForwardKinematics, "forward_kinematics", self._forward)
        self.serve(srv.Jacobian, "jacobian", self._jacobian)
        self.serve(srv.Singularity, "singularity", self._singularity)
        self.serve(srv.Clearance, "clearance", self._clearance)
        follow_scene(self, self._use_scene)

    def _use_scene(self, scene: Scene) -> None:
        self.robot = self.robot.in_scene(scene)

    def _clearance(self, request: srv.Clearance.Request, response: srv.Clearance.Response) -> None:
        for name, value in self.robot.clearance(request.pose)._asdict().items():
            setattr(response, name, value)

    def _describe(self, _: srv.DescribeRobot.Request, response: srv.DescribeRobot.Response) -> None:
        robot = self.robot
        response.name, response.axes, response.motors = robot.name, robot.axes, robot.motors
        response.base_frame, response.tool_frame = (
            self.base_frame,
            self.frame_prefix + robot.tool_frame,
        )
        response.redundant_motors, response.home = robot.redundant_motors, floats(robot.home)
        response.lower_limits, response.upper_limits = map(floats, robot.position_limits.T)
        response.velocity_limits = floats(robot.velocity_limits)
        response.effort_limits = floats(robot.effort_limits)

    def _inverse(
        self, request: srv.InverseKinematics.Request, response: srv.InverseKinematics.Response
    ) -> None:
        rails, mode = given(request.redundancy), given(request.working_mode)
        response.joints = floats(
            self.robot.inverse_kinematics(request.pose, rails, working_mode=mode)
        )

    def _forward(
        self, request: srv.ForwardKinematics.Request, response: srv.ForwardKinematics.Response
    ) -> None:
        pose, response.disagreement = self.robot.fit_pose(request.joints, given(request.guess))
        response.pose = floats(pose)
        if request.all_modes:
            response.modes = floats(self.robot.assembly_modes(request.joints))

    def _jacobian(self, request: srv.Jacobian.Request, response: srv.Jacobian.Response) -> None:
        jacobian = self.robot.jacobian(request.pose)
        if len(request.velocity):
            derivative = self.robot.jacobian_derivative(request.pose, request.velocity)
            response.derivative = floats(derivative)
        response.rows, response.columns = jacobian.shape
        response.jacobian = floats(jacobian)

    def _singularity(
        self, request: srv.Singularity.Request, response: srv.Singularity.Response
    ) -> None:
        found = self.robot.singularity(request.pose)
        response.kind = found.kind
        for name in ("margin", "serial", "parallel", "internal", "internal_overconstrained"):
            setattr(response, name, float(getattr(found, name)))
