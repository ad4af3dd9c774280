"""Repeats the robot's demonstration move."""

from pkm_interfaces.msg import Status

from pkm_core.ros.waiting import Waiter
from pkm_kinematics.ros.base import RobotNode

from .mover import Mover


class DemoNode(RobotNode):
    """Ends with the first stop, fault or disable, since a reset must not start the robot."""

    def __init__(self) -> None:
        super().__init__("demo")
        self._mover, self._last_report, self._permit = Mover(self, Waiter(self)), "", 0
        # The default callback group runs one round at a time.
        self._timer = self.create_timer(1.5, self._round)

    async def _round(self) -> None:
        answer = await self._mover.permits.ask()
        if self._permit and answer.permit not in (0, self._permit):
            self._timer.cancel()
            report = "the robot was stopped, so the demonstration has ended"
        elif answer.status.code != Status.OK:
            report = answer.status.message
        else:
            self._permit = answer.permit
            result = await self._mover.demonstrate(self._permit)
            report = result.status.message or (
                f"the demonstration move takes {1e3 * result.duration:.0f} ms"
            )
        if report != self._last_report:
            self._last_report = report
            self.get_logger().info(report)
