"""The move action, and the planning services."""

import contextlib
import itertools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path as PathMessage
from pkm_interfaces import action, srv
from pkm_interfaces.msg import ControllerStatus, Status
from rclpy.action.server import ServerGoalHandle
from std_msgs.msg import Empty
from trajectory_msgs.msg import JointTrajectory

from pkm_core.arrays import Array
from pkm_core.errors import BusyError, CanceledError, NotReadyError, PkmError
from pkm_core.ros.node import LATCHED, floats, given
from pkm_core.ros.waiting import Waiter
from pkm_description.scene import Scene
from pkm_dynamics.ros.base import DynamicsBase
from pkm_dynamics.warm_up import warm_up
from pkm_kinematics.ros.scenes import follow_scene

from ..delta_optimizer import DeltaResult, optimize_delta
from ..motor_trajectory import MotorTrajectory
from ..paths import Path
from ..plan import Plan
from .permits import CONTROLLER_LOST, CONTROLLER_TIMEOUT, PLAN_ACTION, Permits
from .requests import MoveRequest, plan_request, poses
from .trajectories import to_message

_CONFIRM_PERIOD, _ACCEPT_TIMEOUT = 0.1, 10.0
_MAX_QUEUED = 16


Result = TypeVar("Result")


class _Planned(NamedTuple):
    plan: Plan
    trajectory: JointTrajectory


class PlannerNode(DynamicsBase):
    """One move runs at a time. A second goal is refused as busy, and the first goes on."""

    def __init__(self) -> None:
        super().__init__("planner")
        warm_up(self.dynamics)
        self._waiter = Waiter(self)
        self._status = ControllerStatus()
        self._received_at, self._moving = -np.inf, False
        self._queued: list[Future[Any]] = []
        self._permits = Permits(self, self._waiter)
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)
        heartbeat = self.create_publisher(Empty, "planner_heartbeat", 1)
        self.create_timer(0.1, lambda: heartbeat.publish(Empty()))
        self._path = self.create_publisher(PathMessage, "path", LATCHED)
        self._controller = self._waiter.action_client(action.ExecutePlan, PLAN_ACTION)
        self._waiter.serve(srv.OptimizeDelta, "optimize_delta", self._optimize)
        for name, avoid in (("move", False), ("move_around", True)):
            plan, move = partial(self._plan_move, avoid), partial(self._move, avoid)
            self._waiter.serve(srv.PlanMove, f"plan_{name}", plan)
            self._waiter.serve_action(action.Move, name, lambda _: self._permits.ask(), move)
        follow_scene(self, self._use_scene)

    def _use_scene(self, scene: Scene) -> None:
        if scene.obstacles or self.dynamics.robot.scene.obstacles:
            self.dynamics = self.dynamics.in_scene(scene)

    def close(self) -> None:
        self._waiter.close()

    def _on_status(self, status: ControllerStatus) -> None:
        self._status, self._received_at = status, time.monotonic()

    def _require_controller(self, since: float) -> None:
        if time.monotonic() > max(self._received_at, since) + CONTROLLER_TIMEOUT:
            raise NotReadyError(CONTROLLER_LOST)

    def _submit(
        self,
        work: Callable[..., Result],
        request: MoveRequest | srv.OptimizeDelta.Request,
        *arguments: object,
    ) -> "Future[Result]":
        self.require_frame(request.frame_id)
        self._queued = [future for future in self._queued if not future.done()]
        if len(self._queued) >= _MAX_QUEUED:
            raise BusyError(f"{_MAX_QUEUED} requests are already waiting to be planned")
        self._queued.append(self._waiter.submit(work, request, *arguments))
        return self._queued[-1]

    def _plan(
        self, request: MoveRequest, start: Sequence[float], speed: float, avoid: bool
    ) -> _Planned:
        u, motors = self.robot.coordinates.vector(start, "start"), self._status.motors.position
        # A move from where the robot rests keeps the turns that its motors have made.
        here = len(motors) and np.isfinite(motors).all() and not getattr(request, "start", None)
        guess = np.array(motors) if here else None
        plan = plan_request(self.dynamics, request, u, speed, guess, avoid)
        trajectory = MotorTrajectory(
            plan.time, plan.joints, plan.joint_velocity, plan.joint_acceleration, plan.effort
        )
        return _Planned(plan, to_message(trajectory, self.robot.motors))

    async def _plan_move(
        self, avoid: bool, request: srv.PlanMove.Request, response: srv.PlanMove.Response
    ) -> srv.PlanMove.Response:
        with self.reporting(response.status):
            start, speed = request.start, self._status.speed or 1.0
            if not start:
                answer = await self._permits.ask()
                if not answer.target:
                    raise NotReadyError(answer.status.message)
                start, speed = answer.target, answer.speed
            planning = self._submit(self._plan, request, start, speed, avoid)
            plan, response.trajectory = await self._waiter.result(planning)
            response.duration, response.energy = plan.duration, plan.energy()
            response.least_margin = float(plan.margin.min())
        return response

    async def _optimize(
        self, request: srv.OptimizeDelta.Request, response: srv.OptimizeDelta.Response
    ) -> srv.OptimizeDelta.Response:
        def work(request: srv.OptimizeDelta.Request) -> DeltaResult:
            path = Path(poses(request.waypoints, "waypoints", self.robot), request.blend)
            return optimize_delta(
                self.dynamics,
                path,
                request.duration,
                angles=given(request.angles),
                measure=request.measure or "absolute",
            )

        with self.reporting(response.status):
            found = await self._waiter.result(self._submit(work, request))
            response.delta, response.angle, response.energy = (
                floats(found.delta),
                found.angle or 0.0,
                found.energy,
            )
            response.setup_energy = -1.0 if found.setup_energy is None else found.setup_energy
            accepted = np.isfinite(found.energies).ravel()
            response.choices = floats(np.array(list(itertools.product(*found.grid)))[accepted])
            response.energies = floats(found.energies.ravel()[accepted])
        return response

    async def _move(
        self, avoid: bool, goal: ServerGoalHandle, permit: srv.MotionPermit.Response
    ) -> action.Move.Result:
        result = action.Move.Result(status=permit.status)
        if permit.status.code == Status.OK:
            with self.reporting(result.status):
                if self._moving:
                    raise BusyError("another move is running; cancel it or wait for it")
                self._moving = True
                try:
                    await self._plan_and_execute(avoid, goal, permit, result)
                finally:
                    self._moving = False
        result.pose = result.pose or floats(self._last_pose())
        return result

    def _last_pose(self) -> Array:
        """Return where the controller last saw the robot, or nothing if that is not known."""
        status, count = self._status, len(self.robot.axes)
        if status.state not in ("moving", "braking"):
            return np.array(status.target[:count])
        with contextlib.suppress(PkmError):
            return self.robot.forward_kinematics(status.motors.position, status.target[:count])
        return np.zeros(0)

    async def _plan_and_execute(
        self,
        avoid: bool,
        goal: ServerGoalHandle,
        permit: srv.MotionPermit.Response,
        result: action.Move.Result,
    ) -> None:
        planning = self._submit(self._plan, goal.request, permit.target, permit.speed, avoid)
        confirmed = time.monotonic()
        while not planning.done() and not goal.is_cancel_requested:
            await self._waiter.tick()
            if time.monotonic() > confirmed + _CONFIRM_PERIOD:
                status = (await self._permits.ask(permit.permit)).status
                confirmed = time.monotonic()
                if status.code != Status.OK:
                    planning.cancel()
                    result.status.code, result.status.message = status.code, status.message
                    return
        if goal.is_cancel_requested:
            planning.cancel()
            raise CanceledError("canceled before any motion")
        plan, trajectory = planning.result()
        result.duration = plan.duration
        request = action.ExecutePlan.Goal(trajectory=trajectory, permit=permit.permit)
        try:
            done = await self._execute(goal, plan, request)
        except Exception:
            self._permits.revoke(permit.permit)
            raise
        result.status, result.peak_error = done.status, done.peak_error
        result.pose = done.target[: len(self.robot.axes)]

    async def _execute(
        self, goal: ServerGoalHandle, plan: Plan, request: action.ExecutePlan.Goal
    ) -> action.ExecutePlan.Result:
        def report(message: action.ExecutePlan.Impl.FeedbackMessage) -> None:
            elapsed = message.feedback.elapsed
            pose = plan.pose[min(plan.time.searchsorted(elapsed), len(plan.time) - 1)]
            if goal.is_active:
                goal.publish_feedback(
                    action.Move.Feedback(
                        progress=min(elapsed / plan.duration, 1.0), pose=floats(pose)
                    )
                )

        began = time.monotonic()
        while not self._controller.server_is_ready():
            self._require_controller(began)
            await self._waiter.tick()
        sent = self._controller.send_goal_async(request, report)
        self._publish_path(plan)
        while not sent.done():
            if time.monotonic() > began + _ACCEPT_TIMEOUT:
                raise NotReadyError(f"the controller took no goal within {_ACCEPT_TIMEOUT:g} s")
            self._require_controller(began)
            await self._waiter.tick()
        outcome, canceled = sent.result().get_result_async(), False
        while not outcome.done():
            self._require_controller(began)
            if goal.is_cancel_requested and not canceled:
                sent.result().cancel_goal_async()
                canceled = True
            await self._waiter.tick()
        return outcome.result().result

    def _publish_path(self, plan: Plan) -> None:
        path = PathMessage()
        path.header.frame_id = self.base_frame
        stride = max(len(plan.time) // 400, 5)
        rows = np.unique(np.append(np.arange(0, len(plan.time), stride), len(plan.time) - 1))
        for point in self.robot.solver.tool_positions(
            np.hstack([plan.pose, plan.redundancy])[rows]
        ).tolist():
            path.poses.append(stamped := PoseStamped(header=path.header))
            stamped.pose.position.x, stamped.pose.position.y, stamped.pose.position.z = point
        self._path.publish(path)
