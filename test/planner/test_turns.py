import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.admission import admit
from pkm_control.simulation import Simulation
from pkm_dynamics import Dynamics
from pkm_kinematics import LimitError, load
from pkm_planner import Path, plan_move, plan_path, plan_task
from pkm_planner.motor_trajectory import MotorTrajectory

from support.mechanisms import coaxial_wrist, five_bar

TURN = 2 * np.pi
LAP = [(0, 0.3), (-0.3, 0), (0, -0.3), (0.3, 0), (0, 0.3)]


@pytest.fixture(scope="module")
def dynamics(tmp_path_factory):
    return Dynamics(load(five_bar(tmp_path_factory.mktemp("five_bar"))))


def test_a_lap_round_the_base_is_continuous_and_changes_no_later_answer(dynamics, tmp_path):
    task, robot = tmp_path / "lap.yaml", dynamics.robot
    task.write_text(f"version: 1\nmoves: [{{waypoints: {[*map(list, LAP[1:])]}, duration: 6}}]")
    before, plan = robot.inverse_kinematics((0.3, 0)), plan_task(dynamics, task)
    assert_allclose(plan.joints[[0, -1]], [(0.7135, -0.7135), (6.9967, 5.5696)], atol=1e-4)
    assert abs(np.diff(plan.joints, axis=0)).max() < 0.03
    assert_allclose([before, robot.inverse_kinematics((0.3, 0))], [(-0.8835, -2.8048)] * 2, 1e-4)


@pytest.mark.parametrize("gear", [0, 3.5])
def test_every_form_of_a_plan_keeps_its_turns(gear, tmp_path):
    dynamics, turn = Dynamics(load(five_bar(tmp_path, gear=gear))), TURN * (gear or 1)
    plan = plan_path(dynamics, Path(LAP), 6)
    start = plan.joints[0]
    assert_allclose(plan.at(plan.time[::-97]).joints, plan.joints[::-97])
    assert_allclose(plan.at(99).at([6, -1]).joints, [start + turn, start])
    assert_allclose(plan.then(plan).slowed(2).joints[-1], start + 2 * turn)
    second = plan_path(dynamics, Path(LAP), 6, guess=plan.joints[-1])
    assert_allclose(second.slowed(2).joints[[0, -1]], [start + turn, start + 2 * turn])


def test_a_lap_that_winds_a_motor_past_its_limit_is_refused(dynamics, tmp_path):
    limited = Dynamics(load(five_bar(tmp_path, 'lower="-6.5" upper="6.5"')))
    with pytest.raises(LimitError, match=r"at t = .* the path puts link_1_joint at 6\.997"):
        plan_path(limited, Path(LAP), 6)
    plan = plan_path(limited, Path(LAP), 6, guess=(-5.5, -0.7))
    assert_allclose(plan.joints[-1], (0.7135, 5.5696), atol=1e-4)
    outside = plan_path(dynamics, Path(LAP), 6)
    with pytest.raises(LimitError, match=r"link_1_joint at 6\.997"):
        admit(limited, np.array(LAP[0]), 1.0, MotorTrajectory(outside.time, outside.joints))


def test_a_coaxial_wrist_plans_a_yaw_of_nine_radians(tmp_path):
    dynamics = Dynamics(load(coaxial_wrist(tmp_path)))
    plan = plan_move(dynamics, (0, 0, 0), (0, 0, 9), 3)
    assert_allclose(plan.joints, plan.pose[:, [2, 2, 2]], atol=1e-9)
    admitted = admit(dynamics, np.zeros(3), 1.0, MotorTrajectory(plan.time, plan.joints))
    assert_allclose(admitted.u[-1], (0, 0, 9), atol=1e-8)


@pytest.mark.slow
def test_the_servo_runs_laps_and_holds_where_they_leave_it(dynamics):
    simulation, lap = Simulation(dynamics), plan_path(dynamics, Path(LAP, 0.1), 1.5)
    for _ in range(2):
        assert simulation.run(lap).error.max() < 1e-3
    simulation.servo.disable()
    simulation.servo.enable()
    simulation.go_to(np.array([0.0, 0.32]))
    expected = dynamics.robot.inverse_kinematics((0, 0.32)) + 2 * TURN
    assert_allclose(simulation.plant.position, expected, atol=1e-3)
