"""The MuJoCo plant as the hardware behind ros2_control's JointStateTopicSystem."""

import contextlib
import time

import numpy as np
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from pkm_dynamics.ros.base import DynamicsBase
from pkm_kinematics.ros.base import floats, run

from ..control.drive import DriveError
from ..export.mjcf import TIME_STEP
from ..hardware.plant import Plant

_WATCHDOG = 0.1


class PlantNode(DynamicsBase):
    """Answers each command with a state. Without commands the brakes close, as real ones do."""

    def __init__(self) -> None:
        super().__init__("plant")
        self._plant = Plant(self.robot, self.dynamics.payload)
        self._effort = np.zeros(len(self.robot.motors))
        self._clock = self._heard = time.monotonic()
        self._state = JointState(name=self.robot.motors)
        self._states = self.create_publisher(
            JointState, "control/plant_states", qos_profile_sensor_data
        )
        self.create_subscription(JointState, "control/plant_commands", self._on_command, 1)
        self.create_timer(_WATCHDOG / 2, self._watch)

    def _on_command(self, command: JointState) -> None:
        self._advance()
        self._heard = time.monotonic()
        efforts = dict(zip(command.name, command.effort, strict=False))
        effort = np.array([efforts.get(motor, np.nan) for motor in self.robot.motors])
        # ros2_control sends NaN before a controller starts, and exact zeros after it stops.
        self._apply(effort if np.isfinite(effort).all() and effort.any() else None)

    def _watch(self) -> None:
        if time.monotonic() > self._heard + _WATCHDOG:
            self._apply(None)
            self._advance()

    def _apply(self, effort: np.ndarray | None) -> None:
        limits = self.robot.effort_limits
        self._plant.brake(effort is None)
        self._effort = np.zeros(len(limits)) if effort is None else effort.clip(-limits, limits)

    def _advance(self) -> None:
        """Catch up with the wall clock, but by no more than a few cycles on one stale command."""
        now = time.monotonic()
        self._clock = max(self._clock, now - 0.02)
        steps = int((now - self._clock) / TIME_STEP)
        self._clock += steps * TIME_STEP
        if steps:
            with contextlib.suppress(DriveError):
                self._plant.step(self._effort, steps)
        state = self._state
        state.position, state.velocity, state.effort = map(
            floats, (self._plant.position, self._plant.velocity, self._effort)
        )
        self._states.publish(state)


if __name__ == "__main__":
    run(PlantNode)
