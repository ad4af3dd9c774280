"""A demonstration: a belt that brings parts about as fast as the robot can pick them."""

import time
from dataclasses import asdict

import numpy as np
from geometry_msgs.msg import PoseStamped
from pkm_interfaces import msg, srv

from pkm_core.errors import PkmError
from pkm_core.ros.node import LATCHED, REQUESTS
from pkm_design.cell import demonstration_cell
from pkm_dynamics.ros.base import DynamicsBase

from .connection import message

_LOG_PERIOD = 10.0
# How long a new part may take to show in the state, s.
_ECHO = 0.12


class CellNode(DynamicsBase):
    """Ends with the first stop, fault or disable, since a reset must not start the robot."""

    def __init__(self) -> None:
        super().__init__("cell")
        self._cell = demonstration_cell(self.dynamics, self.setting("speed", 1.0, "The robot's"))
        self._random, self._state = np.random.default_rng(0), msg.ConveyorState()
        self._fed = 0.0
        self._set = self.create_client(srv.SetConveyor, "conveyor/set", qos_profile=REQUESTS)
        self._parts = self.create_publisher(PoseStamped, "conveyor/parts", 10)
        self.create_subscription(msg.ConveyorState, "conveyor/state", self._on_state, LATCHED)
        self._timer, self._refusal = self.create_timer(0.5, self._begin), ""

    def _begin(self) -> None:
        if self._set.service_is_ready():
            self._timer.cancel()
            request = srv.SetConveyor.Request()
            request.conveyor = [message(msg.Conveyor, **asdict(self._cell.conveyor))]
            self._set.call_async(request).add_done_callback(
                lambda call: self._on_answer(call.result())
            )

    def _on_answer(self, answer: srv.SetConveyor.Response) -> None:
        if answer.status.code in (msg.Status.NOT_READY, msg.Status.BUSY):
            if answer.status.message != self._refusal:
                self.get_logger().info(answer.status.message)
            self._refusal = answer.status.message
            self._timer.reset()
        elif answer.status.code != msg.Status.OK:
            raise PkmError(answer.status.message)

    def _on_state(self, state: msg.ConveyorState) -> None:
        if self._state.conveyor and not state.conveyor:
            self.get_logger().info("the picking was stopped, so the demonstration has ended")
        elif state.picked > 10:
            self.get_logger().info(
                f"{state.picks_per_minute:.0f} picks a minute; {state.picked} picked, "
                f"{state.skipped} skipped",
                throttle_duration_sec=_LOG_PERIOD,
            )
        self._state, conveyor = state, self._cell.conveyor
        # Parts come by the belt's travel, which lags with a simulation that is short of time.
        gone = np.array(state.parts[::3]) - conveyor.frame[0, 3]
        room = gone.min(initial=np.inf) - conveyor.speed * self._cell.period
        if state.conveyor and room >= 0 and time.monotonic() > self._fed + _ECHO:
            self._feed(room if len(gone) else 0.0)

    def _feed(self, along: float) -> None:
        self._fed = time.monotonic()
        part, conveyor = PoseStamped(), self._cell.conveyor
        part.header.frame_id = "belt"
        part.pose.position.x = float(along)
        part.pose.position.y = 0.35 * conveyor.width * self._random.uniform(-1, 1)
        yaw = self._random.uniform(-0.5, 0.5)
        part.pose.orientation.z, part.pose.orientation.w = (
            float(np.sin(yaw / 2)),
            float(np.cos(yaw / 2)),
        )
        self._parts.publish(part)
