"""A template for your own kind of drive. These motors go exactly where they are told.

PYTHONPATH=examples pkm up delta3 --hardware ideal_drive:IdealDrive
"""

import time
from pathlib import Path

import numpy as np

from pkm_control import Command, Drive, Feedback
from pkm_kinematics import Robot


class IdealDrive(Drive):
    period = 0.004
    delay = 0.0
    takes_effort = False

    def __init__(self, robot: Robot, drives: Path | None) -> None:
        home = robot.inverse_kinematics(robot.home)
        self._state = Feedback(0.0, home, 0 * home, 0 * home)
        self._on = False

    def exchange(self, command: Command | None) -> Feedback:
        time.sleep(self.period)
        last = self._state
        position = command.position if command and self._on else last.position
        velocity = (position - last.position) / self.period
        self._state = Feedback(last.time + self.period, position, velocity, last.effort)
        return self._state

    def enable(self, effort: np.ndarray) -> Feedback:
        self._on = True
        return self._state

    def halt(self) -> None:
        self._on = False
