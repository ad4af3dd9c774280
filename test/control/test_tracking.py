import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_bringup import simulate
from pkm_control.simulation import Simulation
from pkm_description.formats.mjcf import to_mjcf
from pkm_design.demonstration import plan_demonstration
from pkm_dynamics import Dynamics
from pkm_kinematics import SingularityError
from pkm_planner import plan_move

from support.robots import BUILT_IN, FIVE_BAR, SINGULAR_MOVE, STEWART, dynamics_of, robot_named
from support.soak import cycle_errors


def test_the_r4_makes_100_g_within_a_tenth_of_a_millimetre():
    dynamics = dynamics_of("r4")
    run = simulate(dynamics, plan_demonstration(dynamics))
    assert np.linalg.norm(run.tool[-1] - run.tool[0]) == pytest.approx(0.3, abs=1e-5)
    assert run.peak_acceleration == pytest.approx(981, rel=2e-3)
    assert run.error.max() < 1e-5
    assert abs(run.effort).max() < 127


def test_it_still_does_with_a_mass_error_and_real_encoders():
    dynamics = dynamics_of("r4")
    run = simulate(dynamics, plan_demonstration(dynamics), mass_error=0.1, encoder_bits=20)
    assert 1e-5 < run.error.max() < 1e-4


@pytest.mark.parametrize("name", [*BUILT_IN, FIVE_BAR, STEWART])
def test_the_plant_tracks_every_robots_demonstration(name):
    dynamics = dynamics_of(name, 0.1)
    run = simulate(dynamics, plan_demonstration(dynamics))
    assert np.linalg.norm(run.tool[-1] - run.tool[0]) > 0.05
    assert run.error.max() < 1e-4


def test_redundant_motors_do_not_fight_over_an_encoder_offset():
    dynamics = dynamics_of("r4")
    simulation = Simulation(dynamics)
    drive, read = simulation.servo.drive, simulation.servo.drive._read
    drive._read = lambda: read() + np.array([2e-3, 0, 0, 0])
    simulation.run(plan_move(dynamics, dynamics.robot.home, (0.1, 0.1, -0.5), 0.3), settle=0.5)
    assert simulation.servo.monitor.disagreement > 5e-5
    assert simulation.servo.monitor.internal_effort < 1e-6


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr", STEWART])
def test_the_mjcf_starts_closed_at_home(name):
    robot = robot_named(name)
    model = mujoco.MjModel.from_xml_string(to_mjcf(robot.solver.assembled))
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    assert abs(data.efc_pos).max() < 1e-9
    q = [data.joint(motor).qpos[0] for motor in robot.motors]
    assert_allclose(q, robot.inverse_kinematics(robot.home), atol=1e-12)


def test_repeated_cycles_do_not_drift():
    assert abs(cycle_errors(20)).max() < 5e-6


def test_a_start_that_home_does_not_lead_to_is_told_from_a_bad_plan():
    dynamics, beyond = dynamics_of("3rrr"), np.array(SINGULAR_MOVE[1])
    plan = plan_move(dynamics, beyond, beyond - (0, 0, 0.1), 0.5)
    with pytest.raises(SingularityError, match="on the way from home to the plan's start"):
        simulate(dynamics, plan)


def test_the_plant_has_the_models_gravity():
    dynamics = Dynamics(robot_named("r4"), payload=2.0, gravity=1.62)
    home = dynamics.robot.home
    held = simulate(dynamics, plan_move(dynamics, home, home, 0.2)).effort[-1]
    assert held == pytest.approx(dynamics.torques(home, 0 * home, 0 * home), rel=1e-2)
