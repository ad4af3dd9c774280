"""The control loop and its safety layer, on the plant."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_bringup import DriveError, Feedback
from pkm_control.monitor import Fault, Monitor
from pkm_control.reference import Reference
from pkm_control.simulation import Simulation
from pkm_kinematics import PkmError
from pkm_planner import plan_move

from support.robots import SINGULAR_MOVE, dynamics_of, robot_named

GOAL = (0.2, 0.1, -0.5)


class Bench(Simulation):
    """A robot that has run part of a move. `tamper` may change each measurement."""

    def __init__(self, name="r4", goal=GOAL, share=0.3, arguments=None, **options):
        self.dynamics = dynamics_of(name, **arguments or {})
        super().__init__(self.dynamics)
        exchange, self.tamper, self.efforts = self.servo.drive.exchange, lambda feedback: None, []

        def tampered(command):
            feedback = exchange(command)
            self.tamper(feedback)
            self.efforts.append(feedback.effort)
            return feedback

        self.servo.drive.exchange = tampered
        self.plan = plan_move(
            self.dynamics, self.dynamics.robot.home, goal, **options or {"duration": 0.3}
        )
        self.move = self.servo.start(Reference.of(self.dynamics, self.plan))
        self.wait(share * self.plan.duration)

    def wait(self, seconds):
        for _ in range(round(seconds / self.servo.drive.period)):
            self.servo.step()

    def assert_stops_and_recovers(self, fault, cause, repair=lambda: None):
        self.wait(0.8)
        assert (self.servo.state, self.servo.fault.name) == ("fault", fault)
        assert cause in self.servo.fault.message
        assert self.move.done
        assert abs(self.plant.velocity).max() < 1e-3
        with pytest.raises(PkmError, match="call reset"):
            self.servo.require_ready()
        self.tamper = lambda feedback: None
        repair()
        self.servo.reset()
        self.servo.enable()
        self.go_to(self.dynamics.robot.solver.home)
        assert_allclose(self.plant.position, self.plan.joints[0], atol=1e-5)


@pytest.mark.parametrize("share", [0.1, 0.45, 0.8])
@pytest.mark.parametrize(
    "options", [{"duration": 0.3}, {"profile": "smooth", "effort_scale": 0.85}]
)
def test_braking_stays_on_the_path_and_within_the_limits(share, options):
    bench = Bench(share=share, **options)
    bench.servo.brake()
    home, strays = bench.plan.pose[0], []
    heading = (GOAL - home) / np.linalg.norm(GOAL - home)
    while not bench.move.done:
        bench.servo.step()
        strays.append(np.linalg.norm(np.cross(bench.plant.tool - home, heading)))
    assert max(strays) < 1e-4
    assert np.abs(bench.efforts).max() < 127
    assert bench.servo.state == "holding"
    bench.wait(0.05)
    assert_allclose(bench.plant.tool, bench.servo.target, atol=1e-5)
    assert (GOAL - bench.plant.tool) @ heading > (0.05 if share < 0.2 else -1e-5)


def test_a_stop_brakes_and_latches():
    bench = Bench()
    bench.servo.trip(Fault("stop", "asked for"))
    bench.assert_stops_and_recovers("stop", "asked for")


@pytest.mark.parametrize(("name", "goal"), [("r4", GOAL), ("delta3", (0.2, 0.1, -0.6))])
def test_a_frozen_encoder_is_named(name, goal):
    bench = Bench(name, goal)
    last = bench.plant.position[1]

    def freeze(feedback):
        feedback.position[1], feedback.velocity[1] = last, 0

    bench.tamper = freeze
    bench.wait(0.3)
    assert np.linalg.norm(bench.plant.tool - bench.plan.at(0.09).pose[0]) < 0.03
    bench.assert_stops_and_recovers("frozen_encoder", "motor_2")


def test_a_slipped_encoder_is_a_disagreement():
    bench = Bench()
    bench.tamper = lambda feedback: feedback.position.__iadd__([0, 0, 0.06, 0])
    bench.assert_stops_and_recovers("encoder_disagreement", "disagree by")


def test_nan_is_never_acted_on():
    bench = Bench()
    bench.tamper = lambda feedback: feedback.velocity.fill(np.nan)
    bench.assert_stops_and_recovers("invalid_state", "NaN")
    assert np.isfinite(bench.efforts).all()


def test_a_drives_own_fault_is_passed_on():
    def fail(_):
        raise DriveError("overheated")

    bench = Bench()
    bench.tamper = fail
    bench.assert_stops_and_recovers("drive_fault", "overheated")


def test_a_blocked_plate_is_a_following_error():
    bench = Bench()
    plate, wall = bench.plant.model.body("plate").id, bench.plant.tool

    def push_back(_):
        speed = bench.dynamics.robot.jacobian(bench.plant.tool)
        speed = np.linalg.lstsq(speed, bench.plant.velocity, rcond=None)[0]
        bench.plant.data.xfrc_applied[plate, :3] = 2e6 * (wall - bench.plant.tool) - 1e3 * speed

    bench.tamper = push_back
    bench.assert_stops_and_recovers(
        "following_error", "is the robot blocked?", lambda: bench.plant.data.xfrc_applied.fill(0)
    )


def test_an_effort_over_its_limit_is_a_fault():
    bench = Bench()
    bench.tamper = lambda feedback: setattr(feedback, "effort", np.array([0, 0, 0, 150.0]))
    bench.assert_stops_and_recovers("effort_limit", "motor_4 needs 150 N m")


def test_too_much_speed_is_a_fault():
    bench = Bench(share=0)
    bench.servo.monitor.speed = 0.02
    bench.assert_stops_and_recovers(
        "speed_limit", "rad/s", lambda: setattr(bench.servo.monitor, "speed", 1)
    )


def test_a_rail_pushed_past_its_range_is_a_fault_and_is_drawn_back():
    bench = Bench("3prrr", (0, 0, 0, 0.249, 0, 0), 1.2, duration=1)
    rail = bench.plant.model.joint("rail_1").dofadr[0]
    bench.plant.data.qvel[rail] = 1.5
    bench.wait(0.002)
    assert bench.servo.fault.name == "position_limit"
    bench.servo.trip(Fault("drive_fault", "power lost"))
    bench.wait(0.2)
    assert bench.plant.position[3] > 0.2492
    bench.servo.reset()
    bench.servo.enable()
    bench.go_to(np.zeros(6))
    assert_allclose(bench.plant.position, bench.plan.joints[0], atol=1e-5)


def test_nearing_a_singularity_is_a_fault_that_the_robot_can_back_out_of():
    robot, line = dynamics_of("3rrr").robot, np.linspace(0, 1, 2000)[:, None] * SINGULAR_MOVE[1]
    near = line[(robot.singularity(line).margin < 0.012).argmax()]
    bench = Bench("3rrr", near, 1.1, duration=1, min_margin=0.01)
    assert (bench.servo.fault.name, bench.move.done) == ("singularity", True)
    assert abs(bench.plant.velocity).max() < 1e-3
    bench.servo.reset()
    bench.run(plan_move(bench.dynamics, bench.servo.target, robot.home, 1, min_margin=0.01))
    assert bench.servo.state == "holding"


def test_after_a_hard_fault_the_target_is_where_the_robot_came_to_rest():
    bench = Bench(share=0.5)
    bench.servo.trip(Fault("drive_fault", "power lost"))
    while not bench.move.done:
        bench.servo.step()
    assert np.linalg.norm(bench.servo.target - GOAL) > 0.05
    assert_allclose(bench.servo.target, bench.plant.tool, atol=1e-5)


@pytest.mark.parametrize(("late", "fault"), [(0.03, None), (0.06, "following_error")])
def test_a_late_reading_at_the_start_of_a_move_is_allowed_its_jitter(late, fault):
    robot = robot_named("delta3")
    monitor, home = Monitor(robot, jitter=0.04), robot.inverse_kinematics(robot.home)
    rest = np.zeros(3)
    for time in np.arange(0, late + 1e-9, 0.01):
        feedback = Feedback(time, home, rest, rest)
        found = monitor.check(feedback, home - 5 * time, rest, np.zeros((3, 3)), robot.home)
    assert (found and found.name) == fault
