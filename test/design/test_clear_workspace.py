"""Maps and the search respect what plans do."""

import numpy as np
import pytest

from pkm_design import map_workspace, optimize
from pkm_design.region import intended_region
from pkm_kinematics import Obstacle, PkmError, Scene, load

from support.robots import ROOT, robot_named


def heights(robot):
    space = map_workspace(robot, 21)
    return space.grid[2][np.nonzero(np.isfinite(space.margin))[2]]


def test_the_r4s_workspace_lies_below_its_base_and_above_a_table():
    assert (heights(robot_named("r4", skip_checks="self_collision ball_cones")) > 0.05).mean() > 0.2
    assert heights(robot_named("r4")).max() < 0
    table = Scene([Obstacle("table", "plane", xyz=(0, 0, -0.55))])
    assert heights(robot_named("r4").in_scene(table)).min() > -0.55


def test_the_search_refuses_candidates_that_swing_too_far_or_hit_the_scene():
    vary = {"forearm_length": (0.46, 0.5, 2)}
    short, long = optimize("r4", vary, "conditioning", method="grid").trials
    assert "beyond its cone" in str(short)
    assert "beyond its cone" not in str(long)
    table = Scene([Obstacle("table", "plane", xyz=(0, 0, -0.5))])
    with pytest.raises(PkmError, match="table"):
        optimize("r4", vary, "conditioning", method="grid", scene=table)


def test_a_guessed_workspace_keeps_within_the_passive_joints_ranges():
    robot = load(ROOT / "test/kinematics/limited_elbow.urdf")
    assert robot.clearance(intended_region(robot).poses(robot)).clear.all()
