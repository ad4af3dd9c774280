"""Let a callback wait for something without holding up the node's one thread."""

import concurrent.futures
import contextlib
from collections.abc import Awaitable, Callable
from operator import attrgetter
from typing import Any, TypeVar

from pkm_interfaces.msg import Status
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.task import Future

from .node import REQUESTS

Result = TypeVar("Result")
Permit = TypeVar("Permit")

_ACTION_QUEUES = {f"{part}_service_qos_profile": REQUESTS for part in ("goal", "result", "cancel")}


class Waiter:
    """Callbacks that await must belong to `group`."""

    def __init__(self, node: Node) -> None:
        self.group = ReentrantCallbackGroup()
        self._node = node
        self._waiting: list[Future] = []
        self._timer = node.create_timer(0.01, self.wake, callback_group=self.group, autostart=False)
        self._guard = node.create_guard_condition(self.wake, callback_group=self.group)
        self._worker = concurrent.futures.ThreadPoolExecutor(1)

    def wake(self, _: object = None) -> None:
        """End every `tick` now. This is for the node's own thread."""
        waiting, self._waiting = self._waiting, []
        if not waiting:
            self._timer.cancel()
        for future in waiting:
            future.set_result(None)
        self._node.executor.wake()

    def poke(self, _: object = None) -> None:
        """The same, from any thread."""
        with contextlib.suppress(InvalidHandle):  # a worker may outlive the node
            self._guard.trigger()

    async def tick(self) -> None:
        """Wait for about 10 ms, or until woken."""
        self._waiting.append(future := Future(executor=self._node.executor))
        if self._timer.is_canceled():
            self._timer.reset()
        await future

    async def result(self, future: "concurrent.futures.Future[Result]") -> Result:
        """Wait for another thread."""
        future.add_done_callback(self.poke)
        while not future.done():
            await self.tick()
        return future.result()

    def submit(
        self, work: Callable[..., Result], *arguments: object
    ) -> "concurrent.futures.Future[Result]":
        """Run long work in the background."""
        return self._worker.submit(work, *arguments)

    def serve(
        self, kind: type, name: str, handler: Callable[[Any, Any], Awaitable[object]]
    ) -> None:
        """Offer a service whose handler awaits."""
        self._node.create_service(
            kind, name, handler, qos_profile=REQUESTS, callback_group=self.group
        )

    def action_client(self, kind: type, name: str) -> ActionClient:
        """Make a client whose answers a callback can await."""
        return ActionClient(self._node, kind, name, callback_group=self.group, **_ACTION_QUEUES)

    def serve_action(
        self,
        kind: type,
        name: str,
        permit: Callable[[Any], Awaitable[Permit]],
        handler: Callable[[ServerGoalHandle, Permit], Awaitable[Result]],
        code: Callable[[Result], int] = attrgetter("status.code"),
    ) -> None:
        """Offer an action that can be canceled. The status `code` of its result ends the goal.

        `permit` is asked before the client hears that its goal is accepted, so whatever the client
        does next comes after it. `handler` gets the goal and that answer.
        """
        permits: dict[int, Permit] = {}

        async def accept(request: object) -> GoalResponse:
            permits[id(request)] = await permit(request)
            return GoalResponse.ACCEPT

        async def execute(goal: ServerGoalHandle) -> Result:
            result = await handler(goal, permits.pop(id(goal.request)))
            if code(result) == Status.OK:
                goal.succeed()
            elif code(result) == Status.CANCELED and goal.is_cancel_requested:
                goal.canceled()
            else:
                goal.abort()
            return result

        ActionServer(
            self._node,
            kind,
            name,
            execute,
            goal_callback=accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=self.group,
            result_timeout=10,
            **_ACTION_QUEUES,
        )

    def close(self) -> None:
        """Drop the work that has not begun."""
        self._worker.shutdown(wait=False, cancel_futures=True)
