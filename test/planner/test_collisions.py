"""The gate before motion, which the planner and the controller share."""

import re

import numpy as np
import pytest

from pkm_control.admission import admit
from pkm_design.demonstration import demonstration
from pkm_dynamics import Dynamics
from pkm_kinematics import (
    CollisionError,
    JointLimitError,
    LimitError,
    Obstacle,
    Scene,
    built_in_robots,
    load,
)
from pkm_planner import plan_move, plan_task
from pkm_planner.motor_trajectory import MotorTrajectory

from support.contact import referee_moves
from support.robots import EXAMPLES, ROOT, dynamics_of

HOME, LEFT, RIGHT = (0, 0, -0.48), (-0.18, 0, -0.56), (0.18, 0, -0.56)


def r4_among(*obstacles, margin=0.0):
    return dynamics_of("r4").in_scene(Scene(obstacles, margin))


def admitted(dynamics, plan):
    trajectory = MotorTrajectory(plan.time, plan.joints, plan.joint_velocity)
    return admit(dynamics, plan.pose[0], 1.0, trajectory)


def test_a_move_that_crosses_the_arms_is_refused_by_planner_and_controller():
    move, cause = (HOME, (0.4, 0.4, -0.1), 3), "arm_3 and arm_4 overlap by 22.2 mm at t = [23]"
    with pytest.raises(CollisionError, match=cause):
        plan_move(dynamics_of("r4"), *move)
    with pytest.raises(JointLimitError, match=r"at t = .* swings 53.1°, 13.1° beyond its cone"):
        plan_move(dynamics_of("r4", skip_checks="self_collision"), *move)
    plan = plan_move(dynamics_of("r4", skip_checks="self_collision ball_cones"), *move)
    with pytest.raises(CollisionError, match=cause):
        admitted(dynamics_of("r4"), plan)


def test_a_passive_joints_range_is_met_at_the_right_time():
    dynamics = Dynamics(load(ROOT / "test/kinematics/limited_elbow.urdf"))
    with pytest.raises(LimitError, match=r"left_elbow is at -0.8271, 0.5271 beyond") as refusal:
        plan_move(dynamics, (0, 0.4), (0, 0.3), 1)
    t = float(re.search(r"at t = (\S+) s:", str(refusal.value))[1])
    assert 0.4 - 0.1 * (10 * t**3 - 15 * t**4 + 6 * t**5) == pytest.approx(0.3724, abs=1e-4)
    assert plan_move(dynamics, (0, 0.4), (0, 0.38), 1).duration == 1


SQUARE = (
    [(0, -0.1, -0.01), (0, 0.1, -0.01), (0, 0.1, 0.01), (0, -0.1, 0.01)],
    [(0, 1, 2), (0, 2, 3)],
)


@pytest.mark.parametrize("x", np.linspace(-0.02, 0.02, 5))
@pytest.mark.parametrize(
    "sheet", [{"kind": "box", "size": (0.002, 0.2, 0.02)}, {"kind": "mesh", "mesh": SQUARE}]
)
def test_a_fast_thin_rod_does_not_tunnel_through_a_sheet(sheet, x):
    """The rod is under 1 mm thick, and covers 20 mm from one sample to the next."""
    rod = Obstacle("needle", "cylinder", (2e-4, 0.1), (0, 0, -0.05), held=True)
    dynamics = r4_among(rod, Obstacle("sheet", xyz=(x, 0, -0.56), **sheet))
    move = (-0.28, 0, -0.48), (0.28, 0, -0.48), 0.1
    with pytest.raises(CollisionError, match="needle hits sheet"):
        plan_move(dynamics, *move)
    plan = plan_move(dynamics_of("r4"), *move)
    assert plan.velocity.max() > 10
    with pytest.raises(CollisionError, match="needle hits sheet"):
        admitted(dynamics, plan.resample(0.002))


@pytest.mark.parametrize("gap", [1e-5, -1e-5])
def test_ten_microns_decide(gap):
    """The pebble passes under the plate, between the rods' balls."""
    pebble = Obstacle("pebble", "sphere", 1e-3, (0.0123, 0, -0.481 - 0.05 / 12 - gap))
    dynamics, move = r4_among(pebble), ((-0.12, 0, -0.48), (0.12, 0, -0.48), 0.1)
    if gap > 0:
        admitted(dynamics, plan_move(dynamics, *move))
    else:
        with pytest.raises(CollisionError, match="plate hits pebble"):
            plan_move(dynamics, *move)


def test_the_links_keep_the_scenes_margin_and_a_held_object_may_rest():
    table = Obstacle("table", "plane", xyz=(0, 0, -0.52))
    part = Obstacle("part", "box", (0.04, 0.04, 0.02), (0, 0, -0.03), held=True)
    dynamics = r4_among(table, part, margin=0.02)
    admitted(dynamics, plan_move(dynamics, HOME, (0.1, 0, -0.48), 0.3))
    with pytest.raises(CollisionError, match="part hits table"):
        plan_move(dynamics, HOME, (0, 0, -0.481), 0.3)
    with pytest.raises(CollisionError, match=r"margin, 20 mm, of table; .* are 12.3 mm apart"):
        plan_move(r4_among(table, margin=0.02), HOME, (0, 0, -0.5), 0.3)
    unchecked = Dynamics(load("r4", skip_checks="scene").in_scene(dynamics.robot.scene))
    assert plan_move(unchecked, HOME, (0, 0, -0.55), 0.3).duration == 0.3


def test_a_robot_in_a_collision_may_only_move_out_of_it():
    dynamics, up = r4_among(Obstacle("table", "plane", xyz=(0, 0, -0.483))), (0, 0, -0.45)
    with pytest.raises(CollisionError, match="at t = 0 s"):
        plan_move(dynamics, HOME, up, 0.3)
    admitted(dynamics, plan_move(dynamics, HOME, up, 0.3, escape=True))
    for goal in ((0, 0, -0.49), (0.1, 0, -0.48)):
        with pytest.raises(CollisionError):
            admitted(dynamics, plan_move(dynamics_of("r4"), HOME, goal, 0.3))


def test_a_move_goes_round_the_scene_without_stopping(tmp_path):
    dynamics = dynamics_of("r4").in_scene(EXAMPLES / "cell.yaml")
    with pytest.raises(CollisionError, match="divider"):
        plan_move(dynamics, LEFT, RIGHT, 0.5)
    plan = plan_move(dynamics, LEFT, RIGHT, 0.5, avoid=True)
    np.testing.assert_allclose(plan.pose[[0, -1]], [LEFT, RIGHT], atol=1e-12)
    assert np.linalg.norm(plan.velocity[1:-1], axis=1).min() > 0
    assert np.linalg.norm(np.diff(plan.pose, axis=0), axis=1).sum() < 1.25 * 0.36
    # By hand: while the part is over the divider, its underside is above the divider's top.
    x, y, z = plan.resample(1e-4).pose.T
    assert ((abs(x) > 0.025) | (abs(y) > 0.17) | (z - 0.025 > -0.55)).all()
    admitted(dynamics, plan)
    move = f"{{line: {list(RIGHT)}, duration: 0.5, avoid: true}}"
    (tmp_path / "task.yaml").write_text(f"version: 1\nstart: {list(LEFT)}\nmoves: [{move}]")
    np.testing.assert_array_equal(plan_task(dynamics, tmp_path / "task.yaml").pose, plan.pose)


def test_avoiding_leaves_a_clear_move_alone_and_names_a_blocked_goal():
    dynamics = dynamics_of("r4").in_scene(EXAMPLES / "cell.yaml")
    plans = [plan_move(dynamics, HOME, LEFT, 0.3, avoid=avoid) for avoid in (False, True)]
    np.testing.assert_array_equal(plans[0].pose, plans[1].pose)
    with pytest.raises(CollisionError, match=r"no path avoids .* divider"):
        plan_move(dynamics, HOME, (0, 0, -0.56), 0.3, avoid=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_robots())
def test_every_demonstration_is_clear_and_so_is_the_way_to_it(name):
    dynamics = dynamics_of(name)
    start, goal, pace = demonstration(dynamics.robot)
    plan_move(dynamics, dynamics.robot.home, start, 2.0)
    assert dynamics.robot.clearance(plan_move(dynamics, start, goal, **pace).pose[0]).clear


@pytest.mark.slow
@pytest.mark.parametrize("name", ["r4", "i4r", "3rrr", "rotary_stewart"])
def test_mujoco_agrees_on_which_random_moves_collide(name):
    accepted, refused = referee_moves(dynamics_of(name, skip_checks="ball_cones"), 30)
    assert accepted.min() > 0
    assert refused.all()


@pytest.mark.slow
def test_mujoco_agrees_among_thin_obstacles(random):
    shapes = [("box", (0.002, 0.1, 0.1)), ("cylinder", (0.001, 0.2)), ("sphere", 0.002)]
    places = [(0.25, 0.1, -0.5), (-0.2, 0.2, -0.45), (-0.1, -0.2, -0.5)]
    obstacles = [
        Obstacle(kind, kind, size, xyz, random.uniform(-3, 3, 3))
        for (kind, size), xyz in zip(shapes, places, strict=True)
    ]
    accepted, refused = referee_moves(r4_among(*obstacles), 30)
    assert accepted.min() > 0
    assert refused.all()
    assert len(refused) > 10
