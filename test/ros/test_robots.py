"""Other robots and other back ends, through the same interface."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Status
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from pkm_design.demonstration import demonstration

from support.mechanisms import five_bar
from support.robots import EXAMPLES, FIVE_BAR, ROOT, SINGULAR_MOVE, robot_named
from support.stack import Client, Program, domain, running


def assert_arrives(client, name, target, tolerance=1e-4, **fields):
    robot, result = robot_named(name), client.move(target, **fields)
    assert result.status.code == Status.OK, result.status.message
    rails = client.at_rest().target[len(robot.axes) :]
    expected = robot.joint_positions([*target, *rails])
    assert_allclose(client.listen(JointState, "joint_states").position, expected, atol=tolerance)
    return result


@pytest.mark.parametrize("name", ["i4r", FIVE_BAR])
def test_a_robot_makes_its_demonstration_move(name):
    start, goal, options = demonstration(robot_named(name))
    with running(name) as (_, client):
        assert_arrives(client, name, start)
        assert_arrives(client, name, goal, **options)


def test_a_five_bar_keeps_the_turns_of_its_lap(tmp_path):
    file = str(five_bar(tmp_path))
    expected = robot_named(file).joint_positions((0, 0.32)) + np.array([1, 0, 1, 0]) * 2 * np.pi
    with running(file) as (_, client):
        for goal in (
            {"via": (-0.3, 0, 0, -0.3, 0.3, 0), "target": (0, 0.3)},
            {"target": (0, 0.32)},
        ):
            result = client.move(duration=2.0, **goal)
            assert result.status.code == Status.OK, result.status.message
        client.at_rest()
        assert_allclose(client.listen(JointState, "joint_states").position, expected, atol=1e-3)


def test_the_planner_node_uses_the_rails():
    with running("3prrr") as (_, client):
        assert_arrives(client, "3prrr", SINGULAR_MOVE[0], planner="still")
        refused = client.move(SINGULAR_MOVE[1], duration=0.3, planner="still")
        assert refused.status.code == Status.SINGULAR
        assert_arrives(client, "3prrr", SINGULAR_MOVE[1], duration=0.3)
        assert np.abs(client.status().target[3:]).max() > 0.05
        best = client.call("optimize_delta", waypoints=(-0.05, 0, 0, 0.05, 0, 0), duration=0.5)
        assert (len(best.delta), best.energy <= min(best.energies)) == (3, True)


def test_real_hardware_starts_disabled_and_slow():
    with running("r4", "--hardware", "canopen") as (_, client):
        assert (client.status().state, client.status().speed) == ("disabled", 0.1)
        assert "call enable" in client.move((0.1, 0, -0.5)).status.message
        assert client.call("enable", data=True).success
        assert client.move((0.1, 0, -0.5), duration=0.05).status.code == Status.LIMIT
        assert assert_arrives(client, "r4", (0.1, 0, -0.5), 2e-3).duration > 0.15


def test_a_users_own_drive(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(EXAMPLES), prepend=":")
    with running("delta3", "--hardware", "ideal_drive:IdealDrive") as (_, client):
        assert client.call("enable", data=True).success
        assert_arrives(client, "delta3", (0.1, 0, -0.6))


def test_the_plant_node_obeys_efforts_and_brakes_without_them():
    robot = robot_named("r4")
    home = robot.inverse_kinematics(robot.home)
    with (
        domain() as variables,
        Program([sys.executable, ROOT / "libexec" / "plant"], variables),
        Client(variables) as client,
    ):
        states, command = [], JointState(name=robot.motors, effort=[1.0] * 4)
        client.node.create_subscription(
            JointState, "control/plant_states", states.append, qos_profile_sensor_data
        )
        publisher = client.node.create_publisher(JointState, "control/plant_commands", 1)
        assert_allclose(client.until(lambda: states)[0].position, home, atol=1e-4)

        def lifted():
            command.header.stamp = client.node.get_clock().now().to_msg()
            publisher.publish(command)
            return min(states[-1].position - home) > 0.02

        client.until(lifted)
        assert client.until(lambda: np.abs(states[-1].velocity).max() < 1e-3)
