"""The controller node. The control loop runs in a thread of its own, beside the drive."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pkm_interfaces.action import Execute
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
from pkm_dynamics import Dynamics
from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.warm_up import warm_up
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.splices import PERMIT_SERVICE
from pkm_planner.ros.trajectories import from_message, serialized

from ..admission import admit
from ..back_ends import BackEnd
from ..drive import Drive
from ..monitor import Fault, Monitor
from ..move import Move
from ..reference import Reference
from ..servo import Servo
from .commissioning import CycleLog, serve_homing
from .jog_server import JogServer
from .loop import ControlLoop
from .order import Order
from .scene_server import SceneServer
from .speed import SpeedParameter
from .splice_server import SpliceServer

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
        self._loop = loop = ControlLoop(self._servo, self._waiter)
        self._in_loop = loop.call
        self._scenes = SceneServer(self, self._waiter, lambda: self._servo.coordinates, self._busy)
        gate = self._speed, lambda: self._model
        self._splices = SpliceServer(self, self._waiter, loop, *gate, self._back_end.fixed_payload)
        self._jogs = JogServer(self, loop, self._splices.splicer, *gate)
        self._checking = 0
        self._supervised: Move | None = None
        self._unsupervised_at = time.monotonic()

        self._status = self.create_publisher(ControllerStatus, "controller_status", 1)
        self._record = self.create_publisher(JointTrajectory, "last_move", LATCHED)
        loop.on_end.append(self._on_end)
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
        self._waiter.serve(MotionPermit, PERMIT_SERVICE, self._permit)
        self._waiter.serve_action(Execute, "execute", self._new_permit, self._execute)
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

    @property
    def _model(self) -> Dynamics:
        return self._scenes.dynamics.with_payload(self._servo.dynamics.payload)

    def _busy(self) -> bool:
        """Whether a motion runs, or is on its way through the gate."""
        return bool(
            self._checking or self._splices.checking or self._jogs.checking or self._servo.move
        )

    def close(self) -> None:
        self._loop.close()
        self._waiter.close()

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
        if self._loop.failure:
            raise PkmError(self._loop.failure)
        self._splices.report()
        self._supervise()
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
        return admit(self._model, self._servo.target, speed, order.trajectory())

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
        if request.brake:
            await self._in_loop(lambda: self._splices.splicer.brake(request.brake))
        response.progress = self._splices.progress()
        response.permit, response.speed = request.permit or self._servo.permit, self._speed.value
        with self.reporting(response.status):
            self._servo.require_ready(request.permit)
        response.target = floats(self._servo.target)
        return response

    async def _new_permit(self, _: object) -> MotionPermit.Response:
        return await self._permit(MotionPermit.Request(), MotionPermit.Response())

    async def _execute(
        self, goal: ServerGoalHandle, permit: MotionPermit.Response
    ) -> Execute.Result:
        result = Execute.Result(status=permit.status)
        order = Order(
            goal,
            lambda: from_message(goal.request.trajectory, self.robot.motors),
            lambda move: goal.publish_feedback(Execute.Feedback(elapsed=float(move.elapsed))),
            goal.request.supervised,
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
        self._checking += 1
        try:
            return await self._check_and_follow(order, permit)
        finally:
            self._checking -= 1

    async def _check_and_follow(self, order: Order, permit: MotionPermit.Response) -> Move:
        reference = await self._waiter.result(self._waiter.submit(self._admit, order, permit.speed))
        while order.start and self.get_clock().now().nanoseconds < 1e9 * order.start:
            if order.goal.is_cancel_requested or permit.permit != self._servo.permit:
                break
            await self._waiter.tick()
        move = await self._in_loop(lambda: self._start(order, reference, permit))
        self._supervised = move if order.supervised else None
        await self._watch(order, move)
        self._cycle_log.publish(move)
        return move

    async def _watch(self, order: Order, move: Move) -> None:
        reported = -1.0
        while not move.done:
            if order.goal.is_cancel_requested and not (move.braked or move.interruption):
                await self._in_loop(lambda: None if move.done else self._servo.brake())
            if (now := time.monotonic()) > reported + 0.05:
                reported = now
                order.report(move)
            await self._waiter.tick()

    def _supervise(self) -> None:
        """Stop a move that depends on the planner, if that has fallen silent."""
        move, splices, now = self._servo.move, self._splices, time.monotonic()
        depends = move is self._supervised or splices.splicer.runs(splices.planned)
        if not move or move.braked or move.interruption or not depends:
            self._unsupervised_at = now
        elif now > max(self._received_at, self._unsupervised_at) + _PLANNER_TIMEOUT:
            lost = Fault(
                "planner_lost", f"no heartbeat from the planner for {_PLANNER_TIMEOUT:g} s"
            )
            self._loop.post(lambda: None if move.done else self._servo.trip(lost))

    def _on_end(self, move: Move) -> None:
        """This runs in the loop's thread, with the robot at rest."""
        rows = move.record[:: len(move.record) // 300 + 1]
        if rows:
            times, position, velocity, effort = map(np.array, zip(*rows, strict=True))
            if np.isfinite(position + velocity + effort).all():
                measured = MotorTrajectory(times, position, velocity, effort=effort)
                self._record.publish(serialized(measured, self.robot.motors))
        self._splices.report(at_once=True)
        if self._checking:
            self._waiter.poke()
