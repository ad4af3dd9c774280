"""ros2_control as a drive: its trajectory controller closes the loop, and we watch over it."""

import contextlib
import time
from pathlib import Path
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from controller_manager_msgs.srv import ListControllers, SetHardwareComponentState, SwitchController
from lifecycle_msgs.msg import State
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from pkm_core.arrays import Array
from pkm_core.ros.node import LATCHED, NEWEST
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import seconds_of, set_time, to_message

from ..drive import Command, Drive, DriveError, Feedback
from ..rate_limiter import RateLimiter
from ..reference import Reference
from ..ros2_control.configuration import BROADCASTER, CONTROLLER, SYSTEM, ControlSetup

_STALE, _START_UP = 0.5, 60.0


class TrajectoryDrive(Drive):
    period = 0.01
    takes_effort = False

    def __init__(self, setup: ControlSetup, folder: Path) -> None:
        self._setup, self._motors = setup, list(setup.dynamics.robot.motors)
        node = self._node = Node(
            "supervisor",
            namespace=setup.namespace,
            use_global_arguments=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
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
        self._list = node.create_client(ListControllers, "controller_manager/list_controllers")
        self._switch = node.create_client(SwitchController, "controller_manager/switch_controller")
        self._component = node.create_client(
            SetHardwareComponentState, "controller_manager/set_hardware_component_state"
        )
        self._wait_for_controllers()

    def _keeper(self, key: str) -> Any:
        return lambda message: self._latest.__setitem__(key, (time.monotonic(), message))

    def _spin_until(self, done: Any, timeout: float, what: str) -> None:
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                raise DriveError(f"ros2_control: no {what} within {timeout:g} s", "stale_state")
            self._executor.spin_once(timeout_sec=0.01)

    def _call(self, client: Any, timeout: float = 3.0, **fields: Any) -> Any:
        self._spin_until(client.service_is_ready, timeout, client.srv_name)
        future = client.call_async(client.srv_type.Request(**fields))
        self._spin_until(future.done, timeout, f"answer from {client.srv_name}")
        return future.result()

    def _states(self, timeout: float = 3.0) -> dict[str, str]:
        return {each.name: each.state for each in self._call(self._list, timeout).controller}

    def _wait_for_controllers(self) -> None:
        def spawned() -> bool:
            time.sleep(0.1)
            with contextlib.suppress(DriveError):
                states = self._states()
                return states.get(BROADCASTER) == "active" and states.get(CONTROLLER) in (
                    "inactive",
                    "active",
                )
            return False

        self._spin_until(spawned, _START_UP, "controllers")
        self._spin_until(
            lambda: self._latest and self._follow.server_is_ready(), _START_UP, "joint states"
        )
        # A controller that outlived us is left to finish its move, which was checked before it
        # began.
        self._spin_until(lambda: abs(self.exchange(None).velocity).max() < 1e-2, _START_UP, "rest")
        if self._states()[CONTROLLER] == "active":
            self.halt()

    def _fresh(self, kind: Any) -> Any:
        heard, message = self._latest.get(kind.__name__, (-np.inf, None))
        if time.monotonic() > heard + _STALE:
            raise DriveError(f"ros2_control has sent no state for {_STALE:g} s", "stale_state")
        return message

    def exchange(self, command: Command | None) -> Feedback:
        self._rate_limiter.wait(self.period)
        for _ in range(4):
            self._executor.spin_once(timeout_sec=0)
        if self._refusal:
            refusal, self._refusal = self._refusal, ""
            raise DriveError(refusal)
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

    def _set_hardware(self, state: int, timeout: float = 3.0) -> bool:
        """Real drives are switched by their hardware's life cycle; simulated ones stay on."""
        if not self._setup.back_end.real:
            return True
        return bool(
            self._call(self._component, timeout, name=SYSTEM, target_state=State(id=state)).ok
        )

    def enable(self, effort: Array) -> Feedback:
        if not self._set_hardware(State.PRIMARY_STATE_ACTIVE, timeout=30):
            raise DriveError("ros2_control could not activate the hardware; its log says why")
        if not self._call(
            self._switch,
            activate_controllers=[CONTROLLER],
            strictness=SwitchController.Request.BEST_EFFORT,
        ).ok:
            raise DriveError("ros2_control could not activate the trajectory controller")
        self._latest.pop(JointTrajectoryControllerState.__name__, None)
        self._spin_until(
            lambda: JointTrajectoryControllerState.__name__ in self._latest, 3, "controller state"
        )
        self._on = True
        return self.exchange(None)

    def halt(self) -> None:
        self._on = False
        with contextlib.suppress(DriveError):
            strictness = SwitchController.Request.BEST_EFFORT
            self._call(
                self._switch, 0.5, deactivate_controllers=[CONTROLLER], strictness=strictness
            )
            self._set_hardware(State.PRIMARY_STATE_INACTIVE)

    def close(self) -> None:
        self._node.destroy_node()
