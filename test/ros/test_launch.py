"""The real launch files and the real ros2 command. These need a sourced colcon workspace."""

import os
import re
import shlex
import shutil
import signal
import subprocess

import pytest
from numpy.testing import assert_allclose
from sensor_msgs.msg import JointState

from pkm_bringup.nodes import NODES

from support.manual import commands
from support.robots import FIVE_BAR, robot_named
from support.stack import Client, Program, domain

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 launch is not installed")


def launch(variables, *arguments):
    return Program(["ros2", "launch", "pkm_bringup", *arguments, "rviz:=false"], variables)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("r4", ["r4.launch.py", "payload:=0.1"]),
        ("i4r", ["i4r.launch.py"]),
        ("3prrr", ["3prrr.launch.py"]),
        (FIVE_BAR, ["robot.launch.py", f"robot:={FIVE_BAR}"]),
    ],
)
def test_a_launch_file_publishes_a_closed_robot(name, arguments):
    robot = robot_named(name)
    with domain() as variables, launch(variables, *arguments, "namespace:=cell") as stack:
        with Client(variables, "cell") as client:
            joints = client.listen(JointState, "joint_states").position
        assert_allclose(joints, robot.joint_positions(robot.home), atol=1e-3)
        stack.expect("ready", 5)
        assert stack.interrupt() == 0
        assert stack.output.count("finished cleanly") == 5


def test_the_demonstration_runs_and_a_dead_node_ends_the_launch():
    with domain() as variables, launch(variables, "r4.launch.py", "demo:=true") as stack:
        stack.expect("the demonstration move takes 44 ms")
        os.kill(stack.child("/dynamics "), signal.SIGKILL)
        assert stack.process.wait(60) == 1
        assert "dynamics exited with code -9, so the stack stops" in stack.output


def test_without_a_display_the_default_launch_serves_and_moves():
    command = ["ros2", "launch", "pkm_bringup", "r4.launch.py"]
    with domain() as variables:
        variables = {k: v for k, v in variables.items() if "DISPLAY" not in k}
        with Program(command, variables) as stack, Client(variables) as client:
            stack.expect("ready", 5)
            assert "Running without RViz" in stack.output
            assert len(client.call("inverse_kinematics", pose=(0.1, 0, -0.5)).joints) == 4
            assert client.move((0.1, 0, -0.5)).status.code == 0
            with launch(variables, "r4.launch.py") as second:
                assert second.process.wait(60) == 1
                assert "already running" in second.output
            assert client.move((0, 0, -0.5)).status.code == 0


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("max_torque:=-127", "max_torque"),
        ("payloda:=1", "payloda"),
        ("demo:=perhaps", "true or false"),
        ("hardware:=absent:Drive", "so the stack stops: cannot import the drive"),
    ],
)
def test_a_failed_launch_exits_non_zero_with_its_cause(argument, cause):
    with domain() as variables, launch(variables, "r4.launch.py", argument) as stack:
        assert stack.process.wait(90) == 1
        assert cause in stack.output
        assert "Traceback" not in stack.output


def test_ros2_run_finds_each_node():
    listed = subprocess.check_output(["ros2", "pkg", "executables", "pkm_bringup"], text=True)
    assert set(NODES) <= set(listed.split())
    command = ["ros2", "run", "pkm_bringup", "kinematics"]
    with domain() as variables, Program(command, variables) as node, Client(variables) as client:
        assert client.call("describe_robot").name == "r4"
        os.kill(node.child("kinematics"), signal.SIGINT)
        assert node.process.wait(30) == 0


def test_the_arguments_are_described():
    shown = subprocess.check_output(
        ["ros2", "launch", "pkm_bringup", "r4.launch.py", "-s"], text=True
    )
    assert {"rviz", "hardware", "payload", "demo", "namespace"} <= set(
        re.findall(r"'(\w+)':", shown)
    )
    assert "no description given" not in shown


def test_the_manuals_ros2_commands_work_as_written():
    lines = [line for line in commands() if re.match(r"ros2 (service|action|topic|param) ", line)]
    assert len(lines) > 5
    with domain() as variables, launch(variables, "r4.launch.py") as stack:
        stack.expect("ready", 5)
        try:
            # `ros2 param` gives up if ros2's daemon has not yet discovered the node.
            listing = ["ros2", "node", "list"]
            assert any(
                b"/controller" in subprocess.check_output(listing, env=variables) for _ in range(20)
            )
            for line in lines:
                said = subprocess.check_output(
                    shlex.split(line), env=variables, text=True, timeout=60
                )
                print(f"$ {line}\n{said}")
                assert re.search(r"code=0|code: 0|success=True|successful|---", said), said
                assert "ABORTED" not in said
        finally:
            subprocess.run(["ros2", "daemon", "stop"], env=variables, check=False)
