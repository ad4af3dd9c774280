"""The standard action, which needs control_msgs."""

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from numpy.testing import assert_allclose
from rclpy.action import ActionClient

from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import set_time, to_message

from support.robots import robot_named
from support.stack import running

Follow = pytest.importorskip("control_msgs.action").FollowJointTrajectory
Tolerance = pytest.importorskip("control_msgs.msg").JointTolerance
Result, ROBOT = Follow.Result, robot_named("r4")
THERE = (0.1, 0.05, -0.5)


@pytest.fixture(scope="module")
def stack():
    with running("r4") as (_, client):
        client.follow = ActionClient(client.node, Follow, "follow_joint_trajectory")
        client.until(client.follow.server_is_ready)
        yield client
        client.follow.destroy()


@pytest.fixture
def client(stack):
    assert stack.call("reset").success
    assert stack.move(ROBOT.home, duration=0.3).status.code == 0
    return stack


def goal_to(pose, seconds, **fields):
    """One point in the future, with the joints in another order, as simple clients send."""
    point = MotorTrajectory(np.array([seconds]), ROBOT.inverse_kinematics([pose])[:, ::-1])
    return Follow.Goal(trajectory=to_message(point, ROBOT.motors[::-1]), **fields)


def send(client, goal, feedback=None):
    report = None if feedback is None else lambda message: feedback.append(message.feedback)
    return client.wait(client.follow.send_goal_async(goal, report))


def outcome(client, handle):
    answer = client.wait(handle.get_result_async())
    return answer.status, answer.result.error_code, answer.result.error_string


def test_a_standard_client_moves_the_robot(client):
    feedback, near = [], [Tolerance(name="motor_2", position=1e-3, velocity=0.1)]
    handle = send(client, goal_to(THERE, 0.5, path_tolerance=near, goal_tolerance=near), feedback)
    assert outcome(client, handle) == (GoalStatus.STATUS_SUCCEEDED, Result.SUCCESSFUL, "")
    assert_allclose(client.at_rest().motors.position, ROBOT.inverse_kinematics(THERE), atol=1e-5)
    fastest = max(feedback, key=lambda each: np.abs(each.actual.velocities).max())
    assert np.abs(fastest.actual.velocities).max() > 0.3
    assert_allclose(fastest.actual.positions, fastest.desired.positions, atol=1e-4)


def spoiled(change):
    goal = goal_to(THERE, 0.5)
    change(goal)
    return goal


@pytest.mark.parametrize(
    ("goal", "code", "cause"),
    [
        (goal_to(THERE, 0.005), Result.INVALID_GOAL, "limit"),
        (spoiled(lambda g: g.trajectory.joint_names.pop()), Result.INVALID_JOINTS, "motor_1"),
        (spoiled(lambda g: g.trajectory.points.clear()), Result.INVALID_GOAL, "points"),
        (
            spoiled(lambda g: g.trajectory.points[0].positions.__setitem__(0, 0.0)),
            Result.INVALID_GOAL,
            "disagree",
        ),
        (goal_to(THERE, 1, path_tolerance=[Tolerance(name="j")]), Result.INVALID_JOINTS, "'j'"),
        (
            goal_to(THERE, 1, goal_tolerance=[Tolerance(name="motor_1", acceleration=1.0)]),
            Result.INVALID_GOAL,
            "acceleration",
        ),
    ],
)
def test_a_bad_goal_moves_nothing_and_says_why(client, goal, code, cause):
    status, error, text = outcome(client, send(client, goal))
    assert (status, error, cause in text) == (GoalStatus.STATUS_ABORTED, code, True), text
    assert_allclose(client.status().target, ROBOT.home, atol=1e-9)


@pytest.mark.parametrize(
    ("field", "code"),
    [
        ("path_tolerance", Result.PATH_TOLERANCE_VIOLATED),
        ("goal_tolerance", Result.GOAL_TOLERANCE_VIOLATED),
    ],
)
def test_tolerances_are_enforced(client, field, code):
    goal = goal_to(THERE, 0.5, **{field: [Tolerance(name="motor_1", position=1e-14)]})
    assert outcome(client, send(client, goal))[:2] == (GoalStatus.STATUS_ABORTED, code)
    assert (client.status().target[0] > 0.099) == (field == "goal_tolerance")


def test_a_cancel_brakes(client):
    feedback = []
    handle = send(client, goal_to(THERE, 3.0), feedback)
    client.until(lambda: len(feedback) > 5)
    handle.cancel_goal_async()
    assert outcome(client, handle)[0] == GoalStatus.STATUS_CANCELED
    assert 0 < client.at_rest().target[0] < 0.09


def test_a_goal_waits_for_its_stamp_and_a_stop_ends_it_for_good(client):
    goal = goal_to(THERE, 0.5)
    set_time(goal.trajectory.header.stamp, client.node.get_clock().now().nanoseconds / 1e9 + 5)
    handle = send(client, goal)
    assert {client.status().state for _ in range(20)} == {"holding"}
    assert client.call("stop").success and client.call("reset").success
    status, _, text = outcome(client, handle)
    assert (status, "stop" in text) == (GoalStatus.STATUS_ABORTED, True)
    assert_allclose(client.status().target, ROBOT.home, atol=1e-6)
