"""The controller's end of its connection to the planner."""

import time
from collections.abc import Callable

from pkm_interfaces import msg, srv
from std_msgs.msg import Float64

from pkm_core.ros.node import LATCHED, REQUESTS, BaseNode
from pkm_core.ros.waiting import Waiter
from pkm_dynamics import Dynamics
from pkm_planner.ros.splices import PROGRESS_TOPIC, SPLICE_SERVICE, progress_message, splice_from
from pkm_planner.splices import Receipt

from ..splicing import Splicer
from .loop import ControlLoop
from .speed import SpeedParameter

_IDLE_PERIOD = 0.1


class SpliceServer:
    """`dynamics` gives the model that the gate is to use."""

    def __init__(
        self,
        node: BaseNode,
        waiter: Waiter,
        loop: ControlLoop,
        speed: SpeedParameter,
        dynamics: Callable[[], Dynamics],
        fixed_payload: str,
    ) -> None:
        self._node, self._waiter, self._loop = node, waiter, loop
        self._speed, self._dynamics = speed, dynamics
        self.splicer = Splicer(loop.servo, self._switched, fixed_payload)
        self.planned = 0
        """The number of the planner's last move."""
        self.checking = 0
        """How many splices are on their way through the gate."""
        self._reported, self._payload = (0.0, 0), -1.0
        self._progress = node.create_publisher(msg.Progress, PROGRESS_TOPIC, 20)
        self._outputs = node.create_publisher(msg.Output, "outputs", REQUESTS)
        self._payloads = node.create_publisher(Float64, "payload", LATCHED)
        waiter.serve(srv.Splice, SPLICE_SERVICE, self._splice)

    def progress(self) -> msg.Progress:
        stamp = self._node.get_clock().now().nanoseconds / 1e9
        return progress_message(self.splicer.progress(self._speed.value), stamp)

    def report(self, at_once: bool = False) -> None:
        """Publish the progress, but less often while the planner has no move."""
        servo, now = self._loop.servo, time.monotonic()
        due = now > self._reported[0] + _IDLE_PERIOD or servo.permit != self._reported[1]
        if at_once or due or self.splicer.runs(self.planned):
            self._reported = now, servo.permit
            self._progress.publish(self.progress())
        if servo.dynamics.payload != self._payload:
            self._payload = servo.dynamics.payload
            self._payloads.publish(Float64(data=self._payload))

    def _switched(self, name: str, value: float) -> None:
        self._outputs.publish(msg.Output(name=name, value=value, time=self.splicer.time))

    def _take(self, request: srv.Splice.Request) -> Receipt | None:
        splicer, dynamics = self.splicer, self._dynamics()
        checked = splicer.check(dynamics, splice_from(request, dynamics.robot), self._speed.value)
        receipt = self._loop.wait_for(lambda: splicer.apply(checked)) if checked else None
        self.planned = receipt.move if receipt else self.planned
        return receipt

    async def _splice(
        self, request: srv.Splice.Request, response: srv.Splice.Response
    ) -> srv.Splice.Response:
        self.checking += 1
        with self._node.reporting(response.status):
            receipt = await self._waiter.result(self._waiter.submit(self._take, request))
            response.late, response.start = not receipt, float(receipt.start) if receipt else 0.0
        self.checking -= 1
        response.progress = self.progress()
        return response
