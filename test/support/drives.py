"""A user's drive that follows positions, and says so only once it is built."""

import time

import numpy as np

from pkm_control import Drive, DriveError, Feedback


class OverheatingServos(Drive):
    """Fails once, when the tool first passes x = -0.1."""

    def __init__(self, robot, _):
        self.takes_effort, self._robot, self._failed = False, robot, False
        self._position = robot.inverse_kinematics(robot.home)

    def exchange(self, command):
        time.sleep(self.period)
        before = self._position
        if command:
            self._position = command.position
            if not self._failed and self._robot.forward_kinematics(before)[0] < -0.1:
                self._failed = True
                raise DriveError("motor_2 is too hot")
        velocity = (self._position - before) / self.period
        return Feedback(time.monotonic(), self._position, velocity, np.zeros(len(before)))

    def enable(self, effort):
        return self.exchange(None)

    def halt(self):
        pass
