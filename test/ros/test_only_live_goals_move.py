"""Requests in any order, against the running stack: the robot moves only for a live goal."""

import math
import time
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from pkm_interfaces.msg import ControllerStatus, Status

from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import seconds_of, to_message

from support.robots import robot_named
from support.stack import running

HOME = np.array([0, 0, -0.48])


def zigzag(count):
    """Waypoints that take long to plan."""
    return np.ravel([(0.02 * (-1) ** k, 0.1 * k / count, -0.5) for k in range(count)])


@dataclass
class Goal:
    target: np.ndarray
    handle: object
    outcome: object
    sent: float
    ended: float = math.inf


@pytest.fixture(scope="module")
def stack():
    with running("r4") as (stack, client):
        yield client
        assert "Traceback" not in stack.output


@pytest.fixture
def client(stack):
    stack.at_rest()
    assert stack.call("reset").success
    assert stack.move(HOME).status.code == Status.OK
    return stack


def pause(client, seconds):
    end = time.monotonic() + seconds
    client.until(lambda: time.monotonic() > end)


def test_any_order_of_requests(client):
    robot, statuses, goals = robot_named("r4"), [], []
    client.node.create_subscription(ControllerStatus, "controller_status", statuses.append, 100)
    client.until(lambda: statuses)
    moved = set()

    class Requests(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.checked = len(statuses)
            client.call("reset")

        def next_target(self):
            """No two goals share a target, so the controller's status tells whose move it runs."""
            return HOME + 0.05 * np.array([np.cos(len(goals)), np.sin(len(goals)), 0])

        def send(self, name, goal, **fields):
            sent, handle = time.time(), client.begin(name, **fields)
            goals.append(each := Goal(goal, handle, handle.get_result_async(), sent))
            each.outcome.add_done_callback(
                lambda _: setattr(each, "ended", min(each.ended, time.time()))
            )

        def end_all(self, service, **fields):
            assert client.call(service, **fields).success
            for goal in goals:
                goal.ended = min(goal.ended, time.time())

        @rule(waypoints=st.sampled_from([0, 6]))
        def move(self, waypoints):
            target = self.next_target()
            self.send("move", target, target=target, via=zigzag(waypoints), duration=0.5)

        @rule(points=st.sampled_from([2, 3000]))
        def execute(self, points):
            start, target = np.array(client.status().target), self.next_target()
            phase = np.linspace(0, 1, points)
            poses = start + (3 * phase**2 - 2 * phase**3)[:, None] * (target - start)
            positions = robot.inverse_kinematics(poses)
            trajectory = to_message(MotorTrajectory(0.4 * phase, positions), robot.motors)
            self.send("execute", target, trajectory=trajectory)

        @rule()
        def cancel(self):
            for goal in goals:
                if not goal.outcome.done():
                    client.wait(goal.handle.cancel_goal_async())

        @rule(then_reset=st.booleans())
        def stop(self, then_reset):
            self.end_all("stop")
            if then_reset:
                self.reset()

        @rule()
        def reset(self):
            client.call("reset")

        @rule(then_enable=st.booleans())
        def disable(self, then_enable):
            self.end_all("enable", data=False)
            if then_enable:
                self.enable()

        @rule()
        def enable(self):
            client.call("enable", data=True)

        @rule(seconds=st.sampled_from([0.05, 0.3]))
        def wait(self, seconds):
            pause(client, seconds)

        @invariant()
        def motion_has_a_live_goal(self):
            for status in statuses[self.checked :]:
                now = seconds_of(status.motors.header.stamp)
                if status.state == "moving":
                    (index,) = [
                        k for k, g in enumerate(goals) if abs(g.target - status.target).max() < 1e-6
                    ]
                    assert goals[index].sent < now < goals[index].ended
                    moved.add(index)
                elif status.state != "braking":
                    assert np.abs(status.motors.velocity).max() < 0.05
            self.checked = len(statuses)

        def teardown(self):
            client.until(lambda: all(goal.outcome.done() for goal in goals))
            pause(client, 0.1)
            self.motion_has_a_live_goal()

    options = settings(max_examples=14, stateful_step_count=16, phases=[Phase.generate])
    run_state_machine_as_test(Requests, settings=options)
    codes = {goal.outcome.result().result.status.code for goal in goals}
    assert len(moved) > 3
    assert {Status.OK, Status.FAULT, Status.NOT_READY} <= codes
    assert Status.INTERNAL not in codes


@pytest.mark.parametrize(
    ("calls", "code"),
    [
        ([("stop", {}), ("reset", {})], Status.FAULT),
        ([("enable", {"data": False}), ("enable", {"data": True})], Status.NOT_READY),
    ],
)
def test_a_goal_ends_while_it_is_being_planned(calls, code, client):
    handle = client.begin(target=(0.1, 0, -0.5), via=zigzag(150), duration=15.0)
    for service, fields in calls:
        assert client.call(service, **fields).success
    result = client.result(handle)
    assert result.status.code == code
    # This waits its turn behind the abandoned plan.
    assert client.call("plan_move", target=(0.1, 0, -0.5)).status.code == Status.OK
    pause(client, 0.3)
    assert client.status().state == "holding"
    assert np.allclose([client.status().target, result.pose], HOME, atol=1e-4)


def test_a_goal_sent_under_a_fault_is_not_started_by_the_reset(client):
    client.call("stop")
    handle = client.begin(target=(0.1, 0, -0.5), via=zigzag(20), duration=2.0)
    client.call("reset")
    assert client.result(handle).status.code == Status.NOT_READY


def test_disabling_brakes_a_move_first(client):
    handle = client.begin_moving(target=(0.2, 0, -0.48), duration=4.0)
    assert client.call("enable", data=False).message == "disabled"
    result = client.result(handle)
    assert (result.status.code, 0 < result.pose[0] < 0.19) == (Status.NOT_READY, True)
