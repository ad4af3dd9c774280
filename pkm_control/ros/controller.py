"""The controller node. The control loop runs in a thread of its own, beside the drive."""

import concurrent.futures
import queue
import sys
import threading
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pkm_interfaces.action import Execute, ExecutePlan
from pkm_interfaces.msg import ControllerStatus, Status
from pkm_interfaces.srv import MotionPermit
from rclpy.action.server import ServerGoalHandle
from std_msgs.msg import Empty
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import JointTrajectory

from pkm_core.arrays import as_number
from pkm_core.errors import CanceledError, PkmError
from pkm_core.quantities import parse_switch
from pkm_core.ros.node import LATCHED, floats
from pkm_core.ros.waiting import Waiter
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.warm_up import warm_up
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.permits import PERMIT_SERVICE, PLAN_ACTION
from pkm_planner.ros.trajectories import from_message, to_message

from ..admission import admit
from ..back_ends import BackEnd
from ..drive import Drive
from ..monitor import Fault, Monitor
from ..player import PlayingDrive
from ..reference import Reference
from ..servo import Move, Servo
from .commissioning import CycleLog, serve_homing
from .order import Order
from .scene_server import SceneServer
from .speed import SpeedParameter

Result = TypeVar("Result")

_PLANNER_TIMEOUT = 1.0


class ControllerNode(DynamicsBase):
    def __init__(self) -> None:
        super().__init__("controller")
        hardware = self.setting("hardware", "sim", "The back end")
        self._back_end = BackEnd.choose(
            hardware,
            self.robot,
            self.setting("drives", "", "The drives file"),
            self.setting("plant", "", "The plant file"),
        )
        self._speed = SpeedParameter(self, self._back_end.speed)
        limits = {
            name: as_number(
                self.setting(name, 0.0, f"The limit in {unit}, or zero for the default"), name
            )
            for prefix, unit in (("", "metres"), ("angular_", "radians"))
            for name in (f"{prefix}following_error", f"{prefix}disagreement")
        }
        warm_up(self.robot)
        monitor = Monitor(self.robot, **limits, jitter=self._back_end.jitter)
        learn = parse_switch(self.setting("learn", "false", "Improve moves that repeat"), "learn")
        self._servo = Servo(self.dynamics, self._open_drive(), monitor, learn)
        if not self._back_end.real:
            self._servo.enable()
        else:
            service = "home" if self._back_end.homes else "enable"
            self.get_logger().warning(
                f"the motors are disabled until the {service} service is called"
            )

        self._waiter, self._received_at = Waiter(self), 0.0
        self._calls: queue.SimpleQueue[
            tuple[concurrent.futures.Future[Any], Callable[[], object]]
        ] = queue.SimpleQueue()
        self._running, self._loop_failure = True, ""
        # The loop must not wait 5 ms for its turn while another thread builds a message.
        sys.setswitchinterval(5e-4)
        self._thread = threading.Thread(target=self._loop, daemon=True)
        self._thread.start()

        self._status = self.create_publisher(ControllerStatus, "controller_status", 1)
        self._record = self.create_publisher(JointTrajectory, "last_move", LATCHED)
        self.create_timer(0.02, self._publish_status)
        self.create_subscription(Empty, "planner_heartbeat", self._on_heartbeat, 1)
        self._serve_call(
            Trigger,
            "stop",
            lambda _: self._servo.trip(Fault("stop", "the stop service was called")),
        )
        self._serve_call(Trigger, "reset", lambda _: self._reset())
        self._serve_call(
            SetBool,
            "enable",
            lambda r: self._servo.enable() if r.data else self._servo.disable(),
            lambda: self._servo.disabling,
        )
        serve_homing(self, self._waiter, self._servo, self._in_loop)
        self._cycle_log = CycleLog(self, self._servo)
        self._scenes = SceneServer(self, self._waiter, lambda: self._servo.coordinates)
        self._waiter.serve(MotionPermit, PERMIT_SERVICE, self._permit)
        self._waiter.serve_action(Execute, "execute", self._new_permit, self._execute)
        self._waiter.serve_action(ExecutePlan, PLAN_ACTION, self._own_permit, self._execute_plan)
        if find_spec("control_msgs"):
            from .follow_action import FollowServer

            FollowServer(self, self._waiter, self._servo, self._new_permit, self._perform)

    def _open_drive(self) -> Drive:
        if not self._back_end.uses_ros2_control:
            if self._back_end.emulated:
                self.get_logger().warning(
                    "the drives are emulated; give a drives file for real ones"
                )
            return self._back_end.open(self.dynamics)
        from ..ros2_control.configuration import ControlSetup
        from .managed_drive import ManagedDrive

        folder = Path(self.setting("folder", "", "Where ros2_control's generated files are"))
        return ManagedDrive(
            ControlSetup(self.dynamics, self._back_end, self.get_namespace()), folder
        )

    def _loop(self) -> None:
        try:
            while self._running:
                while not self._calls.empty():
                    future, call = self._calls.get()
                    try:
                        future.set_result(call())
                    except PkmError as cause:
                        future.set_exception(cause)
                self._servo.step()
            self._servo.close()
        except Exception as cause:  # a user's own drive can raise anything
            self._loop_failure = f"the control loop failed: {type(cause).__name__}: {cause}"
            self._servo.drive.halt()

    def close(self) -> None:
        self._running = False
        self._thread.join(timeout=3)
        self._waiter.close()

    async def _in_loop(self, call: Callable[[], Result]) -> Result:
        """Have the loop's thread do something between two cycles."""
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()
        self._calls.put((future, call))
        if isinstance(drive := self._servo.drive, PlayingDrive):
            drive.wake()
        return await self._waiter.result(future)

    def _serve_call(
        self,
        kind: type[Any],
        name: str,
        call: Callable[[SetBool.Request], None],
        unfinished: Callable[[], bool] = lambda: False,
    ) -> None:
        async def callback(
            request: SetBool.Request, response: SetBool.Response
        ) -> SetBool.Response:
            status = Status()
            with self.reporting(status):
                await self._in_loop(lambda: call(request))
            while unfinished():
                await self._waiter.tick()
            response.success, response.message = (
                status.code == Status.OK,
                status.message or self._servo.state,
            )
            return response

        self._waiter.serve(kind, name, callback)

    def _reset(self) -> None:
        self._servo.reset()
        if not self._back_end.real:
            self._servo.enable()

    def _on_heartbeat(self, _: Empty) -> None:
        self._received_at = time.monotonic()

    def _publish_status(self) -> None:
        if self._loop_failure:
            raise PkmError(self._loop_failure)
        servo, monitor = self._servo, self._servo.monitor
        speed = self._speed.value
        status = ControllerStatus(state=servo.state, speed=speed, target=floats(servo.target))
        if fault := servo.fault:
            status.fault, status.message = fault.name, fault.message
        if (feedback := servo.feedback) and not monitor.check_finite(feedback):
            motors = status.motors
            motors.header.stamp, motors.name = self.get_clock().now().to_msg(), self.robot.motors
            motors.position, motors.velocity, motors.effort = map(
                floats, (feedback.position, feedback.velocity, feedback.effort)
            )
        status.following_error, status.disagreement = monitor.following_error, monitor.disagreement
        status.internal_effort = monitor.internal_effort
        self._status.publish(status)

    def _admit(self, order: Order, speed: float) -> Reference:
        return admit(self._scenes.dynamics, self._servo.target, speed, order.trajectory())

    def _start(self, order: Order, reference: Reference, permit: MotionPermit.Response) -> Move:
        if order.goal.is_cancel_requested:
            raise CanceledError("canceled before any motion")
        move = self._servo.start(reference, permit.permit, order.guard)
        self._servo.monitor.speed = permit.speed
        self._cycle_log.watch(move)
        return move

    async def _permit(
        self, request: MotionPermit.Request, response: MotionPermit.Response
    ) -> MotionPermit.Response:
        if request.revoke:
            await self._in_loop(lambda: self._servo.revoke(request.permit))
        response.permit, response.speed = request.permit or self._servo.permit, self._speed.value
        with self.reporting(response.status):
            self._servo.require_ready(request.permit)
        response.target = floats(self._servo.target)
        return response

    async def _new_permit(self, _: object) -> MotionPermit.Response:
        return await self._permit(MotionPermit.Request(), MotionPermit.Response())

    async def _own_permit(self, goal: ExecutePlan.Goal) -> MotionPermit.Response:
        return await self._permit(MotionPermit.Request(permit=goal.permit), MotionPermit.Response())

    async def _execute(
        self, goal: ServerGoalHandle, permit: MotionPermit.Response
    ) -> Execute.Result:
        return await self._run(Execute, goal, permit, goal.request.supervised)

    async def _execute_plan(
        self, goal: ServerGoalHandle, permit: MotionPermit.Response
    ) -> ExecutePlan.Result:
        return await self._run(ExecutePlan, goal, permit, supervised=True)

    async def _run(
        self,
        kind: type[Any],
        goal: ServerGoalHandle,
        permit: MotionPermit.Response,
        supervised: bool,
    ) -> Execute.Result | ExecutePlan.Result:
        result = kind.Result(status=permit.status)
        order = Order(
            goal,
            lambda: from_message(goal.request.trajectory, self.robot.motors),
            lambda move: goal.publish_feedback(kind.Feedback(elapsed=float(move.elapsed))),
            supervised,
        )
        if permit.status.code == Status.OK:
            with self.reporting(result.status):
                move = await self._perform(order, permit)
                result.peak_error = move.peak_error
                move.require_complete()
        result.target = floats(self._servo.coordinates)
        return result

    async def _perform(self, order: Order, permit: MotionPermit.Response) -> Move:
        """Check a trajectory and follow it. Every goal that moves the robot comes through here."""
        with self._scenes.frozen():
            return await self._check_and_follow(order, permit)

    async def _check_and_follow(self, order: Order, permit: MotionPermit.Response) -> Move:
        reference = await self._waiter.result(self._waiter.submit(self._admit, order, permit.speed))
        while order.start and self.get_clock().now().nanoseconds < 1e9 * order.start:
            if order.goal.is_cancel_requested or permit.permit != self._servo.permit:
                break
            await self._waiter.tick()
        move = await self._in_loop(lambda: self._start(order, reference, permit))
        await self._watch(order, move)
        self._publish_record(move)
        self._cycle_log.publish(move)
        return move

    async def _watch(self, order: Order, move: Move) -> None:
        began, reported = time.monotonic(), -1.0
        lost = Fault("planner_lost", f"no heartbeat from the planner for {_PLANNER_TIMEOUT:g} s")
        while not move.done:
            now = time.monotonic()
            if not move.braked and not move.interruption:
                if order.supervised and now > max(self._received_at, began) + _PLANNER_TIMEOUT:
                    await self._in_loop(lambda: self._servo.trip(lost))
                elif order.goal.is_cancel_requested:
                    await self._in_loop(lambda: None if move.done else self._servo.brake())
            if now > reported + 0.05:
                reported = now
                order.report(move)
            await self._waiter.tick()

    def _publish_record(self, move: Move) -> None:
        rows = move.record[:: len(move.record) // 300 + 1]
        if rows:
            times, position, velocity, effort = map(np.array, zip(*rows, strict=True))
            if np.isfinite(position + velocity + effort).all():
                measured = MotorTrajectory(times, position, velocity, effort=effort)
                self._record.publish(to_message(measured, self.robot.motors))
