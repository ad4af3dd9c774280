"""The queue's and the conveyor's services and topics. Their work has a thread of its own."""

import concurrent.futures
import contextlib
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from geometry_msgs.msg import PoseStamped
from pkm_interfaces import msg, srv
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from pkm_core.errors import BusyError, InputError, InternalError, NotReadyError, PkmError
from pkm_core.ros.frames import frame_of, seconds_of
from pkm_core.ros.node import LATCHED, floats
from pkm_core.ros.status import require_ok, status_of
from pkm_core.ros.waiting import Waiter
from pkm_dynamics.ros.base import DynamicsBase

from ..streaming.belt import Conveyor
from ..streaming.picker import Picker
from ..streaming.sequencer import Report, Sequencer
from ..streaming.steps import Step, Switch
from .link import ControllerLink

Result = TypeVar("Result")

REPORTS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BELT_FRAME = "belt"
_BELT_PERIOD, _STATE_PERIOD, _IDLE_PERIOD = 0.004, 0.04, 0.25
_REMEMBERED_TOKENS = 1000


class QueueServer:
    """`taken` tells whether a goal of `move` has the robot."""

    def __init__(
        self, node: DynamicsBase, waiter: Waiter, link: ControllerLink, taken: Callable[[], bool]
    ) -> None:
        self._node, self._waiter, self._link, self._taken = node, waiter, link, taken
        self._sequencer = Sequencer(node.dynamics, link, self._report, self._plan)
        self._picker: Picker | None = None
        self._calls: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._tokens: dict[str, list[int]] = {}
        self._entering, self._running = 0, True
        self._shown: object = None
        self._state_shown = 0.0

        self._reports = node.create_publisher(msg.StepReport, "queue/reports", REPORTS)
        self._status = node.create_publisher(msg.QueueStatus, "queue/status", LATCHED)
        self._state = node.create_publisher(msg.ConveyorState, "conveyor/state", LATCHED)
        node.create_subscription(JointState, "conveyor/belt", self._on_belt, 100)
        node.create_subscription(PoseStamped, "conveyor/parts", self._on_part, 100)
        waiter.serve(srv.Enqueue, "queue/enqueue", self._enqueue)
        waiter.serve(srv.SetOverride, "queue/set_override", self._set_override)
        waiter.serve(srv.SetConveyor, "conveyor/set", self._set_conveyor)
        self._serve_order("pause", lambda: setattr(self._sequencer, "paused", True))
        self._serve_order("resume", self._resume)
        self._serve_order("clear", self._clear)
        link.listeners.append(lambda: self._calls.put(None) if self.active else None)
        self._thread = threading.Thread(target=self._loop, daemon=True)
        self._thread.start()

    @property
    def active(self) -> bool:
        """Whether the queue has the robot, or is about to."""
        return bool(self._entering or self._sequencer.busy or self._picker)

    def close(self) -> None:
        self._running = False
        self._calls.put(None)
        self._thread.join(timeout=1)

    def _loop(self) -> None:
        while self._running:
            try:
                with contextlib.suppress(queue.Empty):
                    call = self._calls.get(timeout=_BELT_PERIOD if self._picker else _IDLE_PERIOD)
                    while True:
                        if call:
                            call()
                        call = self._calls.get_nowait()
                self._update()
            except Exception as cause:  # a defect must stop the robot, and not the node
                self._node.get_logger().error(message := f"{type(cause).__name__}: {cause}")
                self._sequencer.fail(InternalError(message))

    def _update(self) -> None:
        sequencer, picker = self._sequencer, self._picker
        sequencer.dynamics = self._node.dynamics
        if picker:
            picker.update()
        if sequencer.busy:
            sequencer.update()
        if picker and (picker.finished or time.monotonic() > self._state_shown + _STATE_PERIOD):
            self._picker = None if picker.finished else picker
            self._publish_state(picker)
        shown = sequencer.state, [entry.id for entry in sequencer.entries], sequencer.override
        if shown != self._shown:
            self._shown, (state, ids, override) = shown, shown
            cause = str(sequencer.failure or "")
            self._status.publish(
                msg.QueueStatus(state=state, message=cause, ids=ids, override=float(override))
            )

    def _plan(self, work: Callable[[], Result]) -> "concurrent.futures.Future[Result]":
        future = self._waiter.submit(work)
        future.add_done_callback(lambda _: self._calls.put(None))
        return future

    def _report(self, report: Report) -> None:
        message = msg.StepReport(id=report.id, label=report.label, state=report.state)
        message.status = status_of(report.cause)
        message.start, message.end = float(report.start), float(report.end)
        self._reports.publish(message)

    async def _in_thread(self, call: Callable[[], Result]) -> Result:
        future: concurrent.futures.Future[Result] = concurrent.futures.Future()

        def run() -> None:
            try:
                future.set_result(call())
            except Exception as cause:
                future.set_exception(cause)

        self._calls.put(run)
        return await self._waiter.result(future)

    async def _enter(self, call: Callable[[int], Result]) -> Result:
        """Start something under a permit, which is taken before its client has an answer."""
        if self._taken():
            raise BusyError("a move is running; cancel it or wait for it")
        self._entering += 1
        try:
            answer = await self._link.ask()
            ours = self._sequencer.busy or self._picker
            if not (answer.status.code == msg.Status.BUSY and ours):
                require_ok(answer.status)
            return await self._in_thread(lambda: call(answer.permit))
        finally:
            self._entering -= 1

    async def _enqueue(
        self, request: srv.Enqueue.Request, response: srv.Enqueue.Response
    ) -> srv.Enqueue.Response:
        tokens, token = self._tokens, request.token

        def enqueue(permit: int) -> list[int]:
            if token in tokens:
                return tokens[token]
            ids = self._sequencer.enqueue([*map(_step_from, request.steps)], permit)
            if token:
                tokens[token] = ids
            if len(tokens) > _REMEMBERED_TOKENS:
                del tokens[next(iter(tokens))]
            return ids

        with self._node.reporting(response.status):
            self._node.require_frame(request.frame_id)
            response.ids = tokens.get(token) or await self._enter(enqueue)
        return response

    async def _set_override(
        self, request: srv.SetOverride.Request, response: srv.SetOverride.Response
    ) -> srv.SetOverride.Response:
        with self._node.reporting(response.status):
            await self._in_thread(lambda: self._sequencer.set_override(request.override))
        return response

    def _serve_order(self, name: str, order: Callable[[], int | None]) -> None:
        """`order` may return a move, whose end the answer then waits for."""

        async def callback(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            with self._node.reporting(status := msg.Status()):
                move = await self._in_thread(order)
                while move and (now := self._link.progress()).move == move and now.moving:
                    await self._waiter.tick()
            response.success = status.code == msg.Status.OK
            response.message = status.message or self._sequencer.state
            return response

        self._waiter.serve(Trigger, f"queue/{name}", callback)

    def _resume(self) -> None:
        self._sequencer.require_working()
        self._sequencer.paused = False

    def _clear(self) -> int | None:
        feed = self._sequencer.feed
        self._sequencer.clear()
        if self._picker:
            self._picker.finish()
            self._update()
        return feed.move if feed else None

    async def _set_conveyor(
        self, request: srv.SetConveyor.Request, response: srv.SetConveyor.Response
    ) -> srv.SetConveyor.Response:
        def begin(permit: int) -> None:
            self._picker = Picker(self._sequencer, conveyor_from(request.conveyor[0]), permit)

        with self._node.reporting(response.status):
            self._node.require_frame(request.frame_id)
            if request.conveyor:
                await self._enter(begin)
            elif picker := self._picker:
                await self._in_thread(picker.finish)
                while self._picker is picker and not self._sequencer.paused:
                    await self._waiter.tick()
        return response

    def _drive_time(self, message: JointState | PoseStamped) -> float:
        stamp = seconds_of(message.header.stamp) or self._node.get_clock().now().nanoseconds / 1e9
        return self._link.drive_time(stamp)

    def _on_belt(self, message: JointState) -> None:
        picker, when = self._picker, self._drive_time(message)
        position, speed = (next(iter(x), None) for x in (message.position, message.velocity))

        def add() -> None:
            assert picker
            try:
                picker.encoder.add(when, position, speed)
            except PkmError as cause:
                self._node.get_logger().warning(str(cause), throttle_duration_sec=5)

        if picker:
            self._calls.put(add)

    def _on_part(self, message: PoseStamped) -> None:
        when, frame_id = self._drive_time(message), message.header.frame_id

        def add() -> None:
            picker, on_belt = self._picker, frame_id == BELT_FRAME
            try:
                if picker is None:
                    raise NotReadyError("no belt is served; call conveyor/set")
                self._node.require_frame("" if on_belt else frame_id)
                if abs(when - self._link.now()) > 3600:
                    raise InputError("the part's stamp is not on the nodes' clock")
                frame = frame_of(message.pose)
                picker.add_part(picker.conveyor.frame @ frame if on_belt else frame, when)
            except PkmError as cause:
                if picker:
                    picker.skip(cause)
                else:
                    self._report(Report(next(self._sequencer.ids), "part", "skipped", cause))

        self._calls.put(add)

    def _publish_state(self, picker: Picker) -> None:
        self._state_shown = time.monotonic()
        state = msg.ConveyorState(picked=picker.picked, skipped=picker.skipped)
        state.picks_per_minute = picker.picks_per_minute
        if not picker.finished:
            state.conveyor = [msg.Conveyor(**_values(Conveyor, picker.conveyor))]
            with contextlib.suppress(PkmError):
                now = self._link.now()
                state.speed = float(picker.encoder.travel(now).speed)
                points, state.holding = picker.parts(now)
                state.parts = floats(points)
        self._state.publish(state)


def _values(kind: type[Any], source: object) -> dict[str, Any]:
    return {field.name: getattr(source, field.name) for field in fields(kind)}


def conveyor_from(message: msg.Conveyor) -> Conveyor:
    """Read a conveyor."""
    values = _values(Conveyor, message)
    for name in ("xyz", "rpy", "places"):
        values[name] = tuple(values[name].tolist())
    return Conveyor(**values)


def _step_from(message: msg.Step) -> Step:
    values = _values(Step, message)
    values["kind"], values["preposition"] = (
        message.kind or "move",
        next(iter(message.preposition), None),
    )
    values["switches"] = [Switch(**_values(Switch, each)) for each in message.switches]
    return Step(**values)
