import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_dynamics import Dynamics
from pkm_kinematics import check, load

from support.loop_peer import assert_agrees_with_pinocchio
from support.mechanisms import ball_jointed_delta, coaxial_wrist, random_mechanism
from support.robots import STEWART, assert_near, dynamics_of, slope, states


@pytest.mark.parametrize("seed", range(12))
def test_a_random_mechanism_agrees_with_pinocchio(seed, tmp_path, random):
    robot = load(random_mechanism(tmp_path, seed))
    assert_agrees_with_pinocchio(Dynamics(robot), random, spread=0.002)
    u, rate = robot.home, random.normal(size=len(robot.axes))
    assert_near(robot.jacobian(u) @ rate, slope(robot.inverse_kinematics, u, rate), 1e-5)
    assert_near(robot.jacobian_derivative(u, rate), slope(robot.jacobian, u, rate), 1e-5)


def test_a_wrist_agrees_with_pinocchio(tmp_path, random):
    assert_agrees_with_pinocchio(Dynamics(load(coaxial_wrist(tmp_path))), random, spread=0.3)


def test_idle_spins_of_lopsided_rods_agree_with_pinocchio(tmp_path, random):
    file = ball_jointed_delta(tmp_path)
    assert check(file).idle_spins == 3
    assert_agrees_with_pinocchio(Dynamics(load(file)), random, spread=0.2)


@pytest.mark.parametrize("build", [ball_jointed_delta, lambda folder: random_mechanism(folder, 3)])
def test_each_motors_joint_carries_its_torque(build, tmp_path, random):
    dynamics = Dynamics(load(build(tmp_path)))
    robot = dynamics.robot
    state = robot.home, *random.normal(size=(2, len(robot.axes)))
    wrench = random.normal(size=len(robot.axes))
    found = dynamics.reactions(*state, wrench=wrench)
    frames = robot.description.frames(robot.joint_positions(robot.home))
    torques = dict(zip(robot.motors, dynamics.torques(*state, wrench=wrench), strict=True))
    geared = {name for coupling in robot.description.couplings for name in coupling.weights}
    for joint in robot.description.movable:
        part = found[joint.name][3:] if joint.kind == "revolute" else found[joint.name][:3]
        along = part @ frames[joint.child][:3, :3] @ joint.axis
        assert joint.name in geared or along == pytest.approx(torques.get(joint.name, 0), abs=1e-6)


def test_one_state_and_a_batch_give_the_same(random):
    dynamics = dynamics_of(STEWART)
    state = states(dynamics.robot, random)
    torques = dynamics.torques(*state)
    assert_allclose([dynamics.torques(*one) for one in zip(*state, strict=True)], torques, rtol=0)
    falling = [dynamics.acceleration(*one) for one in zip(*state[:2], torques, strict=True)]
    assert_allclose(falling, state[2], atol=1e-9)
    assert np.isnan(dynamics.torques((0, 0, 9, 0, 0, 0), *state[1:], return_valid=True)[0]).all()
