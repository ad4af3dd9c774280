"""Jogging on the MuJoCo plant."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pkm_control.jog_profiles import JogLimits, stream_profile
from pkm_control.jogging import JogCommand
from pkm_control.monitor import Fault
from pkm_core.errors import (
    InputError,
    LimitError,
    NotReadyError,
    SingularityError,
    UnreachableError,
)
from pkm_kinematics import Obstacle, Scene
from pkm_planner.profiles import Jet

from support.lockstep import Lockstep
from support.robots import STEWART, dynamics_of


def differences(cell, order, stride=16):
    times, tool, _ = cell.trace()
    found = np.diff(tool[::stride], order, axis=0) / (times[stride] - times[0]) ** order
    return np.linalg.norm(found, axis=1)


def test_a_stream_is_followed_within_the_jerk_limit_and_the_robot_stops_when_it_does():
    cell = Lockstep(dynamics_of("r4"))
    limits = cell.jogger.limits
    for velocity in ((0.4, 0, 0), (-0.3, 0.2, 0), (0, -0.3, -0.1)):
        assert cell.jog(JogCommand(velocity), 0.2) is None
        times, tool, _ = cell.trace(cell.time - 0.01)
        assert_allclose((tool[-1] - tool[0]) / (times[-1] - times[0]), velocity, atol=2e-3)
    cell.run_plant(limits.timeout + 0.1)
    assert (cell.servo.state, differences(cell, 1)[-1] < 1e-4) == ("holding", True)
    assert differences(cell, 2).max() < 1.02 * limits.acceleration
    assert differences(cell, 3).max() < 1.05 * limits.jerk


def test_a_moving_target_is_followed_and_reached():
    cell = Lockstep(dynamics_of("r4"))
    for angle in np.linspace(0, np.pi, 40):
        target = np.array([0.15 * np.cos(angle), 0.1 * np.sin(angle), -0.48])
        cell.jog(JogCommand(target, is_position=True), 0.01)
    assert np.linalg.norm(cell.plant.tool - target) < 0.08
    cell.jog(JogCommand(target, is_position=True), 0.4)
    assert_allclose(cell.plant.tool, target, atol=1e-5)
    assert differences(cell, 1).max() < 1.3 * cell.jogger.limits.speed


@pytest.mark.parametrize(
    ("name", "velocity"),
    [("r4", (0, 0, -1)), ("r4", (1, 0.3, 0)), ("3rrr", (0, 0, -4)), (STEWART, (0, 0, 1, 0, 0, 0))],
)
def test_a_jog_slows_before_a_limit_and_can_leave_it(name, velocity):
    cell = Lockstep(dynamics_of(name))
    robot, velocity = cell.dynamics.robot, np.array(velocity, float)
    cause = cell.jog(JogCommand(velocity), 2.0, period=0.05)
    assert isinstance(cause, (LimitError, SingularityError, UnreachableError))
    assert cell.servo.fault is None
    assert abs(cell.plant.velocity * robot.solver.levers).max() < 0.1 * cell.jogger.limits.speed
    at_limit = cell.servo.target
    assert robot.singularity(at_limit).margin >= 0.05
    assert cell.jog(JogCommand(-0.2 * velocity), 0.2) is None
    assert (cell.servo.coordinates - at_limit) @ velocity < -0.005


@pytest.mark.parametrize("name", ["delta3", "3prrr", "r4"])
def test_one_motor_moves_and_the_others_stay_unless_they_are_spare(name):
    cell = Lockstep(dynamics_of(name))
    motor, before = cell.dynamics.robot.motors[0], cell.plant.position
    cell.jog(JogCommand([0.4], motors=[motor]), 0.2)
    assert cell.plant.velocity[0] == pytest.approx(0.4, abs=2e-3)
    cell.jog(JogCommand([before[0] + 0.15], True, [motor]), 0.4)
    moved = cell.plant.position - before
    assert moved[0] == pytest.approx(0.15, abs=1e-4)
    assert abs(moved[1:]).max() < (0.06 if name == "r4" else 1e-5)
    assert cell.servo.monitor.disagreement < 1e-6


def test_a_jog_stops_short_of_an_obstacle():
    wall = Obstacle("wall", "box", (0.002, 0.2, 0.06), (0.15, 0, -0.5))
    cell = Lockstep(dynamics_of("r4").in_scene(Scene([wall])))
    assert "wall" in str(cell.jog(JogCommand((0.6, 0, 0)), 1.0, period=0.04))
    assert 0.002 < cell.dynamics.robot.clearance(cell.plant.tool).distance < 0.01


def test_a_stream_that_a_stop_ended_does_not_start_again_at_the_reset():
    cell, command = Lockstep(dynamics_of("r4")), JogCommand((0.1, 0, 0))
    cell.jogger.follow(cell.dynamics, command, 1.0, cell.jogger.hear())
    cell.servo.trip(Fault("stop", "asked"))
    cell.run_plant(0.1)
    cell.servo.reset()
    with pytest.raises(NotReadyError, match="ended this stream"):
        cell.jogger.follow(cell.dynamics, command, 1.0, cell.jogger.hear())
    cell.jogger.follow(cell.dynamics, JogCommand(), 1.0, cell.jogger.hear())
    cell.jogger.follow(cell.dynamics, command, 1.0, cell.jogger.hear())
    assert cell.servo.state == "moving"


@pytest.mark.parametrize(
    "command",
    [
        JogCommand((1, 0)),
        JogCommand((np.nan, 0, 0)),
        JogCommand([1], motors=["elbow"]),
        JogCommand([1, 1], motors=["motor_1", "motor_1"]),
    ],
)
def test_a_bad_command_moves_nothing(command):
    cell = Lockstep(dynamics_of("r4"))
    with pytest.raises(InputError):
        cell.jog(command, 0.1)
    assert cell.servo.state == "holding"


@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6), st.booleans())
def test_any_profile_starts_where_it_is_and_ends_at_rest_within_its_limits(values, is_position):
    limits, (velocity, acceleration, goal) = (
        JogLimits(1, 10, 300, 0.1, np.ones(2)),
        np.reshape(values, (3, 2)),
    )
    start = Jet(np.zeros(2), 0.7 * velocity, 4 * acceleration)
    profile = stream_profile(limits, start, goal, is_position)
    time = np.linspace(0, profile.times[-1], 2001)
    state = np.array(profile(time))
    assert_allclose(state[:, 0], start, atol=1e-9)
    assert_allclose(state[1:, -1], 0, atol=1e-6)
    assert np.linalg.norm(state[2], axis=1).max() < 1.05 * limits.acceleration
    assert np.linalg.norm(np.diff(state[2], axis=0), axis=1).max() < 1.05 * limits.jerk * time[1]
