"""Real Gazebo Harmonic, through the real launch file."""

import sys
import time
from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Status
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from pkm_bringup.process import executable
from pkm_core.ros.frames import seconds_of
from pkm_description.formats.sdf import to_sdf
from pkm_description.xml import add, to_text
from pkm_design.demonstration import demonstration

from support.desktop import MISSING, desktop
from support.gazebo import Joints, column, launched, needs_gazebo, pause, widest_gap, world
from support.robots import BUILT_IN, FIVE_BAR, MACHINES, ROOT, STEWART, robot_named
from support.stack import Client, Program

pytestmark = needs_gazebo
NAMED_ALIKE = str(ROOT / "test" / "cases" / "gazebo-joint-named-like-link.urdf")


def travel(robot, steps):
    """Return the motors' distances from home by Gazebo's own account, m."""
    return np.column_stack([column(steps, motor) for motor in robot.motors]) * robot.solver.levers


def wait(client, seconds):
    """Let that much simulated time pass."""
    end = seconds_of(client.listen(Clock, "/clock").clock) + seconds
    client.listen(Clock, "/clock", lambda message: seconds_of(message.clock) > end)


@pytest.mark.parametrize("name", [*BUILT_IN, *MACHINES, FIVE_BAR, STEWART, NAMED_ALIKE])
def test_a_robot_starts_at_home_holds_and_moves(name):
    robot = robot_named(name)
    start, goal, _ = demonstration(robot)
    home = robot.inverse_kinematics(robot.home)
    with (
        world() as variables,
        launched(variables, name),
        Client(variables) as client,
        Joints(variables, client, rate=250) as joints,
    ):
        # pkm holds the robot where it finds it, so any fall before that would still show.
        assert abs(travel(robot, joints.take())).max() < 1e-4
        errors = []
        for speed, target in ((0.2, start), (1.0, goal)):
            client.set_parameter("controller", "speed", speed)
            result = client.move(target)
            assert result.status.code == Status.OK, result.status.message
            errors.append(result.peak_error)
        steps = joints.take()
        expected = robot.inverse_kinematics([*goal, *client.status().target[len(goal) :]])
    gap = widest_gap(robot, steps)
    print(f"\n{robot.name}: errors {np.round(errors, 6) * 1e3} mm, gap {1e3 * gap:.3f} mm")
    assert_allclose(travel(robot, steps)[-1], (expected - home) * robot.solver.levers, atol=2e-4)
    assert (errors[0] < 5e-4, max(errors) < 3e-3, 0 < gap < 1e-3) == (True, True, True)
    if name == "i4r":
        pulley = column(steps, "pulley")
        assert (pulley.min(), pulley[-1]) == pytest.approx((-np.pi, np.pi), abs=0.01)
        assert_allclose(pulley, column(steps, "guide") / 0.021, atol=1e-3)


def test_the_robot_does_not_fall_after_a_fault_a_disable_or_a_pause():
    robot = robot_named("r4")
    start, goal, _ = demonstration(robot)
    command = [sys.executable, ROOT / "test" / "support" / "strict_stack.py", "gazebo", "1e-4"]
    with world() as variables, Program(command, variables) as stack:
        stack.expect("is ready")
        with Client(variables) as client, Joints(variables, client, rate=500) as joints:

            def assert_stays():
                wait(client, 0.1)
                joints.take()
                wait(client, 0.3)
                assert np.ptp(travel(robot, joints.take()), axis=0).max() < 1e-4

            handle = client.begin_moving(target=start, duration=1.0)
            pause(variables, True)
            time.sleep(3)
            assert (client.status().state, client.status().fault) == ("moving", "")
            pause(variables, False)
            assert client.result(handle).status.code == Status.OK

            handle = client.begin_moving(target=goal, duration=1.0)
            pause(variables, True)
            assert client.call("stop").success
            pause(variables, False)
            assert client.result(handle).status.code == Status.FAULT
            assert client.status().target[0] < goal[0] - 0.02
            assert client.call("reset").success

            assert client.call("enable", data=False).message == "disabled"
            assert_stays()
            assert client.call("enable", data=True).success

            assert "following_error" in client.move((0.2, 0.1, -0.55)).status.message
            assert_stays()
            assert client.call("reset").success
            assert client.move(robot.home, duration=0.5).status.code == Status.OK


def test_two_robots_share_one_world_and_its_one_clock():
    def assert_moves(namespace, name):
        with Client(variables, namespace) as client:
            result = client.move(demonstration(robot_named(name)).start)
            assert result.status.code == Status.OK, result.status.message

    with (
        world() as variables,
        launched(variables, "r4", "namespace:=left") as first,
        Client(variables) as client,
    ):
        with launched(variables, "3rrr", "namespace:=right") as second:
            assert_moves("left", "r4")
            assert_moves("right", "3rrr")
            assert client.node.count_publishers("/clock") == 1
            services = dict(client.node.get_service_names_and_types())
            asked = [n for n in services if n.endswith("/get_parameters") and "/client/" not in n]
            # gz_ros2_control's own node only logs, and takes no parameters from us.
            asked = [name for name in asked if "/gz_ros_control/" not in name]
            assert len(asked) >= 18
            for name in asked:
                client.service(name, GetParameters)
                assert client.call(name, names=["use_sim_time"]).values[0].bool_value, name
            stamp = client.listen(JointState, "right/joint_states").header.stamp
            assert 0 <= seconds_of(client.listen(Clock, "/clock").clock) - seconds_of(stamp) < 1
            assert second.interrupt() == 0
        with launched(variables, "delta3", "namespace:=right") as third:
            assert_moves("right", "delta3")
            first.interrupt()
            assert third.process.wait(60) == 1
            assert "started Gazebo has been shut down" in third.output


@pytest.mark.skipif(bool(MISSING), reason=f"not installed: {', '.join(MISSING)}")
def test_the_window_shows_the_robot_from_nearby_and_follows_a_move(tmp_path):
    def plate(seen):
        """Return the column of the yellow plate's middle, once it is more than a speck."""
        red, green, blue = seen[:, 160:750, :580]
        columns = np.nonzero((green - blue > 0.2) & (red > green))[1]
        return columns.mean() if len(columns) > 100 else None

    with (
        world() as variables,
        desktop(variables | {"HOME": str(tmp_path)}, 1000, 845) as screen,
        launched(screen.environment, "r4"),
        Client(variables) as client,
    ):
        assert client.move((-0.15, 0, -0.5)).status.code == Status.OK
        screen.until(lambda seen: bool((plate(seen) or 290) < 260))
        assert client.move((0.15, 0, -0.5)).status.code == Status.OK
        screen.until(lambda seen: bool((plate(seen) or 290) > 320))


def test_the_pulley_turns_in_the_exported_sdf(tmp_path):
    robot = robot_named("i4r")
    turned = robot.inverse_kinematics(robot.home + np.array([0, 0, 0, 2.0]))
    root = fromstring(to_sdf(robot.solver.assembled))
    # Gazebo's own servos take the motors there.
    for motor, angle in zip(
        robot.motors, turned - robot.inverse_kinematics(robot.home), strict=True
    ):
        name = "gz::sim::systems::JointPositionController"
        file = "gz-sim-joint-position-controller-system"
        servo = add(root.find("model"), "plugin", filename=file, name=name)
        values = {"joint_name": motor, "initial_position": angle, "p_gain": 2000, "d_gain": 30}
        for key, value in values.items():
            add(servo, key, value)
    (tmp_path / "i4r.sdf").write_text(to_text(root))
    create = [executable("ros_gz_sim", "create"), "-world", "pkm", "-name", "robot"]
    server = ["gz", "sim", "-r", "-s", ROOT / "config" / "world.sdf"]
    with world() as variables, Program(server, variables), Client(variables) as client:
        with Program([*create, "-file", tmp_path / "i4r.sdf"], variables) as spawn:
            assert spawn.process.wait(60) == 0
        with Joints(variables, client, rate=250) as joints:
            client.until(lambda: np.abs(joints.take()[-1].velocity).max() < 0.01)
            steps = joints.take()
    assert column(steps, "pulley")[-1] == pytest.approx(2, abs=0.02)
    assert_allclose(column(steps, "pulley"), column(steps, "guide") / 0.021, atol=0.01)
