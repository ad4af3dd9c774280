"""joint_trajectory_controller as a `Player`."""

import math
import time

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory

from pkm_core.arrays import Array
from pkm_core.ros.frames import seconds_of
from pkm_core.ros.node import NEWEST
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import set_time, to_message

from ..drive import DriveError, Feedback
from ..reference import Reference
from ..ros2_control.configuration import CONTROLLER, ControlSetup

# To work out the braking, and for the controller to hear of it, s.
_BRAKING_LEAD = 0.008
_BRAKING_POINTS = 40


class TrajectoryPlayer:
    """Its trajectories are stamped, so one that arrives late joins at the right point."""

    def __init__(self, setup: ControlSetup, node: Node) -> None:
        self._setup, self._robot, self._clock = setup, setup.dynamics.robot, node.get_clock()
        self._state: JointTrajectoryControllerState | None = None
        self._heard, self._held_at, self._refusal, self._on = 0.0, 0.0, "", False
        self.reference: Reference
        self.start, self.peak_error = math.inf, np.zeros(len(self._robot.motors))
        node.create_subscription(
            JointTrajectoryControllerState, f"{CONTROLLER}/controller_state", self._on_state, NEWEST
        )
        self._follow = ActionClient(
            node, FollowJointTrajectory, f"{CONTROLLER}/follow_joint_trajectory"
        )

    def is_ready(self) -> bool:
        return bool(self._follow.server_is_ready())

    def _on_state(self, state: JointTrajectoryControllerState) -> None:
        self._state, self._heard = state, time.monotonic()

    def _now(self) -> float:
        return float(self._clock.now().nanoseconds / 1e9)

    def hold(self, reference: Reference) -> None:
        self.reference, self._state, self._on, self._refusal = reference, None, True, ""
        self._held_at = self._now()

    def play(self, reference: Reference) -> None:
        self.reference, self.peak_error = reference, 0 * self.peak_error
        self.start = self._now() + 0.12 + 2e-4 * len(reference.time)
        self._send(np.arange(len(reference.time)))

    def brake(self) -> None:
        now = self._now() - self.start
        self.reference = self.reference.braked(now + _BRAKING_LEAD, self._robot.effort_limits)
        # Every point costs time to send, and cubics through a few follow the path as closely.
        first, last = self.reference.index(now), len(self.reference.time) - 1
        self._send(np.unique(np.linspace(first, last, _BRAKING_POINTS).round().astype(int)))

    def halt(self) -> None:
        self._on = False

    def _send(self, rows: Array) -> None:
        goal = FollowJointTrajectory.Goal(trajectory=self._message(rows))
        self._follow.send_goal_async(goal).add_done_callback(self._on_answer)

    def _message(self, rows: Array) -> JointTrajectory:
        setup, reference = self._setup, self.reference
        velocity, effort = reference.velocity[rows], reference.effort[rows]
        velocity[-1], effort[-1] = 0, reference.static[-1]
        ahead = MotorTrajectory(
            reference.time[rows],
            reference.position[rows],
            velocity,
            # A controller with no effort interface rejects points that carry effort.
            effort=effort * setup.effort_units if "effort" in setup.commands else None,
        )
        message = to_message(ahead, self._robot.motors)
        set_time(message.header.stamp, self.start)
        return message

    def _on_answer(self, future: Future) -> None:
        # It also rejects braking that has ended by the time it arrives, which does no harm.
        if not future.result().accepted and self._now() < self.start + self.reference.duration:
            self._refusal = "the trajectory controller rejected the trajectory; its log says why"

    def feedback(self) -> Feedback | None:
        state = self._state
        if not self._on or state is None or seconds_of(state.header.stamp) < self._held_at:
            return None
        if self._refusal:
            raise DriveError(self._refusal)
        if time.monotonic() > self._heard + (patience := self._setup.patience):
            raise DriveError(f"ros2_control has sent no state for {patience:g} s", "stale_state")
        # This message holds the desired and the measured state of one and the same cycle.
        position, setpoint = np.array(state.feedback.positions), np.array(state.reference.positions)
        velocity = state.feedback.velocities if "velocity" in self._setup.states else None
        self.peak_error = np.fmax(self.peak_error, abs(setpoint - position))
        return Feedback(
            seconds_of(state.header.stamp),
            position,
            np.array(velocity or state.reference.velocities or 0 * position),
            0 * position,
            setpoint,
        )
