"""Limits on the force through rods and joints."""

import mujoco
import numpy as np
import pytest

from pkm_control.admission import admit
from pkm_control.plant import Plant
from pkm_control.reference import Reference
from pkm_core.errors import RodForceError
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move
from pkm_planner.motor_trajectory import MotorTrajectory

from support.rated import slide
from support.robots import STEWART, assert_near, dynamics_of, states

ENDS = (-0.15, 0.05, -0.48), (0.15, 0, -0.45)


def largest_force(dynamics, plan):
    """By `reactions`, which shares neither its solve nor its kernel with the check."""
    rows = slice(0, None, 10)
    state = plan.pose[rows], plan.velocity[rows], plan.acceleration[rows]
    found = dynamics.reactions(*state, "within_limits")
    passive = (force for name, force in found.items() if name not in dynamics.robot.motors)
    return max(np.linalg.norm(force[:, :3], axis=1).max() for force in passive)


@pytest.mark.parametrize("name", ["r4", "i4r", "3prrr", STEWART])
def test_forces_in_a_batch_are_the_reactions(name, random):
    dynamics = Dynamics(load(name, side={"max_rod_force": 100}), 0.3)
    state, preload = states(dynamics.robot, random, 2), 3 if name == "r4" else None
    joints, expected = dynamics.joint_forces, dynamics.reactions(*state, preload=preload)
    found = joints(*state, dynamics.torques(*state, preload=preload))
    assert_near(found, np.stack([expected[name][:, :3] for name in joints.names], axis=1), 1e-6)


def test_forces_are_mujocos_constraint_forces():
    dynamics = dynamics_of("r4", max_rod_force=300)
    robot, wanted = dynamics.robot, np.array([[200.0, -100, 50]])
    efforts = dynamics.torques(robot.home, 0 * wanted, wanted, preload=5)
    plant = Plant(robot)
    plant.brake(False)
    plant.data.ctrl[:] = efforts[0]
    mujoco.mj_forward(plant.model, plant.data)
    loops = [loop.name for loop in robot.description.loops]
    theirs = np.linalg.norm(plant.data.efc_force[: 3 * len(loops)].reshape(-1, 3), axis=1)
    joints = dynamics.joint_forces
    ours = np.linalg.norm(joints(robot.home[None], 0 * wanted, wanted, efforts)[0], axis=1)
    assert_near(ours[[joints.names.index(name) for name in loops]], theirs, 1e-2)


def test_a_joint_limit_gives_the_time_of_its_formula(tmp_path):
    dynamics = slide(tmp_path, {"max_joint_force": {"drive": 50}})
    acceleration = np.sqrt(50**2 - (2 * 9.81) ** 2) / 2
    assert plan_move(dynamics, [0], [1]).duration == pytest.approx(2 / acceleration**0.5, rel=1e-3)
    with pytest.raises(RodForceError, match=r"cannot hold .* drive carries 19.62 N, 9.62 over"):
        plan_move(slide(tmp_path, {"max_joint_force": {"drive": 10}}), [0], [1])


@pytest.mark.parametrize("profile", ["optimal", "quintic", "smooth"])
def test_the_fastest_move_loads_a_rod_to_its_limit(profile):
    dynamics = dynamics_of("r4", max_rod_force=100)
    assert 95 < largest_force(dynamics, plan_move(dynamics, *ENDS, profile=profile)) <= 100.0001


def test_both_gates_refuse_a_move_that_would_pop_a_rod():
    dynamics = dynamics_of("r4", max_rod_force=100)
    plan = plan_move(dynamics_of("r4", max_rod_force=100, skip_checks="rod_force"), *ENDS, 0.06)
    message = r"at t = .* s: joint \w+ carries .* N, .* over its limit of 100"
    with pytest.raises(RodForceError, match=message):
        plan_move(dynamics, *ENDS, 0.06)
    with pytest.raises(RodForceError, match=message):
        admit(
            dynamics, plan.pose[0], 1.0, MotorTrajectory(plan.time, plan.joints, None, None, None)
        )


def test_a_stop_keeps_the_force_limit(tmp_path):
    dynamics = slide(tmp_path, {"max_joint_force": {"drive": 50}})
    plan = plan_move(dynamics, [0], [1])
    braked = Reference.of(dynamics, plan).braked(0.15, dynamics.robot.effort_limits)
    assert braked.position[-1, 0] < 0.95
    assert np.hypot(braked.effort, 2 * 9.81).max() <= 50.001
