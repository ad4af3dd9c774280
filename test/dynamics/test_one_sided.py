"""Cables only pull: in distribution, capability, timing, admission and control."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize

from pkm_control.admission import admit
from pkm_control.plant import Plant
from pkm_control.reference import Reference
from pkm_control.simulation import Simulation
from pkm_core.errors import LimitError
from pkm_design.forces import FORCE_METHODS, force_capability
from pkm_dynamics import Dynamics
from pkm_kinematics import load
from pkm_planner import plan_move
from pkm_planner.motor_trajectory import MotorTrajectory

from support.rated import CABLES, cables

REST = (0, 0)
ANCHORS, WEIGHT = np.array([[-0.8, 0.6], [0.8, 0.6], [0, -1]]), np.array([0, 9.81])


def pulls(pose):
    """The cables' directions as columns, from the drawing alone."""
    spans = ANCHORS - pose
    return (spans / np.linalg.norm(spans, axis=1, keepdims=True)).T


@pytest.mark.parametrize("distribution", ["min_norm", "weighted", "min_peak", "within_limits"])
def test_no_distribution_makes_a_cable_push(distribution):
    found = [cables(least).torques(REST, REST, REST, distribution) for least in (0, 1)]
    assert_allclose(found, [[9.81 / 1.2] * 2 + [0], [10.81 / 1.2] * 2 + [1]], atol=1e-7)


def test_switched_off_the_cables_push_again():
    dynamics = cables(skip_checks="effort_bounds")
    expected = Dynamics(load(CABLES)).torques(REST, REST, REST, "within_limits")
    assert_allclose(dynamics.torques(REST, REST, REST, "within_limits"), expected)
    assert expected[2] < -5


def test_distributions_agree_with_optimisers(random):
    dynamics, poses = cables(1), random.uniform(-0.25, 0.25, (20, 2))
    wanted = random.uniform(-90, 90, (20, 2))
    found, valid = dynamics.torques(poses, REST, wanted, "within_limits", return_valid=True)
    peaks = dynamics.torques(poses, REST, wanted, "min_peak").max(axis=1)
    assert 0 < valid.sum() < 20
    for pose, force, efforts, fits, peak in zip(
        poses, wanted + WEIGHT, found, valid, peaks, strict=True
    ):
        a = pulls(pose)
        below_peak, balance = np.c_[np.eye(3), -np.ones(3)], np.c_[a, np.zeros(2)]
        least = linprog([0, 0, 0, 1], below_peak, np.zeros(3), balance, force, (1, None))
        assert peak == pytest.approx(least.fun, rel=1e-5)  # `pulls` omits 1e-6 kg m²
        assert fits == (least.fun <= 100)
        if fits:
            balanced = {"type": "eq", "fun": lambda t, a=a, force=force: a @ t - force}
            best = minimize(
                lambda t: t @ t / 1e3, least.x[:3], bounds=[(1, 100)] * 3, constraints=balanced
            )
            assert_allclose(efforts, best.x, atol=1e-3)


def test_capability_agrees_with_a_linear_program(random):
    dynamics, pose = cables(1), np.array([0.1, -0.1])
    polytope = dynamics.force_polytope(pose)
    for angle in random.uniform(0, 7, 5):
        unit = np.array([np.cos(angle), np.sin(angle)])
        bounds = [(1, 100)] * 3 + [(0, None)]
        most = -linprog([0, 0, 0, -1], None, None, np.c_[pulls(pose), -unit], WEIGHT, bounds).fun
        assert dynamics.max_force(pose, unit) == pytest.approx(most, rel=1e-6)
        support = -linprog(-unit @ pulls(pose), bounds=(1, 100)).fun - unit @ WEIGHT
        assert (polytope.vertices @ unit).max() == pytest.approx(support, rel=1e-6)
    assert dynamics.isotropic_acceleration(pose) == pytest.approx(polytope.offsets.min(), rel=1e-5)
    farthest = np.linalg.norm(polytope.vertices, axis=1).max()
    assert dynamics.best_acceleration(pose) == pytest.approx(farthest, rel=1e-5)
    # Without the lower cable, only its weight pulls the load down.
    falling = dynamics.max_force(REST, (0, -1), failed="lower_cable")
    assert falling == pytest.approx(9.81 - 2 * 0.6)


def test_the_design_tools_methods_keep_the_bounds():
    scaled, shifted, exact = (
        force_capability(cables(1), (0.1, -0.1), (1, 0), method) for method in FORCE_METHODS
    )
    assert 0 <= scaled < exact == pytest.approx(shifted)


def test_the_fastest_move_pulls_as_hard_as_a_linear_program_allows():
    plan = plan_move(cables(1), (-0.1, 0), (0.1, 0))
    assert 1 - 1e-7 <= plan.effort.min() <= plan.effort.max() <= 100 + 1e-6
    a, bounds = np.c_[pulls(plan.pose[0]), [-1, 0]], [(1, 100)] * 3 + [(0, None)]
    most = -linprog([0, 0, 0, -1], None, None, a, WEIGHT, bounds).fun
    assert plan.acceleration[0, 0] == pytest.approx(most, rel=5e-3)
    for pose, change, efforts in zip(plan.pose, plan.acceleration, plan.effort, strict=True):
        assert_allclose(pulls(pose) @ efforts, change + WEIGHT, atol=1e-3)


def test_a_move_that_needs_a_push_is_refused():
    with pytest.raises(
        LimitError, match=r"at t = .* s: \w+_cable needs -.* under its lower limit of 0"
    ):
        plan_move(cables(), (0.42, -0.22), (0.42, -0.26), 0.08)


def test_admission_keeps_cables_taut_whatever_efforts_are_sent():
    plan = plan_move(Dynamics(load(CABLES)), REST, (0.1, 0), 0.5).resample(0.01)
    assert plan.effort.min() < -5
    sent = MotorTrajectory(plan.time, plan.joints, plan.joint_velocity, None, plan.effort)
    assert admit(cables(1), np.zeros(2), 1.0, sent).effort.min() >= 1


def test_the_plant_has_cables_that_cannot_push():
    plant = Plant(cables(1).robot)
    plant.brake(False)
    plant.step(np.full(3, -50.0), 200)
    assert plant.tool[2] == pytest.approx(-9.81 * plant.data.time**2 / 2, rel=0.02)


def test_the_loop_tracks_a_heavier_load_without_pushing():
    plan = plan_move(cables(1), REST, (0.05, -0.05), 0.15)
    run = Simulation(cables(1), mass_error=0.1).run(plan)
    assert run.effort.min() >= 1
    assert run.error.max() < 2e-4


def test_a_stop_pulls_the_load_to_rest():
    plan = plan_move(cables(1), (0, -0.2), (0, 0.2), 1.0)
    braked = Reference.of(cables(1), plan).braked(0.4, cables(1).robot.effort_limits)
    assert braked.duration < 0.65
    assert braked.effort.min() >= 1
    assert braked.effort[:, 2].max() > 1.01
