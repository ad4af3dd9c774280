"""ros2_control as a drive: its controller closes the loop, and we watch over it."""

import contextlib
import threading
import time
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pkm_core.arrays import Array
from pkm_core.ros.frames import seconds_of
from pkm_core.ros.node import LATCHED, NEWEST

from ..drive import Command, DriveError, Feedback
from ..player import Player, PlayingDrive
from ..ros2_control.configuration import BROADCASTER, PROJECTED, ControlSetup
from ..ros2_control.projected_player import ProjectedPlayer
from .bus_hardware import bus_hardware
from .hardware import DescribedHardware, Hardware, SharedMemoryHardware, UnbrakedHardware
from .manager import Manager
from .trajectory_player import TrajectoryPlayer

_START_UP = 120.0
_HARDWARE: dict[str, type[Hardware]] = {
    "gazebo": UnbrakedHardware,
    "shared_memory": SharedMemoryHardware,
    "description": DescribedHardware,
}


class ManagedDrive(PlayingDrive):
    period = 0.01

    def __init__(self, setup: ControlSetup, folder: Path) -> None:
        self._setup, self._motors = setup, setup.dynamics.robot.motors
        manager = self._manager = Manager(setup.namespace)
        kind = bus_hardware if setup.bus else _HARDWARE.get(setup.back_end.name, Hardware)
        self._hardware = kind(setup, manager)
        self._joints: JointState | None = None
        self._heard, self._on, self._woken = 0.0, False, threading.Event()
        manager.node.create_subscription(JointState, "joint_states", self._on_joints, NEWEST)
        description = manager.node.create_publisher(String, "robot_description", LATCHED)
        description.publish(String(data=setup.urdf(folder)))

        running = manager.load(setup.controllers(), _START_UP)[setup.controller] == "active"
        self.player = self._open_player()
        self._hardware.start()
        manager.spin_until(lambda: self._joints, _START_UP, "joint states")
        if running:
            # A controller that outlived us is left to finish its move, which was checked.
            manager.spin_until(self._rests, _START_UP, "rest")
            self.halt()

    def _open_player(self) -> Player:
        setup = self._setup
        if setup.controller == PROJECTED:
            return ProjectedPlayer(
                setup.memory("controller"),
                setup.dynamics.robot.effort_limits,
                setup.effort_units,
                setup.timing,
                setup.patience,
                zero=setup.zero,
                reads_while_off=not setup.described,
            )
        player = TrajectoryPlayer(setup, self._manager.node)
        self._manager.spin_until(player.is_ready, _START_UP, "trajectory action")
        return player

    def _on_joints(self, joints: JointState) -> None:
        if set(self._motors) <= set(joints.name):
            self._joints, self._heard = joints, time.monotonic()

    def _rests(self) -> bool:
        return not abs(self.exchange(None).velocity).max() > 1e-2

    def _broadcast(self) -> Feedback:
        """Read the joint states, in which what the hardware does not measure is zero."""
        joints, setup = self._joints, self._setup
        if joints is None or time.monotonic() > self._heard + setup.patience:
            raise DriveError(
                f"ros2_control has sent no state for {setup.patience:g} s", "stale_state"
            )
        order = [joints.name.index(motor) for motor in self._motors]
        position, velocity, effort = (
            np.array(getattr(joints, name))[order] if name in setup.states else np.zeros(len(order))
            for name in ("position", "velocity", "effort")
        )
        return Feedback(seconds_of(joints.header.stamp), position + setup.zero, velocity, effort)

    def set_resting(self, resting: bool) -> None:
        self._hardware.set_resting(resting)

    def wake(self) -> None:
        self._woken.set()

    def exchange(self, command: Command | None) -> Feedback:
        self._woken.wait(self.period)
        self._woken.clear()
        self._manager.spin_ready()
        if self._on:
            self._hardware.check()
        feedback = self.player.feedback()
        if feedback is None:
            if self._on:
                raise DriveError(f"ros2_control has stopped {self._setup.controller}; see its log")
            return self._broadcast()
        if self._setup.controller != PROJECTED:
            feedback.effort = self._broadcast().effort
        return feedback

    def recover(self) -> None:
        self._manager.spin_ready()
        # A field bus's hardware cannot be activated a second time.
        if self._setup.bus or time.monotonic() < self._heard + self._setup.patience / 2:
            return
        # After an error the manager unconfigures the hardware, and stops its controllers.
        if self._manager.controller_states()[BROADCASTER] != "active":
            for name in self._setup.components:
                self._manager.set_hardware(name, active=False)
            self._manager.switch(activate=[BROADCASTER])
        self._joints = None
        self._manager.spin_until(lambda: self._joints, 3, "joint states")

    def enable(self, effort: Array) -> Feedback:
        self._hardware.enable(effort)
        self._manager.spin_until(self.player.feedback, 3, "controller state")
        self._on = True
        return self.exchange(None)

    def halt(self) -> None:
        self._on = False
        self.player.halt()
        with contextlib.suppress(DriveError):
            self._hardware.wait_for_rest(self._rests)
        with contextlib.suppress(DriveError):
            self._hardware.halt()

    def close(self) -> None:
        self._manager.close()
