"""A running robot, as identification needs it."""

import math
from collections import deque

import numpy as np
from pkm_interfaces.action import Execute
from pkm_interfaces.msg import ControllerStatus, Status
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import Trigger

from pkm_calibration.excitation import Stage
from pkm_calibration.logs import Log, Outcome
from pkm_control.ros.commissioning import LOG_TOPIC
from pkm_core.errors import InputError, NotReadyError
from pkm_core.ros.node import LATCHED
from pkm_dynamics import Dynamics
from pkm_planner import plan_move
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import to_message

from .connection import Connection

DISCOVERY_TIME = 15.0
# The controller's usual limit on the following error, as a share of a limb's length.
_FOLLOWING_LIMIT = 0.03
_LEAST_APPROACH = 2.0


class LiveRig:
    """Takes the robot slowly home. Every motion goes through the controller's own gate."""

    def __init__(self, connection: Connection, dynamics: Dynamics) -> None:
        self._connection, self._robot, node = connection, dynamics.robot, connection.node
        self._logs: list[Float64MultiArray] = []
        statuses: deque[ControllerStatus] = deque(maxlen=25)
        connection.service(Trigger, "stop")
        node.create_subscription(
            Float64MultiArray, LOG_TOPIC, lambda log: self._logs.append(log), 4
        )
        node.create_subscription(
            ControllerStatus, "controller_status", lambda s: statuses.append(s), 1
        )
        payloads: deque[Float64] = deque(maxlen=1)
        node.create_subscription(Float64, "payload", lambda mass: payloads.append(mass), LATCHED)
        # By the time of these, the controller has seen the subscription to its log too.
        connection.discover(lambda: len(statuses) == statuses.maxlen, "controller_status")
        status, robot = statuses[-1], self._robot
        if status.state != "holding":
            cause = status.message or f"its state is {status.state}"
            raise NotReadyError(f"the robot must be enabled and at rest, but {cause}")
        if (tuple(status.motors.name), len(status.target)) != (
            robot.motors,
            len(robot.solver.home),
        ):
            raise InputError(f"the running robot is no {robot.name}: its motors are others")
        # The fit would make the difference a part of the robot.
        carried = connection.discover(lambda: payloads, "payload")[0].data
        if not math.isclose(carried, dynamics.payload, abs_tol=1e-9):
            raise InputError(
                f"the running robot has a payload of {carried:g} kg, but --payload is "
                f"{dynamics.payload:g} kg"
            )

        self.speed = status.speed
        start, guess = np.array(status.target), np.array(status.motors.position)
        plan = plan_move(dynamics, start, robot.solver.home, profile="quintic", guess=guess)
        plan = plan.slowed(max(2 / self.speed, _LEAST_APPROACH / plan.duration))
        log = self._follow(MotorTrajectory(plan.time, plan.joints, plan.joint_velocity)).log
        self.period = float(np.median(np.diff(log.time)))

    def run(self, stage: Stage) -> Outcome:
        return self._follow(stage.trajectory)

    def _follow(self, trajectory: MotorTrajectory) -> Outcome:
        connection, robot = self._connection, self._robot
        self._logs.clear()
        goal = Execute.Goal(trajectory=to_message(trajectory, robot.motors))
        result = connection.run_action(
            Execute, "execute", goal, lambda _: connection.call(Trigger, "stop", repeatable=True)
        )
        if result.status.code != Status.OK:
            raise NotReadyError(f"the robot did not follow: {result.status.message}")
        connection.discover(lambda: self._logs, LOG_TOPIC)
        if not len(rows := np.reshape(self._logs[-1].data, (-1, 1 + 2 * len(robot.motors)))):
            raise NotReadyError("only pkm's own loop in torque mode logs its efforts; give a log")
        share = result.peak_error / (_FOLLOWING_LIMIT * robot.solver.size)
        return Outcome(Log(rows[:, 0], *np.hsplit(rows[:, 1:], 2)), share)
