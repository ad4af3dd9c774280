"""Ask the controller whether motion is allowed, and whether it has been all along."""

import time

from pkm_interfaces.msg import Status
from pkm_interfaces.srv import MotionPermit
from rclpy.node import Node
from rclpy.task import Future

from pkm_core.ros.node import REQUESTS
from pkm_core.ros.waiting import Waiter

from .splices import PERMIT_SERVICE

CONTROLLER_TIMEOUT = 2.0
CONTROLLER_LOST = f"the controller is lost: no answer for {CONTROLLER_TIMEOUT:g} s"
_RESEND_PERIOD = 0.25


class Permits:
    """A permit ends with the first stop, fault or disable after it was issued."""

    def __init__(self, node: Node, waiter: Waiter) -> None:
        self._waiter = waiter
        self._client = node.create_client(
            MotionPermit, PERMIT_SERVICE, qos_profile=REQUESTS, callback_group=waiter.group
        )

    async def ask(self, permit: int = 0) -> MotionPermit.Response:
        """Get a new permit, or confirm one. The status says why no move may start, if so."""
        request, began = MotionPermit.Request(permit=permit), time.monotonic()
        futures: list[Future] = []
        try:
            while (waited := time.monotonic() - began) < CONTROLLER_TIMEOUT:
                # DDS sends a request to a controller that has died as readily as to its successor.
                if waited >= len(futures) * _RESEND_PERIOD and self._client.service_is_ready():
                    futures.append(self._client.call_async(request))
                    futures[-1].add_done_callback(self._waiter.wake)
                await self._waiter.tick()
                for future in futures:
                    if future.done():
                        return future.result()
        finally:
            for future in futures:
                self._client.remove_pending_request(future)
        return MotionPermit.Response(status=Status(code=Status.NOT_READY, message=CONTROLLER_LOST))

    def revoke(self, permit: int) -> None:
        """Make sure that a controller which is only slow does not act on an abandoned goal."""
        self._tell(MotionPermit.Request(permit=permit, revoke=True))

    def brake(self, move: int) -> None:
        """Have a move slow to rest along its path, if it still runs."""
        self._tell(MotionPermit.Request(brake=move))

    def _tell(self, request: MotionPermit.Request) -> None:
        self._client.remove_pending_request(self._client.call_async(request))
