"""A client of the move action, for the views and the demonstration."""

from collections.abc import Callable
from typing import Any

from pkm_interfaces.action import Move
from pkm_interfaces.msg import Status
from rclpy.action import ActionClient
from rclpy.task import Future

from pkm_core.arrays import Array
from pkm_core.ros.node import floats
from pkm_core.ros.waiting import Waiter
from pkm_design.demonstration import demonstration
from pkm_design.region import intended_region
from pkm_kinematics.ros.base import RobotNode
from pkm_planner.ros.permits import Permits


async def unless_gone(future: Future, is_there: Callable[[], bool], waiter: Waiter) -> bool:
    """Wait for a server's answer. Returns False if the server is gone first."""
    while not future.done() and is_there():
        await waiter.tick()
    return bool(future.done())


class Mover:
    def __init__(self, node: RobotNode, waiter: Waiter) -> None:
        self._robot, self._waiter = node.robot, waiter
        self._straight = waiter.action_client(Move, "move")
        self._around = waiter.action_client(Move, "move_around")
        self.permits = Permits(node, waiter)
        self._demonstration = demonstration(self._robot)
        region = intended_region(self._robot)
        self.arch_height = (
            min(0.025, region.radius / 4) if len(self._robot.coordinates.linear) > 1 else 0.0
        )

    async def move(
        self, target: Array, permit: int, avoid: bool = False, **fields: Any
    ) -> Move.Result:
        """Move, unless the robot has been stopped since `permit` was issued.

        Without a pace the move is as fast as allowed, where that is known.
        """
        status = (await self.permits.ask(permit)).status
        if status.code != Status.OK:
            return Move.Result(status=status)
        client = self._around if avoid else self._straight
        result = await self._send(client, Move.Goal(target=floats(target), **fields))
        if result.status.code == Status.UNSUPPORTED and "duration" not in fields:
            return await self.move(target, permit, avoid, **fields | {"duration": 1.0})
        return result

    async def _send(self, client: ActionClient, goal: Move.Goal) -> Move.Result:
        is_there = client.server_is_ready
        if is_there():
            sent = client.send_goal_async(goal)
            if await unless_gone(sent, is_there, self._waiter):
                ended = sent.result().get_result_async()
                if await unless_gone(ended, is_there, self._waiter):
                    return ended.result().result
        status = Status(code=Status.NOT_READY, message="the planner is not running")
        return Move.Result(status=status)

    async def demonstrate(self, permit: int) -> Move.Result:
        """Arch to the demonstration's start, then make its move, more slowly if need be."""
        start, goal, options = self._demonstration
        result = await self.move(start, permit, height=self.arch_height)
        if result.status.code in (Status.UNREACHABLE, Status.SINGULAR):
            result = await self.move(start, permit)
        if result.status.code != Status.OK:
            return result
        result = await self.move(goal, permit, **options)
        return await self.move(goal, permit) if result.status.code == Status.LIMIT else result
