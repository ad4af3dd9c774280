"""The move action, and the planning services."""

import itertools
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path as PathMessage
from pkm_interfaces import action, srv
from pkm_interfaces.msg import ControllerStatus, Status
from std_msgs.msg import Empty

from pkm_dynamics.ros.base import DynamicsBase
from pkm_dynamics.warm_up import warm_up
from pkm_kinematics.errors import BusyError, NotReadyError
from pkm_kinematics.ros.base import LATCHED, floats, given, run
from pkm_kinematics.ros.waiting import Waiter

from ..delta_optimizer import optimize_delta
from ..paths import Path
from ..plan import Plan
from .requests import plan_request, poses
from .trajectories import to_message

_CONTROLLER_TIMEOUT = 2.0
_MAX_QUEUED = 16


class PlannerNode(DynamicsBase):
    """One move runs at a time. A second goal is refused as busy, and the first goes on."""

    def __init__(self) -> None:
        super().__init__("planner")
        warm_up(self.dynamics)
        self._waiter = Waiter(self)
        self._status = ControllerStatus()
        self._heard, self._statuses, self._queued, self._moving = -np.inf, 0, 0, False
        self.create_subscription(ControllerStatus, "controller_status", self._on_status, 1)
        heartbeat = self.create_publisher(Empty, "planner_heartbeat", 1)
        self.create_timer(0.1, lambda: heartbeat.publish(Empty()))
        self._path = self.create_publisher(PathMessage, "path", LATCHED)
        self._controller = self._waiter.action_client(action.Execute, "execute")
        self._waiter.serve(srv.PlanMove, "plan_move", self._plan_move)
        self._waiter.serve(srv.OptimizeDelta, "optimize_delta", self._optimize)
        self._waiter.serve_action(action.Move, "move", self._move)

    def close(self) -> None:
        self._waiter.close()

    def _on_status(self, status: ControllerStatus) -> None:
        self._status, self._heard = status, time.monotonic()
        self._statuses += 1

    def _require_controller(self, since: float) -> None:
        if time.monotonic() > max(self._heard, since) + _CONTROLLER_TIMEOUT:
            raise NotReadyError(f"the controller is lost: no status for {_CONTROLLER_TIMEOUT:g} s")

    async def _fresh_status(self) -> ControllerStatus:
        """Wait for a status that was written after this request came."""
        wanted, began = self._statuses + 2, time.monotonic()
        while self._statuses < wanted or not self._controller.server_is_ready():
            self._require_controller(began)
            await self._waiter.tick()
        return self._status

    async def _compute(self, work: Any, request: Any, *arguments: Any) -> Any:
        self.require_frame(request.frame_id)
        if self._queued >= _MAX_QUEUED:
            raise BusyError(f"{_MAX_QUEUED} requests are already waiting to be planned")
        self._queued += 1
        try:
            return await self._waiter.compute(work, request, *arguments)
        finally:
            self._queued -= 1

    def _plan(self, request: Any, start: Any, speed: float) -> tuple[Plan, Any]:
        plan = plan_request(self.dynamics, request, self.robot._vector(start, "start"), speed)
        motors = plan.joints, plan.joint_velocity, plan.joint_acceleration, plan.effort
        return plan, to_message(self.robot.motors, plan.time, *motors)

    async def _plan_move(self, request: Any, response: Any) -> Any:
        with self.reporting(response.status):
            start = request.start or (await self._fresh_status()).target
            speed = self._status.speed or 1.0
            plan, response.trajectory = await self._compute(self._plan, request, start, speed)
            response.duration, response.energy = plan.duration, plan.energy()
            response.least_margin = float(plan.margin.min())
        return response

    async def _optimize(self, request: Any, response: Any) -> Any:
        def work(request: Any) -> Any:
            path = Path(poses(request.waypoints, "waypoints", self.robot), request.blend)
            choices = {"angles": given(request.angles), "measure": request.measure or "absolute"}
            return optimize_delta(self.dynamics, path, request.duration, **choices)

        with self.reporting(response.status):
            found = await self._compute(work, request)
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

    async def _move(self, goal: Any) -> Any:
        result = action.Move.Result()
        with self.reporting(result.status):
            if self._moving:
                raise BusyError("another move is running; cancel it or wait for it")
            self._moving = True
            try:
                await self._plan_and_execute(goal, result)
            finally:
                self._moving = False
        result.pose = result.pose or self._status.target[: len(self.robot.axes)]
        return result

    async def _plan_and_execute(self, goal: Any, result: Any) -> None:
        status = await self._fresh_status()
        plan, trajectory = await self._compute(
            self._plan, goal.request, status.target, status.speed
        )
        if goal.is_cancel_requested:
            result.status = Status(code=Status.CANCELED, message="canceled before any motion")
            return
        result.duration = plan.duration

        def report(message: Any) -> None:
            elapsed = message.feedback.elapsed
            pose = plan.pose[min(plan.time.searchsorted(elapsed), len(plan.time) - 1)]
            if goal.is_active:
                goal.publish_feedback(
                    action.Move.Feedback(
                        progress=min(elapsed / plan.duration, 1.0), pose=floats(pose)
                    )
                )

        began = time.monotonic()
        sent = self._controller.send_goal_async(
            action.Execute.Goal(trajectory=trajectory, supervised=True), report
        )
        self._publish_path(plan)
        while not sent.done():
            self._require_controller(began)
            await self._waiter.tick()
        outcome, canceled = sent.result().get_result_async(), False
        while not outcome.done():
            self._require_controller(began)
            if goal.is_cancel_requested and not canceled:
                sent.result().cancel_goal_async()
                canceled = True
            await self._waiter.tick()
        done = outcome.result().result
        result.status, result.peak_error = done.status, done.peak_error
        result.pose = done.target[: len(self.robot.axes)]

    def _publish_path(self, plan: Plan) -> None:
        path = PathMessage()
        path.header.frame_id = self.base_frame
        stride = max(len(plan.time) // 400, 5)
        rows = np.unique(np.append(np.arange(0, len(plan.time), stride), len(plan.time) - 1))
        for point in self.robot._tool_positions(
            np.hstack([plan.pose, plan.redundancy])[rows]
        ).tolist():
            path.poses.append(stamped := PoseStamped(header=path.header))
            stamped.pose.position.x, stamped.pose.position.y, stamped.pose.position.z = point
        self._path.publish(path)


if __name__ == "__main__":
    run(PlannerNode)
