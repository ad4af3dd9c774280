"""ros2_control as a drive: its trajectory controller closes the loop, and we watch over it."""

import contextlib
import time
from pathlib import Path
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pkm_core.arrays import Array
from pkm_core.ros.node import LATCHED, NEWEST
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import seconds_of, set_time, to_message

from ..drive import Command, Drive, DriveError, Feedback
from ..rate_limiter import RateLimiter
from ..reference import Reference
from ..ros2_control.configuration import BROADCASTER, CONTROLLER, ControlSetup
from .bus_hardware import bus_hardware
from .hardware import Hardware
from .manager import Manager

_STALE, _START_UP = 0.5, 60.0


class TrajectoryDrive(Drive):
    period = 0.01
    takes_effort = False

    def __init__(self, setup: ControlSetup, folder: Path) -> None:
        self._setup, self._motors = setup, list(setup.dynamics.robot.motors)
        manager = self._manager = Manager(setup.namespace)
        node = manager.node
        self._hardware = (bus_hardware if setup.bus else Hardware)(setup, manager)
        self._latest: dict[str, tuple[float, Any]] = {}
        self._rate_limiter, self._on, self._now, self._refusal = RateLimiter(0.0), False, 0.0, ""

        node.create_publisher(String, "robot_description", LATCHED).publish(
            String(data=setup.urdf(folder))
        )
        for kind, topic in (
            (JointState, "joint_states"),
            (JointTrajectoryControllerState, f"{CONTROLLER}/controller_state"),
        ):
            node.create_subscription(kind, topic, self._keeper(kind.__name__), NEWEST)
        self._follow = ActionClient(
            node, FollowJointTrajectory, f"{CONTROLLER}/follow_joint_trajectory"
        )
        self._wait_for_controllers()

    def _keeper(self, key: str) -> Any:
        return lambda message: self._latest.__setitem__(key, (time.monotonic(), message))

    def _wait_for_controllers(self) -> None:
        def spawned() -> bool:
            time.sleep(0.1)
            with contextlib.suppress(DriveError):
                states = self._manager.controller_states()
                return states.get(BROADCASTER) == "active" and states.get(CONTROLLER) in (
                    "inactive",
                    "active",
                )
            return False

        self._manager.spin_until(spawned, _START_UP, "controllers")
        self._hardware.start()
        self._manager.spin_until(
            lambda: self._latest and self._follow.server_is_ready(), _START_UP, "joint states"
        )
        # A controller that outlived us is left to finish its move, which was checked before it
        # began.
        self._manager.spin_until(
            lambda: abs(self.exchange(None).velocity).max() < 1e-2, _START_UP, "rest"
        )
        if self._manager.controller_states()[CONTROLLER] == "active":
            self.halt()

    def _fresh(self, kind: Any) -> Any:
        heard, message = self._latest.get(kind.__name__, (-np.inf, None))
        if time.monotonic() > heard + _STALE:
            raise DriveError(f"ros2_control has sent no state for {_STALE:g} s", "stale_state")
        return message

    def exchange(self, command: Command | None) -> Feedback:
        self._rate_limiter.wait(self.period)
        for _ in range(4):
            self._manager.spin_once()
        if self._refusal:
            refusal, self._refusal = self._refusal, ""
            raise DriveError(refusal)
        if self._on:
            self._hardware.check()
        joints, zero = self._fresh(JointState), self._setup.zero
        order = [joints.name.index(motor) for motor in self._motors]
        position, velocity, effort = (
            np.array(v)[order] for v in (joints.position, joints.velocity, joints.effort)
        )
        if not self._on:
            self._now = seconds_of(joints.header.stamp)
            return Feedback(self._now, position + zero, velocity, effort)
        # This message holds the desired and the measured state of one and the same cycle.
        state = self._fresh(JointTrajectoryControllerState)
        self._now, measured = seconds_of(state.header.stamp), state.feedback
        return Feedback(
            self._now,
            zero + measured.positions,
            np.array(measured.velocities),
            effort,
            zero + state.reference.positions,
        )

    def lead(self, samples: int) -> float:
        return 0.12 + 2e-4 * samples

    def play(self, reference: Reference, start: float) -> None:
        setup, rows = self._setup, slice(reference.index(self._now - start), None)
        # A controller with no effort interface rejects points that carry effort.
        effort = (
            np.vstack([reference.effort[:-1], reference.static[-1:]])[rows] * setup.effort_units
        )
        velocity = reference.velocity[rows].copy()
        velocity[-1] = 0
        ahead = MotorTrajectory(
            reference.time[rows],
            reference.position[rows] - setup.zero,
            velocity,
            effort=effort if setup.takes_effort else None,
        )
        trajectory = to_message(ahead, self._motors)
        set_time(trajectory.header.stamp, start)
        self._follow.send_goal_async(
            FollowJointTrajectory.Goal(trajectory=trajectory)
        ).add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        if self._on and not future.result().accepted:
            self._refusal = "the trajectory controller rejected the trajectory; its log says why"

    def enable(self, effort: Array) -> Feedback:
        self._hardware.enable(effort)
        self._latest.pop(JointTrajectoryControllerState.__name__, None)
        self._manager.spin_until(
            lambda: JointTrajectoryControllerState.__name__ in self._latest, 3, "controller state"
        )
        self._on = True
        return self.exchange(None)

    def halt(self) -> None:
        self._on = False
        with contextlib.suppress(DriveError):
            self._hardware.halt()

    def close(self) -> None:
        self._manager.close()
