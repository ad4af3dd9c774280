"""What a person at a view can ask for, and how it ended, in words."""

from typing import NamedTuple

from pkm_interfaces.action import Move
from pkm_interfaces.msg import Status
from std_srvs.srv import SetBool, Trigger

from pkm_core.arrays import Array
from pkm_core.ros.node import REQUESTS
from pkm_core.ros.waiting import Waiter
from pkm_kinematics.ros.base import RobotNode

from .mover import Mover, unless_gone


class Outcome(NamedTuple):
    text: str = ""
    failed: bool = False


class Console:
    """Its callers must belong to the waiter's group."""

    def __init__(self, node: RobotNode, waiter: Waiter) -> None:
        self._waiter, self._mover = waiter, Mover(node, waiter)
        self._services = {
            name: node.create_client(kind, name, qos_profile=REQUESTS, callback_group=waiter.group)
            for name, kind in {"stop": Trigger, "reset": Trigger, "enable": SetBool}.items()
        }
        self._requests, self._busy = 0, False
        self.can_arch = self._mover.arch_height > 0

    async def move(self, kind: str, target: Array, avoid: bool) -> Outcome | None:
        """Move once the last move is over. Returns None if a newer request has taken over.

        `kind` is "line", "arch" or "demo", and with `avoid` the first two go round the scene. The
        permit is taken before the wait, so that a stop ends a waiting target too.
        """
        self._requests = request = self._requests + 1
        answer = await self._mover.permits.ask()
        result = Move.Result(status=answer.status)
        if answer.status.code in (Status.OK, Status.BUSY):
            while self._busy and request == self._requests:
                await self._waiter.tick()
            if request != self._requests:
                return None
            self._busy = True
            try:
                if kind == "demo":
                    result = await self._mover.demonstrate(answer.permit)
                else:
                    height = self._mover.arch_height * (kind == "arch")
                    result = await self._mover.move(target, answer.permit, avoid, height=height)
            finally:
                self._busy = False
        return _describe(result) if request == self._requests else None

    async def call(self, name: str) -> Outcome:
        """Call the controller's `stop`, `reset` or `enable`."""
        client, answer = self._services[name], None
        if client.service_is_ready():
            request = SetBool.Request(data=True) if name == "enable" else Trigger.Request()
            sent = client.call_async(request)
            if await unless_gone(sent, client.service_is_ready, self._waiter):
                answer = sent.result()
        if answer is None:
            return Outcome(f"cannot {name}: the controller is not running", failed=True)
        return Outcome() if answer.success else Outcome(answer.message, failed=True)


def _describe(result: Move.Result) -> Outcome:
    if result.status.code != Status.OK:
        return Outcome(result.status.message, failed=True)
    return Outcome(
        f"Moved in {1e3 * result.duration:.0f} ms, within {1e3 * result.peak_error:.2g} "
        "mm of the plan."
    )
