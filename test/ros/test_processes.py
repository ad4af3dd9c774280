"""What happens when processes start, stop and die."""

import contextlib
import os
import signal
import sys
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from numpy.testing import assert_allclose
from pkm_interfaces.msg import Status
from tf2_msgs.msg import TFMessage

from pkm_bringup.process import Options
from pkm_bringup.stack import environment, processes

from support.robots import robot_named
from support.stack import PKM, Client, Program, domain, is_running, running

GOAL = (0.2, 0.1, -0.48)


def assert_all_end(pids):
    deadline = time.monotonic() + 30
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(pids) == 5
    assert not any(map(is_running, pids))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_is_left_behind(number):
    with running("r4") as (stack, client):
        client.begin_moving(target=GOAL, duration=4.0)
        pids = list(stack.children().values())
        stack.process.send_signal(number)
        assert stack.process.wait(30) == (0 if number == signal.SIGINT else -number)
        assert_all_end(pids)
        assert "Traceback" not in stack.output


def test_a_node_that_dies_takes_the_stack_down_with_its_reason():
    with running("r4") as (stack, _):
        pids = list(stack.children().values())
        os.kill(stack.child("/dynamics "), signal.SIGKILL)
        assert stack.process.wait(30) == 1
        assert stack.output.endswith("pkm: dynamics was killed by SIGKILL\n")
        assert_all_end(pids)


def test_a_node_that_cannot_start_says_why():
    with domain() as variables:
        command = [*PKM, "up", "r4", "--no-viewer", "--hardware", "absent:Drive"]
        with Program(command, variables) as stack:
            assert stack.process.wait(90) == 1
            assert "code 1: cannot import the drive absent:Drive" in stack.output


def test_discovery_stays_on_localhost_unless_asked(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    assert environment(Options())["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert environment(Options(discovery="subnet"))["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "SUBNET"


def test_the_planner_or_the_controller_killed_mid_move(tmp_path):
    """The nodes run without a supervisor here, so that the survivors can be watched."""
    table = {row.name: row.command for row in processes(robot_named("r4"), Options(), tmp_path)}
    with domain() as variables, contextlib.ExitStack() as stack:

        def start(name):
            return stack.enter_context(Program(table[name], variables | environment(Options())))

        def connect(*nodes):
            for node in nodes:
                node.expect("ready")
            return stack.enter_context(Client(variables))

        planner, controller, state = map(start, ("planner", "controller", "state"))
        client = connect(planner, controller, state)
        client.begin_moving(target=GOAL, duration=8.0)
        planner.process.kill()
        status = client.at_rest()
        assert (status.fault, 0 < status.target[0] < 0.19) == ("planner_lost", True)

        client = connect(start("planner"))
        assert client.move(GOAL).status.code == Status.NOT_READY
        assert client.call("reset").success
        handle = client.begin_moving(target=(-0.1, 0, -0.5), duration=6.0)
        controller.process.kill()
        assert "the controller is lost" in client.result(handle).status.message
        report = client.listen(DiagnosticArray, "/diagnostics").status[0]
        assert report.level == DiagnosticStatus.STALE

        start("controller").expect("ready")
        client.status()
        assert client.move(GOAL).status.code == Status.OK


def test_a_second_stack_in_the_namespace_is_refused_and_the_first_goes_on(tmp_path):
    table = {row.name: row.command for row in processes(robot_named("r4"), Options(), tmp_path)}
    with running("r4") as (stack, client):
        handle = client.begin_moving(target=GOAL, duration=3.0)
        for command in ([*PKM, "up", "r4"], table["controller"]):
            with Program(command, stack.environment) as second:
                assert second.process.wait(90) == 1
                assert "already running in the namespace /" in second.output
                assert len(second.output.splitlines()) == 1
        assert client.result(handle).status.code == Status.OK


def test_the_robot_outlives_its_views_and_ignores_code_in_the_current_folder(tmp_path):
    for name in ("numpy", "pkm_kinematics"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong code ran')")
    (tmp_path / "bin").mkdir()
    script = tmp_path / "bin" / "pkm"
    script.write_text("from pkm_bringup.cli.main import main; raise SystemExit(main())")
    command = [sys.executable, script, "up", "r4", "--port", "0", "--rviz"]
    with domain() as variables:
        variables = {k: v for k, v in variables.items() if "DISPLAY" not in k}
        with Program(command, variables, cwd=tmp_path) as stack, Client(variables) as client:
            stack.expect("is ready")
            assert "Running without RViz" in stack.output
            os.kill(stack.child("/viewer "), signal.SIGSEGV)
            stack.expect("viewer was killed by SIGSEGV. The robot runs on")
            assert client.move(GOAL).status.code == Status.OK


def test_a_reset_does_not_restart_the_demonstration():
    with running("r4", "--demo") as (stack, client):
        stack.expect("the demonstration move takes")
        assert client.call("stop").success
        client.at_rest()
        assert client.call("reset").success
        stack.expect("the demonstration has ended")


def test_a_controller_that_wakes_late_does_not_run_an_abandoned_goal():
    with running("r4") as (stack, client):
        handle = client.begin_moving(target=GOAL, duration=8.0)
        os.kill(stack.child("/controller "), signal.SIGSTOP)
        try:
            result = client.result(handle)
        finally:
            os.kill(stack.child("/controller "), signal.SIGCONT)
        assert result.status.code == Status.NOT_READY
        assert 0 < result.pose[0] < 0.1
        assert client.at_rest().target[0] < 0.1


def test_two_robots_run_side_by_side():
    goals = {"left": ("r4", GOAL), "cell/right": ("3prrr", (0.05, 0, -0.3))}
    with domain() as variables, contextlib.ExitStack() as stack:
        started = [
            stack.enter_context(
                Program([*PKM, "up", name, "--no-viewer", "--namespace", space], variables)
            )
            for space, (name, _) in goals.items()
        ]
        for each in started:
            each.expect("is ready")
        clients = {space: stack.enter_context(Client(variables, space)) for space in goals}
        handles = {s: clients[s].begin(target=goals[s][1], duration=1.0) for s in goals}
        for space, client in clients.items():
            assert_allclose(client.result(handles[space]).pose, goals[space][1], atol=1e-9)
            assert client.call("describe_robot").base_frame == f"{space}/base_link"
            own = client.listen(
                TFMessage, "/tf", lambda m, s=space: s in m.transforms[0].child_frame_id
            )
            assert all(each.header.frame_id.startswith(space) for each in own.transforms)
