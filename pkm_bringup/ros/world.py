"""A robot's tie to Gazebo's world: the first robot publishes its clock, and the others visit."""

import contextlib
import subprocess
import time

from rosgraph_msgs.msg import Clock

from pkm_core.errors import BusyError, PkmError
from pkm_core.exclusive import claim
from pkm_core.ros.node import NEWEST, BaseNode

from ..gazebo_processes import SERVER, STEP_CLOCK, WORLD
from ..process import executable

# /clock comes this often in simulated time, but at least so often by the wall clock, s.
_CLOCK_PERIOD, _LONGEST_SILENCE = 0.015, 0.2


class WorldNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("world")
        self._model = self.setting("model", "", "The robot's name in a world that it has joined")
        if self._model:
            self.create_timer(0.5, self._require_world)
        else:
            self._last = 0.0, time.monotonic()
            self._time = self.create_publisher(Clock, "/clock", 1)
            self.create_subscription(Clock, STEP_CLOCK, self._on_step, NEWEST)

    def _on_step(self, clock: Clock) -> None:
        self._time.publish(clock)
        now = clock.clock.sec + 1e-9 * clock.clock.nanosec, time.monotonic()
        simulated, real, self._last = now[0] - self._last[0], now[1] - self._last[1], now
        # Meanwhile the queue keeps only the newest step. Every message wakes every node.
        time.sleep(min(_CLOCK_PERIOD * max(real / max(simulated, 1e-6), 1), _LONGEST_SILENCE))

    def _require_world(self) -> None:
        with contextlib.suppress(BusyError):
            if holder := claim(SERVER, "/"):
                holder.close()
                self._model = ""
                raise PkmError("the robot that started Gazebo has been shut down")

    def close(self) -> None:
        if self._model:
            settings = ["-p", f"world:={WORLD}", "-p", f"entity_name:={self._model}"]
            with contextlib.suppress(subprocess.TimeoutExpired):
                command = [executable("ros_gz_sim", "remove"), "--ros-args", *settings]
                subprocess.run(command, timeout=4, capture_output=True)
