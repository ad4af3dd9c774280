"""Requests in any order, against the running stack: the robot moves only for a live goal."""

import itertools
import math
import time
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from pkm_interfaces.msg import ControllerStatus, Jog, Status, Step, StepReport
from pkm_interfaces.srv import Enqueue, SetOverride
from std_srvs.srv import Trigger

from pkm_core.ros.frames import seconds_of
from pkm_planner.motor_trajectory import MotorTrajectory
from pkm_planner.ros.trajectories import to_message

from support.robots import robot_named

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


@pytest.fixture
def client(stack):
    stack.at_rest()
    assert stack.call("reset").success
    stack.service("queue/clear", Trigger)
    assert stack.call("queue/clear").success
    assert stack.move(HOME).status.code == Status.OK
    return stack


def pause(client, seconds):
    end = time.monotonic() + seconds
    client.until(lambda: time.monotonic() > end)


def test_any_order_of_requests(client):
    robot, statuses, goals = robot_named("r4"), [], []
    client.node.create_subscription(ControllerStatus, "controller_status", statuses.append, 100)
    client.until(lambda: statuses)
    moved, steps, reports, jogs = set(), {}, [], []
    client.node.create_subscription(StepReport, "queue/reports", reports.append, 1000)
    jog = client.node.create_publisher(Jog, "jog/command", 1)
    client.until(jog.get_subscription_count)
    client.service("queue/enqueue", Enqueue)
    for name in ("pause", "resume", "clear"):
        client.service(f"queue/{name}", Trigger)
    client.service("queue/set_override", SetOverride)

    openings = itertools.cycle([lambda r: r.enqueue(3), lambda r: r.move(0), lambda r: r.jog()])

    class Requests(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.checked = len(statuses)
            client.call("reset")
            client.call("queue/clear")
            # The other requests get each kind of motion to interfere with.
            next(openings)(self)
            pause(client, 0.15)

        def next_target(self):
            """No two goals share a target, so the controller's status tells whose move it runs."""
            angle = len(goals) + len(steps)
            return HOME + 0.05 * np.array([np.cos(angle), np.sin(angle), 0])

        def send(self, name, goal, **fields):
            sent, handle = time.time(), client.begin(name, **fields)
            goals.append(each := Goal(goal, handle, handle.get_result_async(), sent))
            each.outcome.add_done_callback(
                lambda _: setattr(each, "ended", min(each.ended, time.time()))
            )

        def end_all(self, service, **fields):
            assert client.call(service, **fields).success
            for goal in (*goals, *steps.values(), *jogs):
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

        @rule(count=st.sampled_from([1, 3]))
        def enqueue(self, count):
            for _ in range(count):
                target, sent = self.next_target(), time.time()
                step = Step(target=target.tolist(), duration=0.25, zone=0.02)
                for number in client.call("queue/enqueue", steps=[step]).ids:
                    steps[number] = Goal(target, None, None, sent)

        @rule(order=st.sampled_from(["pause", "resume", "clear"]))
        def order(self, order):
            client.call(f"queue/{order}")
            for step in steps.values() if order == "clear" else ():
                step.ended = min(step.ended, time.time())

        @rule(share=st.sampled_from([0.5, 1.0]))
        def override(self, share):
            assert client.call("queue/set_override", override=share).status.code == Status.OK

        @rule()
        def jog(self):
            """Only jogs leave the plane of the other targets."""
            jogs.append(stream := Goal(None, None, None, time.time()))
            for velocity in ([], [0.0, 0.0, 0.03], [0.0, 0.0, 0.03]):
                jog.publish(Jog(velocity=velocity))
                pause(client, 0.04)
            stream.ended = time.time() + 1.0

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
                    moved.add(self.mover(status, now))
                elif status.state != "braking":
                    assert np.abs(status.motors.velocity).max() < 0.05
            self.checked = len(statuses)

        def mover(self, status, now):
            """Find whose motion this is. A pause or a jog ends short of any target."""
            for kind, each in (("goal", goals), ("step", steps.values())):
                for goal in each:
                    if (
                        abs(goal.target - status.target).max() < 1e-6
                        and goal.sent < now < goal.ended
                    ):
                        return kind, tuple(goal.target)
            live = {
                kind: any(goal.sent < now < goal.ended for goal in each)
                for kind, each in (("jog", jogs), ("pause", steps.values()))
            }
            assert live["jog"] or live["pause"], f"nothing asked for a move to {status.target}"
            return ("jog" if live["jog"] else "pause",)

        def teardown(self):
            client.call("queue/resume")
            client.until(lambda: {r.id for r in reports if r.state != "started"} >= steps.keys())
            for step in steps.values():
                step.ended = min(step.ended, time.time())
            client.until(lambda: all(goal.outcome.done() for goal in goals))
            pause(client, 0.1)
            self.motion_has_a_live_goal()

    options = settings(max_examples=16, stateful_step_count=20, phases=[Phase.generate])
    run_state_machine_as_test(Requests, settings=options)
    codes = {goal.outcome.result().result.status.code for goal in goals}
    assert len(moved) > 3
    assert {"goal", "step", "jog"} <= {kind for kind, *_ in moved}
    assert {"done", "cleared"} <= {report.state for report in reports}
    assert Status.INTERNAL not in {report.status.code for report in reports}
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
