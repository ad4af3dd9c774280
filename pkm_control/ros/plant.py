"""The MuJoCo plant as the hardware behind ros2_control's JointStateTopicSystem."""

import contextlib
import time

import numpy as np
from sensor_msgs.msg import JointState

from pkm_core.arrays import Array
from pkm_core.ros.frames import seconds_of
from pkm_core.ros.node import NEWEST, floats
from pkm_description.formats.mjcf import TIME_STEP
from pkm_dynamics.ros.base import DynamicsBase

from ..back_ends import TOPIC_RATE
from ..drive import DriveError
from ..plant import Plant

_WATCHDOG = 0.1
_RELEASE = 5e-4  # of an effort limit
_LONGEST_STEP = 0.03  # on one command, s


class PlantNode(DynamicsBase):
    """Answers each command with the state at the end of its cycle, in time for the next one.

    Simulated time follows the commands' stamps, so delays in DDS do not shift the feed-forward.
    Without commands the brakes close, as real ones do.
    """

    def __init__(self) -> None:
        super().__init__("plant")
        self._plant = Plant(self.robot, self.dynamics.payload)
        self._effort = np.zeros(len(self.robot.motors))
        self._simulated, self._received_at = 0.0, time.monotonic()
        self._state = JointState(name=self.robot.motors)
        self._states = self.create_publisher(JointState, "control/plant_states", NEWEST)
        self.create_subscription(JointState, "control/plant_commands", self._on_command, NEWEST)
        self.create_timer(_WATCHDOG / 2, self._watch)

    def _on_command(self, command: JointState) -> None:
        self._received_at, sent = time.monotonic(), seconds_of(command.header.stamp)
        efforts = dict(zip(command.name, command.effort, strict=False))
        effort = np.array([efforts.get(motor, np.nan) for motor in self.robot.motors])
        # ros2_control sends NaN before a controller starts, and exact zeros after it stops.
        # A new controller holds with no feed-forward, so the brakes wait for a real effort.
        least = _RELEASE * np.minimum(self.robot.effort_limits, 1e3) * (not self._effort.any())
        self._apply(effort if np.isfinite(effort).all() and (abs(effort) > least).any() else None)
        end = sent + 1 / TOPIC_RATE
        if abs(end - self._simulated) > _LONGEST_STEP:
            self._simulated = end - _LONGEST_STEP
        self._advance(end - self._simulated)

    def _watch(self) -> None:
        if time.monotonic() > self._received_at + _WATCHDOG:
            self._apply(None)
            self._advance(_LONGEST_STEP)

    def _apply(self, effort: Array | None) -> None:
        limits = self.robot.effort_limits
        self._plant.brake(effort is None)
        self._effort = np.zeros(len(limits)) if effort is None else effort.clip(-limits, limits)

    def _advance(self, seconds: float) -> None:
        plant, state = self._plant, self._state
        if (steps := round(seconds / TIME_STEP)) > 0:
            self._simulated += steps * TIME_STEP
            with contextlib.suppress(DriveError):
                plant.step(self._effort, steps)
        state.position, state.velocity = floats(plant.position), floats(plant.velocity)
        state.effort = floats(self._effort)
        self._states.publish(state)
