"""The move action, and the planning services."""

import itertools
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path as PathMessage
from pkm_interfaces import action, srv
from pkm_interfaces.msg import Status
from rclpy.action.server import ServerGoalHandle
from std_msgs.msg import Empty

from pkm_core.errors import BusyError, CanceledError, NotReadyError
from pkm_core.ros.node import LATCHED, floats, given
from pkm_core.ros.status import require_ok
from pkm_core.ros.waiting import Waiter
from pkm_description.scene import Scene
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.ros.scenes import follow_scene

from ..delta_optimizer import DeltaResult, optimize_delta
from ..motor_trajectory import MotorTrajectory
from ..paths import Path
from ..plan import Plan
from ..requests import MoveRequest, plan_request, poses
from ..splices import Progress, Receipt, Samples, Splice
from ..warm_up import warm_up
from .link import ControllerLink
from .queue_server import QueueServer
from .trajectories import to_message

_CONFIRM_PERIOD, _FEEDBACK_PERIOD = 0.1, 0.05
_MAX_QUEUED, _MAX_WAYPOINTS = 16, 200

Result = TypeVar("Result")


class PlannerNode(DynamicsBase):
    """One move runs at a time. A second goal is refused as busy, and the first goes on."""

    def __init__(self) -> None:
        super().__init__("planner")
        warm_up(self.dynamics)
        # A pause or a belt's correction must not wait 5 ms for each of its turns behind a plan.
        sys.setswitchinterval(1e-3)
        self._waiter, self._moving = Waiter(self), False
        self._queued: list[Future[Any]] = []
        self._link = ControllerLink(self, self._waiter)
        self._link.listeners.append(lambda: self._waiter.wake() if self._moving else None)
        self._queue = QueueServer(self, self._waiter, self._link, lambda: self._moving)
        heartbeat = self.create_publisher(Empty, "planner_heartbeat", 1)
        self.create_timer(0.1, lambda: heartbeat.publish(Empty()))
        self._path = self.create_publisher(PathMessage, "path", LATCHED)
        self._waiter.serve(srv.OptimizeDelta, "optimize_delta", self._optimize)
        for name, avoid in (("move", False), ("move_around", True)):
            plan, move = partial(self._plan_move, avoid), partial(self._move, avoid)
            self._waiter.serve(srv.PlanMove, f"plan_{name}", plan)
            self._waiter.serve_action(action.Move, name, lambda _: self._link.ask(), move)
        follow_scene(self, self._use_scene)

    def _use_scene(self, scene: Scene) -> None:
        if scene.obstacles or self.dynamics.robot.scene.obstacles:
            self.dynamics = self.dynamics.in_scene(scene)

    def close(self) -> None:
        self._queue.close()
        self._waiter.close()

    def _submit(
        self,
        work: Callable[..., Result],
        request: action.Move.Goal | srv.PlanMove.Request | srv.OptimizeDelta.Request,
        *arguments: object,
    ) -> "Future[Result]":
        self.require_frame(request.frame_id)
        self._queued = [future for future in self._queued if not future.done()]
        if len(self._queued) >= _MAX_QUEUED:
            raise BusyError(f"{_MAX_QUEUED} requests are already waiting to be planned")
        self._queued.append(self._waiter.submit(work, request, *arguments))
        return self._queued[-1]

    def _plan(
        self,
        message: action.Move.Goal | srv.PlanMove.Request,
        start: Sequence[float],
        known: Progress | None,
        avoid: bool,
    ) -> Plan:
        """A move from where the robot rests keeps the turns that its motors have made."""
        poses(message.via, "via", self.robot, _MAX_WAYPOINTS)
        names = [field.name for field in fields(MoveRequest) if hasattr(message, field.name)]
        request = MoveRequest(avoid=avoid, **{name: getattr(message, name) for name in names})
        u = self.robot.coordinates.vector(start, "start")
        here = not getattr(message, "start", None)
        guess = known.joints if known and here else None
        dynamics = self.dynamics.with_payload(known.payload) if known else self.dynamics
        return plan_request(dynamics, request, u, known.speed if known else 1.0, guess, here)

    async def _plan_move(
        self, avoid: bool, request: srv.PlanMove.Request, response: srv.PlanMove.Response
    ) -> srv.PlanMove.Response:
        def work(request: srv.PlanMove.Request, start: Sequence[float]) -> None:
            plan = self._plan(request, start, self._link.newest, avoid)
            response.trajectory = to_message(_trajectory(plan), self.robot.motors)
            response.duration, response.energy = plan.duration, plan.energy()
            response.least_margin = float(plan.margin.min())

        with self.reporting(response.status):
            start = request.start
            if not start:
                answer = await self._link.ask()
                if not (start := answer.target):
                    raise NotReadyError(answer.status.message)
            await self._waiter.result(self._submit(work, request, start))
        return response

    async def _optimize(
        self, request: srv.OptimizeDelta.Request, response: srv.OptimizeDelta.Response
    ) -> srv.OptimizeDelta.Response:
        def work(request: srv.OptimizeDelta.Request) -> DeltaResult:
            path = Path(
                poses(request.waypoints, "waypoints", self.robot, _MAX_WAYPOINTS), request.blend
            )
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
                if self._queue.active:
                    raise BusyError("the queue has the robot; clear it or wait for it")
                self._moving = True
                try:
                    await self._plan_and_execute(avoid, goal, permit, result)
                finally:
                    self._moving = False
        if known := self._link.newest:
            result.pose = floats(known.coordinates[: len(self.robot.axes)])
        return result

    async def _plan_and_execute(
        self,
        avoid: bool,
        goal: ServerGoalHandle,
        permit: srv.MotionPermit.Response,
        result: action.Move.Result,
    ) -> None:
        planning = self._submit(self._plan, goal.request, permit.target, self._link.newest, avoid)
        planning.add_done_callback(self._waiter.poke)
        confirmed = time.monotonic()
        try:
            while not planning.done() and not goal.is_cancel_requested:
                await self._waiter.tick()
                if time.monotonic() > confirmed + _CONFIRM_PERIOD:
                    require_ok((await self._link.ask(permit.permit)).status)
                    confirmed = time.monotonic()
            if goal.is_cancel_requested:
                raise CanceledError("canceled before any motion")
        finally:
            planning.cancel()
        plan = planning.result()
        result.duration = plan.duration
        samples = Samples(np.hstack([plan.pose, plan.redundancy]), _trajectory(plan))
        receipt = await self._link.send(Splice(permit.permit, samples))
        assert receipt, "a move from rest is never late"
        try:
            self._publish_path(plan)
            end = await self._follow(goal, plan, receipt)
        except Exception:
            self._link.permits.revoke(permit.permit)
            raise
        result.peak_error = end.peak_error
        if end.interruption:
            raise end.interruption

    async def _follow(self, goal: ServerGoalHandle, plan: Plan, receipt: Receipt) -> Progress:
        """Report on a move, and pass a cancellation on, until it is done."""
        reported, canceled = 0.0, False
        while (now := self._link.progress()).move == receipt.move and now.moving:
            if goal.is_cancel_requested and not canceled:
                self._link.brake(receipt.move)
                canceled = True
            if time.monotonic() > reported + _FEEDBACK_PERIOD and goal.is_active:
                reported, share = time.monotonic(), (now.time - receipt.start) / plan.duration
                pose = floats(now.coordinates[: len(self.robot.axes)])
                progress = float(min(max(share, 0.0), 1.0))
                goal.publish_feedback(action.Move.Feedback(progress=progress, pose=pose))
            await self._waiter.tick()
        return self._link.ending(receipt.move)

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


def _trajectory(plan: Plan) -> MotorTrajectory:
    return MotorTrajectory(
        plan.time, plan.joints, plan.joint_velocity, plan.joint_acceleration, plan.effort
    )
