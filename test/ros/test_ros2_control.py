"""Real ros2_control, with pkm's plugins. These need a sourced colcon workspace."""

import contextlib
import os
import signal
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Output, Status
from sensor_msgs.msg import JointState

from pkm_bringup import Client
from pkm_control.ros2_control.configuration import plugins_installed
from pkm_core.errors import DescriptionError
from pkm_design.demonstration import demonstration
from pkm_planner import Conveyor, Switch

from support.robots import EXAMPLES, ROOT, robot_named, with_hardware
from support.stack import Program, running

pytestmark = pytest.mark.skipif(
    not (find_spec("controller_manager") and plugins_installed()),
    reason="ros2_control or pkm's plugins are not installed",
)


def assert_arrives(client, robot, target, tolerance=5e-3, **fields):
    result = client.move(target, **fields)
    assert result.status.code == Status.OK, result.status.message
    expected = robot.inverse_kinematics([*target, *client.status().target[len(target) :]])
    client.status(lambda status: abs(status.motors.position - expected).max() < tolerance)
    return result


def assert_stays(client):
    before = client.at_rest().motors.position
    for _ in range(25):
        assert_allclose(client.status().motors.position, before, atol=1e-3)


def assert_stops_and_resumes(client, robot, target):
    handle = client.begin_moving(target=target, duration=3.0)
    assert client.call("stop").success
    assert client.result(handle).status.code == Status.FAULT
    assert client.at_rest().fault == "stop"
    assert client.call("reset").success
    assert client.call("enable", data=False).success
    assert_stays(client)
    assert client.call("enable", data=True).success
    assert_arrives(client, robot, target, duration=1.5)


@pytest.mark.parametrize(
    ("name", "hardware"),
    [("r4", "mock"), ("3prrr", "mock"), ("r4", "topic"), ("3prrr", "shared_memory")],
)
def test_a_simulated_back_end_moves_stops_and_resumes(name, hardware):
    robot = robot_named(name)
    start, goal, _ = demonstration(robot)
    with running(name, "--hardware", hardware) as (_, client):
        for end in (start, goal):
            assert_arrives(client, robot, end)
        assert client.status().internal_effort < 0.1
        assert_stops_and_resumes(client, robot, robot.home)


@pytest.mark.parametrize("hardware", ["mock", "shared_memory"])
def test_the_queue_works_and_what_cannot_is_refused_with_its_reason(hardware, monkeypatch):
    with running("r4", "--hardware", hardware) as (stack, peer):
        monkeypatch.setenv("ROS_DOMAIN_ID", stack.environment["ROS_DOMAIN_ID"])
        outputs = []
        peer.node.create_subscription(Output, "outputs", outputs.append, 10)
        peer.status()  # the controller has then discovered that subscription too
        with Client(timeout=90) as client:
            client.queue.pause()
            client.queue.set_override(0.5)
            for target in ((0.1, 0, -0.5), (0.1, 0.1, -0.5), (0, 0.1, -0.5)):
                client.queue.move(target, [Switch("gripper")], duration=0.1, zone=0.02)
            client.queue.resume()
            assert [r.end - r.start for r in client.queue.join()] == pytest.approx([0.2] * 3, 1e-3)
            assert_allclose(client.pose, (0, 0.1, -0.5), atol=1e-9)
            peer.until(lambda: len(outputs) == 3)

            client.queue.move((0, -0.1, -0.5), duration=3.0)
            peer.status(lambda status: status.state == "moving")
            client.queue.clear()
            assert client.pose[1] > -0.09

            client.queue.payload(0.1)
            refusal = pytest.raises(DescriptionError, match="cannot change its payload")
            with contextlib.nullcontext() if hardware == "mock" else refusal:
                client.queue.join()
            client.queue.clear()
            with pytest.raises(DescriptionError, match="cannot alter a move"):
                client.serve_belt(Conveyor((-0.4, 0, -0.5), 0.8, 0.1, (0, 0.1, -0.5)))
            with pytest.raises(DescriptionError, match="cannot alter a move"):
                peer.until(lambda: client.jog((0.1, 0, 0)))


def test_100_g_through_shared_memory_and_a_timeout_on_either_side():
    robot = robot_named("r4")
    start, goal, options = demonstration(robot)
    with running("r4", "--hardware", "shared_memory") as (stack, client):
        assert_arrives(client, robot, start)
        assert assert_arrives(client, robot, goal, 1e-5, **options).peak_error < 1e-4
        for process, target in (("ros2_control_node", start), ("/drive ", goal)):
            handle = client.begin_moving(target=target, duration=2.0)
            os.kill(stack.child(process), signal.SIGSTOP)
            try:
                assert client.result(handle).status.code == Status.FAULT
            finally:
                os.kill(stack.child(process), signal.SIGCONT)
            assert client.status().fault in ("heartbeat_lost", "stale_state", "drive_fault")
            assert client.call("reset").success
            assert client.status().target[2] == pytest.approx(goal[2], abs=2e-3)
            assert_arrives(client, robot, target, 1e-5)


@pytest.mark.parametrize(
    "drive", ["canopen", "ideal_drive:IdealDrive", "support.drives:OverheatingServos"]
)
def test_any_drive_runs_behind_shared_memory(drive, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{EXAMPLES}:{ROOT / 'test'}", prepend=":")
    robot = robot_named("delta3")
    with running("delta3", "--hardware", f"shared_memory:{drive}") as (_, client):
        assert (client.status().state, client.status().speed) == ("disabled", 0.1)
        assert client.call("enable", data=True).success
        assert_stops_and_resumes(client, robot, (0.1, 0, -0.6))
        if "Overheating" in drive:
            assert "too hot" in client.move((-0.15, 0, -0.6), duration=1.5).status.message
            assert client.call("reset").message == "disabled"
            assert client.call("enable", data=True).success
            assert_arrives(client, robot, (0.1, 0, -0.6), duration=1.5)


@pytest.mark.parametrize(
    ("command", "states"), [("position", ["position"]), ("velocity", ["position", "velocity"])]
)
def test_a_description_runs_on_its_own_mock_hardware(command, states, tmp_path):
    robot = robot_named("delta3")
    parameters = {"calculate_dynamics": command == "velocity"}
    text = with_hardware(robot, "mock_components/GenericSystem", [command], states, parameters)
    (tmp_path / "own.urdf").write_text(text)
    with running(str(tmp_path / "own.urdf"), "--hardware", "description") as (_, client):
        assert client.status().state == "disabled"
        assert client.call("enable", data=True).success
        assert_stops_and_resumes(client, robot, (0.1, 0, -0.6))


def test_a_description_runs_on_its_own_effort_hardware_without_falling(tmp_path):
    robot = robot_named("r4")
    parameters = {
        "joint_commands_topic": "/control/plant_commands",
        "joint_states_topic": "/control/plant_states",
        "trigger_joint_command_threshold": -1,
    }
    plugin = "joint_state_topic_hardware_interface/JointStateTopicSystem"
    text = with_hardware(robot, plugin, ["effort"], ["position", "velocity", "effort"], parameters)
    (tmp_path / "own.urdf").write_text(text.replace('type="system"', 'type="system" rw_rate="100"'))
    with contextlib.ExitStack() as stack:
        up, client = stack.enter_context(
            running(str(tmp_path / "own.urdf"), "--hardware", "description")
        )
        plant = Program([sys.executable, ROOT / "libexec" / "plant"], up.environment)
        stack.enter_context(plant).expect("ready")
        commands = []
        client.node.create_subscription(JointState, "control/plant_commands", commands.append, 100)
        client.until(lambda: client.node.count_publishers("control/plant_commands"))
        assert client.call("enable", data=True).success
        assert_stops_and_resumes(client, robot, (0.05, 0, -0.5))
        # From the first cycle in which the hardware is on to the last, it carries the weight.
        assert np.abs([command.effort for command in commands]).max(axis=1).min() > 0.1
