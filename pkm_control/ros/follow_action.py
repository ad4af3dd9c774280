"""control_msgs' FollowJointTrajectory, in the terms of `execute`."""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from pkm_interfaces.msg import Status
from pkm_interfaces.srv import MotionPermit
from rclpy.action.server import ServerGoalHandle
from trajectory_msgs.msg import JointTrajectoryPoint

from pkm_core.arrays import Array
from pkm_core.errors import CanceledError, InputError, PkmError, unknown
from pkm_core.ros.frames import seconds_of
from pkm_core.ros.node import BaseNode, floats
from pkm_core.ros.waiting import Waiter
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import from_message

from ..move import Move, Tracking
from ..servo import Servo
from .order import Order

Result = FollowJointTrajectory.Result


class FollowError(PkmError):
    """An end that has an error code of its own in the action's result."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


class FollowServer:
    """Serves the action. `permit` and `perform` are the controller's own, as for `execute`."""

    def __init__(
        self,
        node: BaseNode,
        waiter: Waiter,
        servo: Servo,
        permit: Callable[[object], Awaitable[MotionPermit.Response]],
        perform: Callable[[Order, MotionPermit.Response], Awaitable[Move]],
    ) -> None:
        self._node, self._waiter, self._servo, self._perform = node, waiter, servo, perform
        self._robot = servo.dynamics.robot
        waiter.serve_action(
            FollowJointTrajectory, "follow_joint_trajectory", permit, self._serve, _status_code
        )

    async def _serve(
        self, handle: ServerGoalHandle, permit: MotionPermit.Response
    ) -> FollowJointTrajectory.Result:
        status, code = permit.status, Result.INVALID_GOAL
        if status.code == Status.OK:
            with self._node.reporting(status):
                try:
                    await self._follow(handle, permit)
                except FollowError as cause:
                    code = cause.code
                    raise
        if status.code in (Status.OK, Status.CANCELED):
            code = Result.SUCCESSFUL
        return Result(error_code=code, error_string=status.message)

    async def _follow(self, handle: ServerGoalHandle, permit: MotionPermit.Response) -> None:
        robot, goal = self._robot, FollowGoal(handle.request, self._robot.motors)

        def trajectory() -> MotorTrajectory:
            return goal.trajectory(robot.inverse_kinematics(np.array(permit.target)))

        def report(_: Move) -> None:
            if tracking := self._servo.tracking:
                feedback = _feedback(tracking, robot.motors)
                feedback.header.stamp = self._node.get_clock().now().to_msg()
                handle.publish_feedback(feedback)

        order = Order(handle, trajectory, report, start=goal.start, guard=goal.guard)
        move = await self._perform(order, permit)
        if move.interruption:
            raise FollowError(Result.PATH_TOLERANCE_VIOLATED, str(move.interruption))
        move.require_complete()
        while tracking := self._servo.tracking:
            desired, measured = tracking.desired, tracking.measured
            errors = desired.position - measured.position, desired.velocity - measured.velocity
            if not (excess := goal.goal.excess(abs(errors[0]), abs(errors[1]), robot.motors)):
                return
            if handle.is_cancel_requested:
                raise CanceledError("canceled at the end of the move")
            late = tracking.time > move.duration + goal.settling
            if late or self._servo.state != "holding":
                raise FollowError(Result.GOAL_TOLERANCE_VIOLATED, excess)
            await self._waiter.tick()


def _status_code(result: FollowJointTrajectory.Result) -> int:
    """The action has no code for a cancellation, so that is a success with a reason."""
    if result.error_code != Result.SUCCESSFUL:
        return int(Status.FAULT)
    return int(Status.CANCELED if result.error_string else Status.OK)


class Tolerances(NamedTuple):
    """For each motor; infinite where only the safety layer's limit applies."""

    position: Array
    velocity: Array

    def excess(self, position: Array, velocity: Array, motors: Sequence[str]) -> str | None:
        """Say which motor's error is outside its tolerance, if any is."""
        for name, limits, errors in zip(self._fields, self, (position, velocity), strict=True):
            if (errors > limits).any():
                k = int((errors - limits).argmax())
                return f"{motors[k]}'s {name} is off by {errors[k]:.3g}, over {limits[k]:.3g}"
        return None


class FollowGoal:
    """A goal whose fields have been read. Raises PkmError for one that cannot be obeyed."""

    def __init__(self, goal: FollowJointTrajectory.Goal, motors: Sequence[str]) -> None:
        if sorted(goal.trajectory.joint_names) != sorted(motors):
            raise FollowError(
                Result.INVALID_JOINTS, f"the trajectory must name the motors {', '.join(motors)}"
            )
        parts = ("component_path_tolerance", "component_goal_tolerance")
        if goal.multi_dof_trajectory.points or any(getattr(goal, part) for part in parts):
            raise InputError("a motor has one degree of freedom; leave the multi-DOF fields empty")
        self._message, self._motors = goal.trajectory, motors
        self.start = seconds_of(goal.trajectory.header.stamp)
        """When to start, on the node's clock. A time that has passed means now."""
        self.path = _tolerances(goal.path_tolerance, motors)
        self.goal = _tolerances(goal.goal_tolerance, motors)
        self.settling = seconds_of(goal.goal_time_tolerance)
        """How long after its end the move may take to come within `goal`, s."""

    def guard(self, position: Array, velocity: Array) -> PkmError | None:
        """Compare the errors during the move with the path tolerances."""
        excess = self.path.excess(position, velocity, self._motors)
        return FollowError(Result.PATH_TOLERANCE_VIOLATED, excess) if excess else None

    def trajectory(self, position: Array) -> MotorTrajectory:
        """Return the points, led by the motors' present `position` unless one is at time zero."""
        given = from_message(self._message, self._motors)
        if given.time[0] <= 0:
            return given

        def led(first: Array, rows: Array | None) -> Array | None:
            return None if rows is None else np.vstack([first, rows])

        return MotorTrajectory(
            np.append(0.0, given.time),
            np.vstack([position, given.position]),
            led(0 * position, given.velocity),
            led(0 * position, given.acceleration),
            None if given.effort is None else led(given.effort[0], given.effort),
        )


def _tolerances(listed: Sequence[JointTolerance], motors: Sequence[str]) -> Tolerances:
    limits = np.full((2, len(motors)), np.inf)
    for each in listed:
        if each.name not in motors:
            raise FollowError(Result.INVALID_JOINTS, unknown("motor", each.name, motors))
        values = np.array([each.position, each.velocity])
        if not each.acceleration <= 0 or np.isnan(values).any():
            raise InputError(
                f"{each.name}'s tolerances must be numbers, and none on acceleration, which is "
                "not measured"
            )
        limits[:, list(motors).index(each.name)] = np.where(values > 0, values, np.inf)
    return Tolerances(*limits)


def _feedback(tracking: Tracking, motors: Sequence[str]) -> FollowJointTrajectory.Feedback:
    """Report the desired and the measured state of one cycle."""

    def point(position: Array, velocity: Array) -> JointTrajectoryPoint:
        return JointTrajectoryPoint(positions=floats(position), velocities=floats(velocity))

    desired, measured = tracking.desired, tracking.measured
    return FollowJointTrajectory.Feedback(
        joint_names=list(motors),
        desired=point(desired.position, desired.velocity),
        actual=point(measured.position, measured.velocity),
        error=point(desired.position - measured.position, desired.velocity - measured.velocity),
    )
