"""The controller's part in commissioning: the `home` service, and the log of a move's cycles."""

from collections.abc import Awaitable, Callable

import numpy as np
from pkm_interfaces.msg import Status
from std_msgs.msg import Float64MultiArray, MultiArrayDimension
from std_srvs.srv import Trigger

from pkm_core.ros.node import BaseNode, floats
from pkm_core.ros.waiting import Waiter

from ..homing import Homing
from ..move import Move
from ..servo import Servo

LOG_TOPIC = "cycle_log"
_MAX_LOGGED_CYCLES = 200_000


def serve_homing(
    node: BaseNode,
    waiter: Waiter,
    servo: Servo,
    in_loop: Callable[[Callable[[], Homing]], Awaitable[Homing]],
) -> None:
    """Offer `home`, which answers when the robot is homed and holding, or has stopped."""

    async def callback(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        status = Status()
        with node.reporting(status):
            homing = await in_loop(servo.home)
            while not homing.done:
                await waiter.tick()
            if homing.failure:
                raise homing.failure
        response.success, response.message = status.code == Status.OK, status.message or "homed"
        return response

    waiter.serve(Trigger, "home", callback)


class CycleLog:
    """Publishes a row a cycle after each move: time, positions, and the efforts commanded.

    Moves are logged only while someone listens. A loop that commands no efforts sends no rows.
    """

    def __init__(self, node: BaseNode, servo: Servo) -> None:
        self._publisher, self._drive = (
            node.create_publisher(Float64MultiArray, LOG_TOPIC, 4),
            servo.drive,
        )

    def watch(self, move: Move) -> None:
        """Call this as the move starts."""
        if self._publisher.get_subscription_count():
            fits = move.duration < _MAX_LOGGED_CYCLES * self._drive.period
            move.log = [] if fits and self._drive.takes_effort else None

    def publish(self, move: Move) -> None:
        """Call this once it is done."""
        if self._publisher.get_subscription_count():
            rows = (
                np.column_stack(list(zip(*move.log, strict=True))) if move.log else np.zeros((0, 0))
            )
            message = Float64MultiArray(data=floats(rows))
            message.layout.dim = [
                MultiArrayDimension(label="cycle", size=len(rows), stride=rows.size),
                MultiArrayDimension(label="value", size=rows.shape[1], stride=rows.shape[1]),
            ]
            self._publisher.publish(message)
