import itertools

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pkm_kinematics import InputError, LimitError, UnreachableError, built_in_robots, load
from pkm_kinematics.rods.arctangent import angle_of

from support.robots import BUILT_IN, MACHINES, PLANAR, coordinates, robot_named


def test_the_built_in_robots_are_those_of_the_papers_and_the_common_machines():
    assert built_in_robots() == sorted(BUILT_IN + MACHINES)


@pytest.mark.parametrize(
    ("name", "pose", "expected"),
    [
        ("r4", (0.1, -0.05, -0.48), (-0.06161592, -0.47332447, -0.59751919, -0.20261446)),
        ("i4r", (0, 0, -0.53, 0), np.radians([85.43541008] * 4)),
        ("3rrr", (0, 0, 0), (2.84011366, 0.74571856, -1.34867654)),
        ("3prrr", (0, 0, 0), (2.84011366, 0.74571856, -1.34867654, 0, 0, 0)),
    ],
)
def test_motor_positions_match_the_reference_values(name, pose, expected):
    assert_allclose(robot_named(name).inverse_kinematics(pose), expected, atol=1e-8)


def test_the_r4_covers_its_workspace_between_minus_89_and_21_degrees():
    turn, z = np.meshgrid(np.linspace(0, 2 * np.pi, 73), (-0.53, -0.43))
    rim = np.column_stack([0.3 * np.cos(turn.ravel()), 0.3 * np.sin(turn.ravel()), z.ravel()])
    inside = np.concatenate([rim * (share, share, 1) for share in np.linspace(0, 1, 31)])
    q = np.degrees(robot_named("r4").inverse_kinematics(inside))
    assert (np.floor(q.min()), np.ceil(q.max())) == (-89, 21)


def test_a_deltas_angles_are_continuous_over_its_whole_reach():
    line = np.linspace(-0.7, 0.7, 561)
    x, z = np.meshgrid(line, line[line < -0.01])
    poses = np.column_stack([x.ravel(), np.full(x.size, 0.03), z.ravel()])
    q, valid = robot_named("r4", lower=-7, upper=7).inverse_kinematics(poses, return_valid=True)
    assert valid.sum() > 20_000
    for axis in (0, 1):
        assert np.nanmax(abs(np.diff(q.reshape(*x.shape, 4), axis=axis))) < 0.5


def test_a_delta_takes_any_arms_angles_and_torques():
    robot = load("delta4", arms=5, angles=[0, 50, 140, 200, 300], max_torque=[9, 8, 7, 6, 5])
    pose = np.array([0.05, -0.1, -0.6])
    q, turn = robot.inverse_kinematics(pose), np.radians([0, 50, 140, 200, 300])
    radial = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    elbows = (0.35 + 0.35 * np.cos(q))[:, None] * radial + np.outer(0.35 * np.sin(q), (0, 0, 1))
    assert_allclose(np.linalg.norm(pose + 0.1 * radial - elbows, axis=1), 0.8)
    assert robot.effort_limits.tolist() == [9, 8, 7, 6, 5]


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_passive_joints_close_every_loop(name, random):
    robot = robot_named(name)
    for positions in robot.joint_positions(coordinates(robot, random)):
        assert max(robot.solver.mechanism.gaps(positions).values()) < 1e-12


@pytest.mark.parametrize("name", ["r4", "delta3", "delta4", "delta6"])
def test_a_delta_is_assembled_at_joint_zero(name):
    robot = robot_named(name)
    gaps = robot.solver.mechanism.gaps(np.zeros(len(robot.joints)))
    assert len(gaps) == 2 * len(robot.motors) - 1
    assert max(gaps.values()) < 1e-12


@pytest.mark.parametrize("name", PLANAR)
def test_every_working_mode_reaches_the_pose(name):
    robot, pose = robot_named(name), (0.02, -0.03, 0.2)
    chains = len(robot.motors) - len(robot.redundant_motors)
    modes = list(itertools.product((1, -1), repeat=chains))
    found = np.array([robot.inverse_kinematics(pose, working_mode=mode) for mode in modes])
    assert len(np.unique(found.round(6), axis=0)) == len(modes)
    assert_allclose(
        robot.forward_kinematics(found, pose), np.tile(pose, (len(modes), 1)), atol=1e-9
    )


def test_the_i4r_turns_its_tool_a_full_turn():
    robot = robot_named("i4r")
    poses = np.column_stack([np.tile((0.1, 0.1, -0.6), (9, 1)), np.linspace(-np.pi, np.pi, 9)])
    assert_allclose(robot.forward_kinematics(robot.inverse_kinematics(poses)), poses, atol=1e-10)


def test_rails_may_be_given_apart_or_after_the_pose():
    robot, rails = robot_named("3prrr"), (0.1, -0.05, 0.02)
    q = robot.inverse_kinematics((0, 0.01, 0.2), redundancy=rails)
    assert_allclose(q[3:], rails)
    assert_allclose(robot.inverse_kinematics((0, 0.01, 0.2, *rails)), q)


def test_a_batch_over_several_threads_equals_single_calls(random):
    robot = robot_named("r4")
    poses = coordinates(robot, random, 20_000)
    q = robot.inverse_kinematics(poses)
    assert (q[8192:16384] == robot.inverse_kinematics(poses[8192:16384])).all()
    # One pose has a kernel of its own, which may round the last digit the other way.
    for row in (0, 159, 160, 8191, 8192, 19_999):
        assert_allclose(q[row], robot.inverse_kinematics(poses[row]), rtol=0, atol=2e-15)
    assert robot.inverse_kinematics(np.empty((0, 3))).shape == (0, 4)


def test_the_arctangent_is_exact_to_rounding():
    angles = np.append(np.linspace(-np.pi, np.pi, 4001), np.pi / 16 * np.arange(-16, 17))
    found = numba.njit(lambda c, s: angle_of(c, s))
    assert_allclose([found(np.cos(a), np.sin(a)) for a in angles], angles, rtol=0, atol=9e-16)
    assert np.isnan(found(np.nan, np.nan))


def test_a_batch_marks_or_names_its_bad_samples():
    robot, poses = robot_named("r4"), [(0, 0, -0.5), (0, 0, -2), (np.nan, 0, 0)]
    assert robot.inverse_kinematics(poses, return_valid=True)[1].tolist() == [True, False, False]
    with pytest.raises(UnreachableError, match="sample 1: "):
        robot.inverse_kinematics(poses)


@pytest.mark.parametrize(
    ("pose", "error", "cause"),
    [
        ((0, 0, -1), UnreachableError, r"0\.302 m too far from motor_"),
        ((0, 0, -0.1), UnreachableError, "too close to motor_"),
        ((1e300, 0, 0), UnreachableError, "too far"),
        ((np.nan, 0, -0.5), InputError, "must be finite"),
        ((0, np.inf, -0.5), InputError, "must be finite"),
        ((0, -0.5), InputError, r"needs 3 values \(x, y, z\), got 2"),
        ("home", InputError, "must be real numbers"),
        ([[0, 0, -0.5], [0, 0]], InputError, "must be real numbers"),
        ((1j, 0, 0), InputError, "must be real numbers"),
        (None, InputError, "needs 3 values"),
    ],
)
def test_a_bad_pose_is_refused_with_its_cause(pose, error, cause):
    robot = robot_named("r4")
    for call in (
        robot.inverse_kinematics,
        robot.jacobian,
        robot.singularity,
        robot.joint_positions,
    ):
        with pytest.raises(error, match=cause):
            call(pose)


def test_a_motor_or_rail_beyond_its_range_is_named():
    with pytest.raises(LimitError, match=r"motor_1 at -0\.\d+, .* beyond its range"):
        robot_named("r4", lower=-0.2).inverse_kinematics((0, 0, -0.55))
    with pytest.raises(LimitError, match=r"rail_2 at 0\.3, 0\.0508 beyond"):
        robot_named("3prrr").inverse_kinematics((0, 0, 0), (0, 0.3, 0))
