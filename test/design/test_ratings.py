"""Data sheets and force limits in the design tools."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from pkm_design import analyze, compare, optimize
from pkm_design.figures import plan_figure
from pkm_design.indices import evaluate_indices
from pkm_design.rated_indices import peak_load, rated_figures, state_of
from pkm_dynamics import Dynamics
from pkm_dynamics.capability.force_limits import RatedCapability
from pkm_kinematics import load
from pkm_planner import plan_move

from support.rated import slide
from support.robots import CASES, ROOT, dynamics_of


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


def test_the_rated_capabilities_load_a_rod_to_its_limit(random):
    dynamics, pose, rest = dynamics_of("r4", max_rod_force=100), (0.1, 0.05, -0.5), np.zeros(3)
    found, directions = RatedCapability(dynamics).at(pose), random.normal(size=(300, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)

    def loads(acceleration, **force):
        each = dynamics.reactions(pose, rest, acceleration, **force)
        forces = [np.linalg.norm(each[name][:, :3], axis=1) for name in dynamics.joint_forces.names]
        return np.max(forces, axis=0)

    assert 95 < loads(found.isotropic_acceleration * directions).max() <= 100
    assert 95 < loads(rest, wrench=found.isotropic_force * directions).max() <= 100

    def best_load(direction):
        return loads(found.best_acceleration * direction[None] / np.linalg.norm(direction)).item()

    start = directions[loads(found.best_acceleration * directions).argmin()]
    least = minimize(best_load, start, method="Nelder-Mead", options={"maxfev": 150}).fun
    assert least == pytest.approx(100, rel=0.02)
    strong = RatedCapability(dynamics_of("r4", max_rod_force=1e6)).at(pose)
    assert strong == pytest.approx(RatedCapability(dynamics_of("r4")).at(pose))


@pytest.mark.parametrize(
    ("rating", "cause"),
    [
        ({"max_rod_force": (20, 5000, 2)}, "carries .* N"),
        ({"continuous_torque": (0.1, 100, 2)}, "holding still .* continuous"),
    ],
)
def test_the_search_refuses_a_design_that_breaks_a_rating(rating, cause):
    weak, strong = optimize("r4", rating, method="grid").trials
    assert re.search(cause, weak["refusal"])
    assert strong["value"] > 0


def test_a_report_maps_what_the_rods_bear():
    dynamics = dynamics_of("five_bar", max_rod_force=2)
    values = analyze(dynamics, resolution=11).values
    assert 0 < values["rod_acceleration"]["min"] < values["isotropic_acceleration"]["min"]


def test_without_masses_no_load_is_reported_as_zero():
    side = {"max_rod_force": 10, "data_sheet": {"continuous_torque": 1}}
    dynamics = Dynamics(load(CASES / "no-masses.urdf", side=side))
    values = compare({"a": dynamics, "b": dynamics}, radius=0).values["a"]
    given = " ".join(label for label, value in values.items() if value is not None)
    assert "duration" in given
    assert not re.search("effort|energy|joint force|RMS|rods", given)
