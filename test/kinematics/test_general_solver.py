import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_kinematics import PkmError, UnreachableError, check, load

from support.robots import BUILT_IN, FIVE_BAR, STEWART, assert_near, robot_named, states


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_general_solver_agrees_with_the_closed_form(name, random):
    closed, general = robot_named(name), robot_named(name, solver="general")
    u, rate, _ = states(closed, random, 3)
    q = closed.inverse_kinematics(u)
    assert_allclose(general.inverse_kinematics(u), q, atol=1e-9)
    assert_allclose(general.forward_kinematics(q), closed.forward_kinematics(q), atol=1e-9)
    assert_allclose(general.joint_positions(u), closed.joint_positions(u), atol=1e-8)
    assert_near(general.jacobian(u), closed.jacobian(u), 1e-9)
    assert_near(general.jacobian_derivative(u, rate), closed.jacobian_derivative(u, rate), 1e-7)


def test_the_five_bar_matches_its_two_triangles():
    x, y = pose = 0.05, 0.33
    expected = []
    for shoulder, side in ((-0.08, 1), (0.08, -1)):
        reach = np.hypot(x - shoulder, y)
        opening = np.arccos((reach**2 + 0.2**2 - 0.3**2) / (2 * 0.2 * reach))
        expected.append(np.arctan2(y, x - shoulder) + side * opening)
    robot = robot_named(FIVE_BAR)
    assert_allclose(robot.inverse_kinematics(pose), expected, atol=1e-10)
    modes = robot.assembly_modes(expected)
    assert len(modes) == 2
    assert_allclose(modes[0], pose, atol=1e-9)


def test_the_stewart_platforms_legs_are_distances():
    from scipy.spatial.transform import Rotation

    def lengths(pose):
        heading, side = np.repeat([0, 120, 240], 2), np.tile([-1, 1], 3)
        foot, top = (np.radians(heading + spread * side) for spread in (12, 48))
        feet, tops = (np.column_stack([np.cos(a), np.sin(a), 0 * a]) for a in (foot, top))
        turned = Rotation.from_euler("xyz", pose[3:]).apply(0.18 * tops)
        return np.linalg.norm(pose[:3] + turned - 0.3 * feet, axis=1)

    robot, pose = robot_named(STEWART), np.array([0.03, -0.02, 0.43, 0.1, -0.15, 0.2])
    q = robot.inverse_kinematics(pose)
    assert_allclose(q, lengths(pose) - lengths(robot.home), atol=1e-10)
    assert_allclose(robot.forward_kinematics(q), pose, atol=1e-9)


def test_the_general_solver_sees_singularities_and_the_edge_of_reach():
    robot, edge = robot_named(FIVE_BAR), np.sqrt(0.5**2 - 0.08**2)
    assert robot.singularity((0, edge - 1e-4)).nearest == "serial"
    assert robot.singularity((0, edge - 1e-4)).margin < 0.05 < robot.singularity((0, 0.3)).margin
    with pytest.raises(UnreachableError, match=r"the limbs stop near \(0, 0\.493"):
        robot.inverse_kinematics((0, 0.6))
    near = robot_named("3rrr", solver="general").singularity((0.062, 0, -0.707))
    assert (near.nearest, near.margin < 0.1) == ("parallel", True)


@pytest.mark.parametrize(
    ("name", "loops", "mobility", "actuation", "kinematic"),
    [
        ("r4", 7, 3, 1, 0),
        ("delta6", 11, 3, 3, 0),
        ("i4r", 7, 4, 0, 0),
        ("6rrr", 5, 3, 3, 0),
        ("2prrr_rrr", 2, 5, 0, 2),
        (STEWART, 6, 6, 0, 0),
    ],
)
def test_check_counts_loops_mobility_and_redundancy(name, loops, mobility, actuation, kinematic):
    found = check(name)
    assert (found.loops, found.mobility, found.problems) == (loops, mobility, [])
    assert (found.actuation_redundancy, found.kinematic_redundancy) == (actuation, kinematic)
    assert found.closure_error < 1e-8


@pytest.mark.parametrize("name", ["r4", "3prrr", FIVE_BAR, STEWART])
def test_a_robots_own_urdf_loads_as_the_same_robot(name, tmp_path, random):
    robot = robot_named(name)
    (tmp_path / "copy.urdf").write_text(robot.urdf)
    u = states(robot, random)[0]
    assert_allclose(
        load(tmp_path / "copy.urdf").inverse_kinematics(u), robot.inverse_kinematics(u), atol=1e-10
    )


def test_the_elbows_keep_their_sides_along_the_edges_of_reach():
    """Folded or stretched, an arm has its other mode very near."""
    robot, turn = load(FIVE_BAR), np.linspace(0.3, 2.8, 40)
    rays = np.column_stack([np.cos(turn), np.sin(turn)])
    rings = [(side, 0) + r * rays for side in (-0.08, 0.08) for r in (0.10001, 0.49999)]
    poses = np.concatenate(
        [np.hstack([ring, np.add(ring, (0.011, 0.017))]) for ring in rings]
    ).reshape(-1, 2)
    reached = 0
    for pose in poses:
        if robot.inverse_kinematics(pose, return_valid=True)[1]:
            _, left, _, right = np.sin(robot.joint_positions(pose))
            assert left < 0 < right, pose
            reached += 1
    assert reached > 100


def test_spare_motors_that_disagree_are_fitted_or_refused(random):
    closed, general = robot_named("delta6"), robot_named("delta6", solver="general")
    pose = closed.home + np.array([0.05, -0.02, 0.03])
    q = closed.inverse_kinematics(pose) + 1e-3 * random.normal(size=6)
    for guess in (None, pose, closed.home + 0.3):
        found, disagreement = general.fit_pose(q, guess)
        assert_allclose(found, closed.forward_kinematics(q), atol=5e-4)
        assert 1e-4 < disagreement < 1e-3
    assert len(general.assembly_modes(q)) == 1
    with pytest.raises(UnreachableError, match="no pose has motors at"):
        general.forward_kinematics(q + np.eye(6)[0] * 0.5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300, 1e5])
def test_a_senseless_number_spoils_only_its_own_sample(bad):
    robot = robot_named(STEWART)
    poses, q = np.tile(robot.home, (2, 3, 1)) * [[[1]], [[0]]]
    poses[1, 0] = q[1, 0] = bad
    for call, rows in ((robot.jacobian, poses), (robot.forward_kinematics, q)):
        assert call(rows, return_valid=True)[1].tolist() == [True, False, True]
        assert not len(call(rows[:0]))
        with pytest.raises(PkmError):
            call(rows[1])
