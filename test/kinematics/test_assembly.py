"""A robot assembles as it was drawn, whatever its file's rounding."""

from xml.etree.ElementTree import fromstring, parse

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_control.simulation import simulate
from pkm_dynamics import Dynamics
from pkm_kinematics import check, load
from pkm_planner import plan_move

from support.robots import CASES, robot_named
from support.variants import bare, limited, reframed, rounded, saved, unassembled


def case(name):
    return parse(CASES / f"{name}.urdf").getroot()


def test_a_rounded_wrist_keeps_the_mode_that_it_was_drawn_in():
    file = CASES / "rounded-file-wrong-mode.urdf"
    found = check(file)
    assert found.mobility == 3
    assert_allclose([found.home, load(file).forward_kinematics((0, 0, 0))], 0, atol=1e-4)


def test_a_gap_across_a_linkages_plane_leaves_home_as_drawn():
    file = CASES / "home-not-as-drawn.urdf"
    robot = load(file)
    assert check(file).closure_error == pytest.approx(1e-5, rel=0.01)
    assert_allclose([robot.home, robot.forward_kinematics((0, 0))], [(0, 0.4)] * 2, atol=1e-5)
    assert_allclose(robot.joint_positions(robot.home), 0, atol=1e-5)


@pytest.mark.parametrize("decimals", [3, 4, 6])
@pytest.mark.parametrize("name", ["hidden-tool-guess", "zero-tracking-error", "3rrr"])
def test_rounding_changes_neither_mobility_nor_mode(name, decimals, tmp_path, random):
    root = reframed(bare(name) if name == "3rrr" else case(name), random)
    exact = load(saved(tmp_path, root, "exact.urdf"))
    file = saved(tmp_path, rounded(root, decimals))
    robot, found = load(file), check(file)
    assert (found.mobility, robot.axes) == (len(exact.axes), exact.axes)
    assert any("rounded" in warning for warning in found.warnings)
    q = 0.2 * np.cos(np.arange(len(exact.motors)))
    assert_allclose(
        robot.forward_kinematics(q), exact.forward_kinematics(q), atol=10.0 ** (1 - decimals)
    )
    # Its own URDF has the exact linkage.
    (tmp_path / "copy.urdf").write_text(robot.urdf)
    assert check(tmp_path / "copy.urdf").closure_error < 1e-9


def test_a_rounded_linkage_does_not_bind_in_the_simulator(tmp_path, random):
    file = saved(tmp_path, rounded(reframed(case("hidden-tool-guess"), random), 3))
    dynamics = Dynamics(load(file))
    plan = plan_move(dynamics, dynamics.robot.home, (0.05, 0.35), 0.2)
    run = simulate(dynamics, plan)
    assert run.error.max() < 1e-5
    assert abs(run.effort).max() == pytest.approx(abs(plan.effort).max(), rel=0.02)


def test_a_real_misalignment_is_not_taken_for_rounding(tmp_path):
    root = case("hidden-tool-guess")
    root.find("constraint/child_origin").set("xyz", "-0.15 0.2 0.005")
    assert "cannot close" in check(saved(tmp_path, root)).problems[0]


def test_a_small_linkage_on_a_long_arm_keeps_its_dimensions(tmp_path):
    root = case("hidden-tool-guess")
    root.find("joint[@name='tool_mount']/origin").set("xyz", "30 0 0")
    found = check(saved(tmp_path, root))
    assert found.mobility == 2
    assert not any("rounded" in warning for warning in found.warnings)


def test_open_loops_close_in_the_nearest_mode(tmp_path):
    root = unassembled(case("hidden-tool-guess"), {"left_elbow": 0.9, "right_elbow": -0.8})
    robot = load(saved(tmp_path, root))
    assert_allclose(robot.forward_kinematics((0, 0)), (0, 0.4), atol=1e-9)


def test_passive_limits_choose_the_mode(tmp_path):
    """The mirrored mode, with the pin at (0, 0), has the elbows at -1.85 and 1.85."""
    root = limited(case("hidden-tool-guess"), "left_elbow", -2.0, -1.7)
    robot = load(saved(tmp_path, limited(root, "right_elbow", 1.7, 2.0)))
    _, left, _, right = robot.joint_positions(robot.home)
    assert (-2.0 <= left <= -1.7, 1.7 <= right <= 2.0) == (True, True)


def test_limits_that_no_assembly_keeps_are_named(tmp_path):
    root = limited(case("radians-reported-as-metres"), "pivot", 0.8, 0.9)
    found = check(saved(tmp_path, limited(root, "elbow", 0.4, 0.5)))
    assert any("beyond the limits" in warning for warning in found.warnings)


@pytest.mark.parametrize("seed", range(2))
def test_a_platform_with_its_legs_thrown_about_stands_upright(seed, tmp_path):
    root, random = bare("stewart"), np.random.default_rng(seed)
    loose = {
        f"{kind}_{k}": random.uniform(-1.5, 1.5) for kind in ("lean", "sway") for k in range(2, 7)
    }
    robot = load(saved(tmp_path, unassembled(root, loose)))
    assert_allclose(robot.forward_kinematics(np.zeros(6))[2:], (0.4, 0, 0, 0), atol=1e-8)


def test_a_delta_drawn_flat_hangs_below_its_motors(tmp_path):
    root = fromstring(robot_named("delta3").urdf)
    root.remove(root.find("pkm"))
    for joint in root.findall("joint"):
        if joint.get("name").endswith("_swing"):
            joint.find("origin").set("rpy", "0 0 0")
    pose = load(saved(tmp_path, root)).forward_kinematics((0, 0, 0))
    assert_allclose(pose, (0, 0, -np.sqrt(0.8**2 - 0.6**2)), atol=1e-8)
