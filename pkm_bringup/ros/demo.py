"""Repeats the robot's demonstration move."""

from pkm_interfaces.msg import Status

from pkm_kinematics.ros.base import RobotNode, run
from pkm_kinematics.ros.waiting import Waiter

from .mover import Mover


class DemoNode(RobotNode):
    def __init__(self) -> None:
        super().__init__("demo")
        self._mover, self._said = Mover(self, Waiter(self)), ""
        # The default callback group runs one round at a time.
        self.create_timer(1.5, self._round)

    async def _round(self) -> None:
        result = await self._mover.demonstrate()
        report = result.status.message
        if result.status.code == Status.OK:
            report = f"the demonstration move takes {1e3 * result.duration:.0f} ms"
        if report != self._said:
            self._said = report
            self.get_logger().info(report)


if __name__ == "__main__":
    run(DemoNode)
