"""The planner's end of its connection to the controller."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from pkm_interfaces import msg, srv
from rclpy.node import Node

from pkm_core.errors import NotReadyError
from pkm_core.ros.node import REQUESTS
from pkm_core.ros.status import require_ok
from pkm_core.ros.waiting import Waiter

from ..splices import Progress, Receipt, Splice
from .permits import CONTROLLER_LOST, CONTROLLER_TIMEOUT, Permits
from .splices import PROGRESS_TOPIC, SPLICE_SERVICE, progress_from, splice_request

_ANSWER_TIMEOUT = 10.0
# The time that is allowed for a splice to be made, sent and checked, s.
_LEAST_LATENCY, _MOST_LATENCY = 0.008, 1.0
# The two clocks count as in step until they have drifted this far, s.
_DRIFT = 1e-3


class ControllerLink:
    """A `Controller`, for any thread but the node's own, which awaits `send` instead."""

    def __init__(self, node: Node, waiter: Waiter) -> None:
        self.permits = Permits(node, waiter)
        self.listeners: list[Callable[[], object]] = []
        """These are called at every report."""
        self.newest: Progress | None = None
        self._ended: Progress | None = None
        self._waiter, self._serial, self._heard = waiter, 0, -math.inf
        self._offsets: deque[float] = deque(maxlen=10)
        self._offset, self._latency, self._asked = 0.0, 4 * _LEAST_LATENCY, 0.0
        self._client = node.create_client(
            srv.Splice, SPLICE_SERVICE, qos_profile=REQUESTS, callback_group=waiter.group
        )
        node.create_subscription(msg.Progress, PROGRESS_TOPIC, self._take, 20)

    def _take(self, message: msg.Progress) -> None:
        now = time.monotonic()
        # An answer can overtake a report. After a silence, the controller may be another.
        if not message.serial or (message.serial <= self._serial and now < self._heard + 1):
            return
        self.newest, self._serial, self._heard = progress_from(message), message.serial, now
        if not message.moving:
            self._ended = self.newest
        # A reading is older than its report, so the least of these is the truest.
        self._offsets.append(message.stamp - message.time)
        if abs(min(self._offsets) - self._offset) > _DRIFT:
            self._offset = min(self._offsets)
        for listener in self.listeners:
            listener()

    async def ask(self, permit: int = 0) -> srv.MotionPermit.Response:
        """Get a new permit, or confirm one. The status says why no move may start, if so."""
        answer = await self.permits.ask(permit)
        self._take(answer.progress)
        return answer

    def progress(self) -> Progress:
        if self.newest is None or time.monotonic() > self._heard + CONTROLLER_TIMEOUT:
            raise NotReadyError(CONTROLLER_LOST)
        return self.newest

    def ending(self, move: int) -> Progress:
        """Return the report of a move's end, which another move may have followed at once."""
        if self._ended is None or self._ended.move != move:
            raise NotReadyError("the controller has restarted, or its report was lost")
        return self._ended

    def now(self) -> float:
        """Estimate the drive's time."""
        return self.progress().time + min(time.monotonic() - self._heard, 0.15)

    def drive_time(self, stamp: float) -> float:
        """Convert a time on the nodes' clock."""
        return stamp - self._offset

    def earliest(self) -> float:
        self._asked = time.monotonic()
        lead = self.progress().lead
        return self.now() + self._latency + (lead if lead < math.inf else 0.0)

    def _request(self, splice: Splice) -> "Future[srv.Splice.Response]":
        answer: Future[srv.Splice.Response] = Future()

        def answered(call: "Future[srv.Splice.Response]") -> None:
            self._take(call.result().progress)
            answer.set_result(call.result())

        self._client.call_async(splice_request(splice)).add_done_callback(answered)
        return answer

    def _require_patience(self, since: float, splice: Splice) -> None:
        try:
            self.progress()
            if time.monotonic() > since + _ANSWER_TIMEOUT:
                raise NotReadyError(f"the controller took no move within {_ANSWER_TIMEOUT:g} s")
        except NotReadyError:
            self.permits.revoke(splice.permit)
            raise

    async def send(self, splice: Splice) -> Receipt | None:
        """As `splice`, for the node's own thread."""
        began = time.monotonic()
        while not self._client.service_is_ready():
            self._require_patience(began, splice)
            await self._waiter.tick()
        answer = self._request(splice)
        answer.add_done_callback(self._waiter.wake)
        while not answer.done():
            self._require_patience(began, splice)
            await self._waiter.tick()
        return _receipt(answer.result())

    def splice(self, splice: Splice) -> Receipt | None:
        began, done = time.monotonic(), threading.Event()
        while not self._client.service_is_ready():
            self._require_patience(began, splice)
            time.sleep(0.01)
        answer = self._request(splice)
        answer.add_done_callback(lambda _: done.set())
        while not done.wait(0.1):
            self._require_patience(began, splice)
        receipt, took = _receipt(answer.result()), time.monotonic() - self._asked
        needed = (
            max(1.2 * took, 0.85 * self._latency) if receipt else 1.5 * max(took, self._latency)
        )
        self._latency = min(max(needed, _LEAST_LATENCY), _MOST_LATENCY)
        return receipt

    def brake(self, move: int) -> None:
        self.permits.brake(move)


def _receipt(answer: srv.Splice.Response) -> Receipt | None:
    require_ok(answer.status)
    return None if answer.late else Receipt(answer.progress.move, answer.start)
