"""Data sheets and force limits in the design tools."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_design.figures import plan_figure
from pkm_design.indices import evaluate_indices
from pkm_design.rated_indices import peak_load, rated_figures, state_of
from pkm_kinematics import load
from pkm_planner import plan_move

from support.rated import slide
from support.robots import ROOT, dynamics_of


def test_a_stored_side_file_keeps_its_ratings():
    robot = load("r4", side=ROOT / "test/stored/v2/rated_r4.pkm.yaml")
    assert_allclose(robot.effort_bounds, [[-100, 126], [-126, 110], [-126, 126], [-90, 90]])
    assert_allclose(robot.velocity_limits, 500 * np.pi / 30)
    forces = robot.description.ratings.forces
    assert (len(forces), forces["wrist_2a"], forces["wrist_2b"]) == (16, 250, 300)


def test_the_mapped_acceleration_loads_a_rod_to_its_limit(random):
    dynamics = dynamics_of("r4", max_rod_force=100)
    pose, directions = np.array([0.1, 0.05, -0.5]), random.normal(size=(300, 3))
    (most,) = evaluate_indices(dynamics, pose[None])["rod_acceleration"]
    wanted = most * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    found = dynamics.reactions(pose, np.zeros(3), wanted)
    forces = [np.linalg.norm(found[name][:, :3], axis=1) for name in dynamics.joint_forces.names]
    assert 95 < np.max(forces) <= 100


def test_a_plans_figures_and_plot_are_at_the_shaft(tmp_path):
    sheet = {"torque_speed": [[0, 10], [50, 5]], "continuous_torque": 1, "gear_ratio": 10}
    dynamics = slide(tmp_path, {"max_joint_force": {"drive": 20}}, **sheet)
    plan, peak = plan_move(dynamics, [0], [1], 1.0, force=True), 2 * 10 / np.sqrt(3)
    figures = rated_figures(dynamics, plan)
    assert figures["peak joint force (N)"] == pytest.approx(np.hypot(peak, 19.62), rel=1e-3)
    assert peak_load(dynamics, state_of(plan)) == pytest.approx(
        np.hypot(peak, 19.62) / 20, rel=1e-3
    )
    (panel,) = (a for a in plan_figure(dynamics.robot, plan).axes if "rpm" in a.get_xlabel())
    (path,) = (line for line in panel.lines if line.get_label() == "drive")
    assert_allclose(path.get_xydata().max(axis=0), [18.75 * 30 / np.pi, peak / 10], rtol=1e-3)
