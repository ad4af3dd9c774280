import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_dynamics import energy
from pkm_kinematics import InputError, PkmError, UnreachableError
from pkm_planner import Path, ZetaPlanner, optimize_delta, plan_move, plan_path

from support.robots import SINGULAR_MOVE, dynamics_of, robot_named

RAILED = ["prrr_2rrr", "2prrr_rrr", "3prrr"]


@pytest.mark.parametrize("name", RAILED)
def test_the_zeta_law_raises_the_margin_and_comes_to_rest(name):
    robot, pose = robot_named(name), (0.04, 0, -0.6)
    planner = ZetaPlanner(robot)
    rails = [planner.step(pose, 0.002) for _ in range(1500)]
    assert robot.singularity(pose, rails[-1]).margin > robot.singularity(pose).margin + 0.05
    assert abs(planner.velocity).max() < 0.01


def test_offline_equals_online():
    robot, time = robot_named("3prrr"), np.linspace(0, 0.3, 61)
    poses, online = np.linspace(*SINGULAR_MOVE, 61), ZetaPlanner(robot)
    steps = [online.step(pose, 0.005) for pose in poses[:-1]]
    assert_allclose(ZetaPlanner(robot).run(time, poses)[1:], steps, atol=1e-9)


def test_a_users_phi_leads_the_rails():
    wanted = np.array([0.1, -0.05, 0.02])
    planner = ZetaPlanner(
        robot_named("3prrr"), phi=lambda _, z: -4 * ((z - wanted) ** 2).sum(axis=1)
    )
    assert_allclose([planner.step((0, 0, 0), 0.002) for _ in range(1000)][-1], wanted, atol=1e-6)


@pytest.mark.parametrize("period", [0.001, 0.5])
def test_the_end_dampers_keep_the_stroke_and_the_speed(period):
    planner = ZetaPlanner(robot_named("3prrr"), phi=lambda _, rails: 1e3 * rails.sum(axis=1))
    rails = np.array([planner.step((0, 0, 0), period) for _ in range(1000)])
    assert 0.24 < rails.max() <= 0.2492
    assert np.diff(rails, axis=0).max() / period <= 2.5


def test_the_3prrr_takes_santoss_move_with_a_margin_above_0_4():
    plan = plan_move(dynamics_of("3prrr"), *SINGULAR_MOVE, 0.3)
    assert plan.duration == pytest.approx(0.3)
    assert plan.resample(1e-4).margin.min() > 0.4


def test_each_objective_is_best_at_its_own_measure():
    dynamics = dynamics_of("3prrr")
    margin, effort, thrift = (
        plan_move(
            dynamics, *SINGULAR_MOVE, 0.4, planner="look_ahead", objective=o, preposition=False
        )
        for o in ("margin", "effort", "energy")
    )
    others = abs(margin.effort), abs(thrift.effort)
    limits = dynamics.robot.effort_limits
    assert margin.margin.min() > max(effort.margin.min(), thrift.margin.min())
    assert (abs(effort.effort) / limits).max() < min((each / limits).max() for each in others)
    assert thrift.energy() < min(margin.energy(), effort.energy())


def test_rails_move_beforehand_where_they_would_be_late():
    dynamics = dynamics_of("3prrr", max_rail_speed=0.1)
    for late in ({"planner": "zeta"}, {"planner": "look_ahead", "preposition": False}):
        with pytest.raises(PkmError, match=r"singularity|m/s"):
            plan_move(dynamics, *SINGULAR_MOVE, 0.2, **late)
    plan = plan_move(dynamics, *SINGULAR_MOVE, 0.2)
    assert_allclose(plan.at(plan.duration - 0.2).pose[0], SINGULAR_MOVE[0], atol=1e-9)
    assert abs(plan.joint_velocity[:, 3:]).max() <= 0.1


def test_rails_stay_still_where_that_is_safe():
    assert not plan_move(dynamics_of("3prrr"), (0, 0, 0), (0.02, 0, 0.1), 0.3).redundancy.any()


def brute_force(dynamics, path, choices, measure):
    """Price fixed rails and yaws directly, with a quintic of its own."""
    robot, phase = dynamics.robot, np.linspace(0, 1, 201)[:, None]
    shape = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    start, goal = path.waypoints
    side, least = np.sign(np.linalg.det(robot.velocity_matrices(start)[0])), np.inf
    for *rails, yaw in choices:
        u = np.hstack([start + shape(phase) * (goal - start), np.tile(rails, (201, 1))])
        u[:, 2] = yaw
        found, valid = robot.singularity(u, return_valid=True)
        if not valid.all() or found.margin.min() < 0.05:
            continue
        if (np.sign(np.linalg.det(robot.velocity_matrices(u)[0])) == side).all():
            rate, change = (shape.deriv(k)(phase) * (goal - start) for k in (1, 2))
            effort, speed = (
                dynamics.torques(u, rate, change),
                robot.jacobian(u)[..., :3] @ rate[..., None],
            )
            least = min(least, energy(phase[:, 0], effort, speed[..., 0], measure))
    return least


@pytest.mark.parametrize(
    ("name", "count", "angles", "measure"),
    [
        ("prrr_2rrr", 601, None, "absolute"),
        ("prrr_2rrr", 601, None, "copper_loss"),
        ("prrr_2rrr", 61, (0, 1), "non_regenerative"),
        ("2prrr_rrr", 49, None, "absolute"),
        ("3prrr", 14, None, "absolute"),
    ],
)
def test_the_delta_optimizer_is_never_worse_than_a_fine_sweep(name, count, angles, measure):
    dynamics = dynamics_of(name, parameters="ruiz", skip_checks="self_collision")
    path = Path([(-0.1, -0.05, 0.3), (0.1, 0.08, 0.3)])
    found = optimize_delta(dynamics, path, 1.0, angles=angles, measure=measure)
    axes = [np.linspace(-0.3, 0.3, count)] * len(dynamics.robot.redundant_motors)
    choices = itertools.product(*axes, np.linspace(*angles, 41) if angles else [0.3])
    assert found.energy <= brute_force(dynamics, path, choices, measure) * (1 + 1e-9)
    assert found.energy == pytest.approx(found.plan.energy(measure))
    assert found.setup_energy > 0


def test_the_delta_optimizer_rejects_what_the_planner_would():
    dynamics, path = dynamics_of("prrr_2rrr"), Path([(-0.1, 0, 0), (0.08, 0, -0.7)])
    found = optimize_delta(dynamics, path, 0.5)
    assert {"", "singularity"} <= set(found.rejections)
    assert (np.isinf(found.energies) == (found.rejections != "")).all()
    assert (
        plan_path(dynamics, path, 0.5, redundancy=found.delta, planner="still").margin.min() >= 0.05
    )
    with pytest.raises(UnreachableError, match="rejected: 61 for reach"):
        optimize_delta(dynamics, Path([(0, 0, 0), (1, 0, 0)]), 0.5)
    with pytest.raises(InputError, match="no rails"):
        optimize_delta(dynamics_of("3rrr"), path, 0.5)
