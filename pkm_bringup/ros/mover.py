"""A client of the move action, for the viewer and the demonstration."""

from typing import Any

from pkm_interfaces.action import Move
from pkm_interfaces.msg import Status

from pkm_core.arrays import Array
from pkm_core.ros.node import floats
from pkm_core.ros.waiting import Waiter
from pkm_design.demonstration import demonstration
from pkm_design.region import intended_region
from pkm_kinematics.ros.base import RobotNode
from pkm_planner.ros.permits import Permits


class Mover:
    def __init__(self, node: RobotNode, waiter: Waiter) -> None:
        self._robot, self._waiter = node.robot, waiter
        self._client = waiter.action_client(Move, "move")
        self.permits = Permits(node, waiter)
        self._demonstration = demonstration(self._robot)
        region = intended_region(self._robot)
        self.arch_height = (
            min(0.025, region.radius / 4) if len(self._robot.coordinates.linear) > 1 else 0.0
        )

    async def move(self, target: Array, permit: int, **fields: Any) -> Move.Result:
        """Move, unless the robot has been stopped since `permit` was issued.

        Without a pace the move is as fast as allowed, where that is known.
        """
        status = (await self.permits.ask(permit)).status
        if status.code == Status.OK and not self._client.server_is_ready():
            status = Status(code=Status.NOT_READY, message="the planner is not running")
        if status.code != Status.OK:
            return Move.Result(status=status)
        handle = await self._client.send_goal_async(Move.Goal(target=floats(target), **fields))
        result = (await handle.get_result_async()).result
        if result.status.code == Status.UNSUPPORTED and "duration" not in fields:
            return await self.move(target, permit, **fields | {"duration": 1.0})
        return result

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
