"""The queue, jogging and the belt on the running stack, through the Python client."""

import subprocess
import threading
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from numpy.testing import assert_allclose
from pkm_interfaces.msg import ConveyorState, Output, QueueStatus, Status, Step, StepReport
from pkm_interfaces.srv import Enqueue
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from pkm_bringup import Client
from pkm_core.errors import BusyError, FaultError, InputError, NotReadyError, UnreachableError
from pkm_planner import Conveyor, Switch
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import serialized, to_message

from support.robots import ROOT, robot_named
from support.stack import PKM

HOME, LEFT, RIGHT = (0, 0, -0.48), (-0.15, 0, -0.48), (0.15, 0, -0.48)


@pytest.fixture(scope="module")
def connected(stack):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", stack.environment["ROS_DOMAIN_ID"])
        with Client(timeout=90) as client:
            yield client


@pytest.fixture
def client(connected, stack):
    connected.queue.clear()
    connected.queue.set_override(1)
    stack.status(lambda status: status.state not in ("moving", "braking"))
    connected.reset()
    connected.move(HOME)
    return connected


@pytest.fixture
def outputs(stack):
    heard = []
    subscription = stack.node.create_subscription(Output, "outputs", heard.append, 100)
    stack.until(subscription.get_publisher_count)
    yield heard
    stack.node.destroy_subscription(subscription)


def measured(stack):
    return robot_named("r4").forward_kinematics(stack.at_rest().motors.position)


def test_calls_answer_or_raise_the_robots_own_error(client):
    joints = client.call("inverse_kinematics", pose=np.array(LEFT)).joints
    assert_allclose(joints, client.robot.inverse_kinematics(LEFT))
    assert_allclose(client.move(LEFT, height=0.025).pose, client.pose)
    with pytest.raises(UnreachableError, match="out of reach"):
        client.move((0, 0, -2))
    for options, cause in [({"hight": 1}, "unknown option"), ({"profile": 3}, "must be a string")]:
        with pytest.raises(InputError, match=cause):
            client.move(HOME, **options)


def test_no_answer_is_lost_among_many_callers(client):
    def ask(x):
        for _ in range(50):
            answer = client.call("inverse_kinematics", pose=(x, 0, -0.48))
            answers.append(np.allclose(answer.joints, robot.inverse_kinematics((x, 0, -0.48))))

    robot, answers = robot_named("r4"), []
    ask(0.0)
    threads = [threading.Thread(target=ask, args=(k / 200,)) for k in range(20)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert answers == [True] * 1050


def test_a_queue_picks_and_places_while_move_is_busy(client, stack, outputs):
    queue = client.queue
    queue.move(LEFT, height=0.025, switches=[Switch("gripper", 1, distance=0.005)])
    queue.payload(0.5)
    queue.wait(2.0, label="look")
    queue.move(RIGHT, height=0.025)
    queue.output("gripper", 0)
    with pytest.raises(BusyError):
        client.move(HOME)
    reports = queue.join()
    assert [report.label for report in reports] == ["", "", "look", "", ""]
    assert_allclose(measured(stack), RIGHT, atol=1e-5)
    stack.until(lambda: len(outputs) == 2)
    assert [(output.name, output.value) for output in outputs] == [("gripper", 1), ("gripper", 0)]
    # Later moves and the dynamics node have the payload too.
    assert client.move(LEFT).peak_error < 2e-5
    held = client.call("inverse_dynamics", pose=LEFT).torques
    assert_allclose(held, stack.at_rest().motors.effort, atol=0.05)
    queue.payload(0)
    queue.join()


def test_pause_resume_and_a_stop(client, stack):
    client.queue.move(RIGHT, duration=3.0)
    stack.status(lambda status: status.state == "moving")
    client.queue.pause()
    stack.status(lambda status: status.state == "holding")
    assert 0 <= measured(stack)[0] < 0.149
    assert stack.listen(QueueStatus, "queue/status", latched=True).state == "paused"
    client.queue.resume()
    client.queue.join()
    assert_allclose(measured(stack), RIGHT, atol=1e-5)

    client.queue.move(LEFT, duration=5.0)
    stack.status(lambda status: status.state == "moving")
    client.stop()
    with pytest.raises(FaultError, match="stop service"):
        client.queue.join()
    stack.status(lambda status: status.state == "fault")
    client.reset()
    with pytest.raises(NotReadyError, match="queue/clear"):
        client.queue.move(HOME)


def test_a_repeated_request_queues_once(client, stack):
    stack.service("queue/enqueue", Enqueue)
    steps = [Step(kind="wait", duration=0.01)]
    first, second = (stack.call("queue/enqueue", steps=steps, token="same").ids for _ in range(2))
    assert (len(first), first) == (1, second)


def test_pkm_run_takes_a_task_with_tools(client, stack, outputs, tmp_path):
    def run(task):
        return subprocess.run(
            [*PKM, "run", task], env=stack.environment, capture_output=True, text=True
        )

    done = run(ROOT / "test" / "stored" / "v2" / "task.yaml")
    assert (done.returncode, "7/7 task.yaml, move 6, wait: done" in done.stderr) == (0, True), done
    assert_allclose(measured(stack), (0.15, 0.05, -0.5), atol=1e-5)
    stack.until(lambda: len(outputs) == 3)
    assert [output.value for output in outputs] == [1, 0, 0.5]
    (tmp_path / "low.yaml").write_text("version: 1\nmoves: [line: [0, 0, -0.8]]")
    refused = run(tmp_path / "low.yaml")
    assert (refused.returncode, "pkm: low.yaml, move 1, line: " in refused.stderr) == (1, True)
    client.queue.move(HOME)
    client.queue.join()


def test_pkm_enable_and_reset_work_the_controller(client, stack):
    def run(*words):
        return subprocess.run([*PKM, *words], env=stack.environment, capture_output=True, text=True)

    assert run("enable", "--off").stdout == "The motors are off.\n"
    stack.status(lambda status: status.state == "disabled")
    assert run("enable").returncode == 0
    stack.status(lambda status: status.state == "holding")
    client.stop()
    stack.status(lambda status: status.fault == "stop")
    assert run("reset").returncode == 0
    stack.status(lambda status: (status.state, status.fault) == ("holding", ""))


def stream(stack, kind, topic, message, accept):
    """Publish until the status of the jog is accepted."""
    publisher = stack.node.create_publisher(kind, topic, 1)
    timer = stack.node.create_timer(0.02, lambda: publisher.publish(message))
    try:
        return stack.listen(Status, "jog/status", accept)
    finally:
        stack.node.destroy_timer(timer)
        stack.node.destroy_publisher(publisher)


def test_jogs_of_every_kind(client, stack):
    client.jog()
    while client.pose[0] < 0.03:
        client.jog((0.2, 0, 0))
        time.sleep(0.02)
    assert stack.status(lambda status: status.state == "holding").target[0] < 0.15

    twist = TwistStamped()
    twist.twist.linear.z, twist.twist.angular.x = -0.5, 1.0
    assert (
        "angular.x" in stream(stack, TwistStamped, "jog/twist", twist, lambda s: s.message).message
    )
    stream(stack, TwistStamped, "jog/twist", twist, lambda s: "slowed or stopped" in s.message)

    pose = PoseStamped()
    pose.pose.position.y, pose.pose.position.z = 0.05, -0.5
    while abs(client.pose - (0, 0.05, -0.5)).max() > 1e-6:
        stream(stack, PoseStamped, "jog/pose", pose, lambda s: s.code == Status.OK)
    assert_allclose(measured(stack), (0, 0.05, -0.5), atol=1e-5)
    pose.header.stamp.sec = 5
    stream(stack, PoseStamped, "jog/pose", pose, lambda s: "old" in s.message)
    assert stack.status().fault == ""


def test_parts_are_picked_from_a_belt_with_an_encoder(client, stack, outputs):
    encoder, began = stack.node.create_publisher(JointState, "conveyor/belt", 10), time.time()

    def count():
        """The belt is slow, since a starved simulation falls behind the clock that it runs by."""
        message = JointState(position=[0.002 * (time.time() - began)], velocity=[0.002])
        encoder.publish(message)

    timer, reports = stack.node.create_timer(0.02, count), []
    stack.node.create_subscription(StepReport, "queue/reports", reports.append, 10)
    conveyor = Conveyor((-0.4, -0.1, -0.52), 0.8, 0.1, (0, 0.15, -0.5), output="gripper")
    client.serve_belt(conveyor)
    with pytest.raises(BusyError, match="belt"):
        client.queue.move(HOME)
    stack.listen(ConveyorState, "conveyor/state", lambda state: state.speed, latched=True)
    for along, across in ((0.3, 0.02), (0.3, 0.3)):
        client.add_part(along, across)
    ended = stack.listen(ConveyorState, "conveyor/state", lambda s: s.picked + s.skipped == 2, True)
    stack.node.destroy_timer(timer)
    client.serve_belt(None)
    assert (ended.picked, [output.value for output in outputs]) == (1, [1, 0]), reports
    assert_allclose(measured(stack), (0, 0.15, -0.5), atol=1e-5)


@pytest.mark.parametrize("motors", [["a"], ["motor_1", "épaule", "xyz"]])
def test_a_trajectory_is_serialized_as_rclpy_reads_it(motors, random):
    rows = random.normal(size=(3, 5, len(motors)))
    trajectory = MotorTrajectory(np.arange(5) * 0.7, rows[0], rows[1], effort=rows[2])
    read = deserialize_message(serialized(trajectory, motors), JointTrajectory)
    assert read == to_message(trajectory, motors)
