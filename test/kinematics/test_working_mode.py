"""An answer depends on its arguments alone, and turns are kept."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from pkm_kinematics import InputError, LimitError, UnreachableError, load

from support.mechanisms import Builder, ball_jointed_delta, coaxial_wrist, five_bar
from support.robots import STEWART, coordinates, robot_named

TURN = 2 * np.pi
HEADINGS = np.pi / 2 + np.linspace(0, TURN, 41)
LAP = 0.3 * np.column_stack([np.cos(HEADINGS), np.sin(HEADINGS)])


@pytest.fixture(scope="module")
def robot(tmp_path_factory):
    return load(five_bar(tmp_path_factory.mktemp("five_bar")))


def triangles(poses, elbows=(1, -1)):
    """Solve the five-bar's two arms. NaN is out of reach."""
    reach = poses[:, :1] - (-0.07, 0.07) + 1j * poses[:, 1:]
    with np.errstate(invalid="ignore"):
        opening = np.arccos((abs(reach) ** 2 + 0.2**2 - 0.25**2) / (0.4 * abs(reach)))
    return np.angle(reach) + opening * elbows - np.pi / 2


def assert_same_angles(actual, expected):
    assert_allclose(np.exp(1j * actual), np.exp(1j * expected), atol=1e-8)


def test_a_five_bar_reaches_all_round_its_base_and_nowhere_else(robot, random):
    poses = random.uniform(-0.5, 0.5, (4000, 2))
    q, valid = robot.inverse_kinematics(poses, return_valid=True)
    assert_array_equal(valid, np.isfinite(triangles(poses)).all(axis=1))
    assert_same_angles(q[valid], triangles(poses)[valid])


@given(st.permutations(range(12)))
def test_no_answer_depends_on_the_order(robot, order):
    poses = np.random.default_rng(1).uniform(-0.25, 0.25, (12, 2))
    q, _ = robot.inverse_kinematics(poses, return_valid=True)
    assert_array_equal(robot.inverse_kinematics(poses[order], return_valid=True)[0], q[order])
    for k in order[:3]:
        assert_array_equal(robot.inverse_kinematics(poses[k], return_valid=True)[0], q[k])


def test_threads_chunks_and_copies_give_the_same_bits(random):
    robot = robot_named(STEWART)
    poses = coordinates(robot, random, 9000, spread=0.05)
    q = robot.inverse_kinematics(poses)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(robot.inverse_kinematics, poses[::30])), q[::30])
    assert_array_equal(pickle.loads(pickle.dumps(robot)).inverse_kinematics(poses[-1]), q[-1])


def test_forward_kinematics_returns_to_poses_behind_the_base(robot):
    q = robot.inverse_kinematics(LAP)
    assert_allclose(robot.forward_kinematics(q), LAP, atol=1e-9)
    assert_allclose(
        robot.forward_kinematics(np.add(q, (3 * TURN, -TURN)), LAP + 0.01), LAP, atol=1e-9
    )


@pytest.mark.parametrize("name", ["delta4", "i4r", "3rrr"])
def test_no_limb_changes_its_mode_far_from_home(name, random):
    closed, general = robot_named(name), robot_named(name, solver="general")
    reach = np.minimum(closed.solver.size / closed.solver.scales, 3)
    poses = closed.home + reach * random.uniform(-1, 1, (1500, len(reach)))
    q, valid = closed.inverse_kinematics(poses, return_valid=True)
    found, reached = general.inverse_kinematics(poses[valid], return_valid=True)
    assert_same_angles(found[reached], q[valid][reached])
    assert reached.mean() > 0.99


def test_a_rod_between_balls_swings_as_far_as_the_balls_let_it(tmp_path, random):
    robot = load(ball_jointed_delta(tmp_path))
    poses = random.uniform((-0.3, -0.3, -0.6), (0.3, 0.3, -0.2), (500, 3))
    out = np.array([(np.cos(a), np.sin(a), 0) for a in np.radians([0, 120, 240])])
    reach = poses[:, None] - 0.05 * out
    radial, down = (reach * out).sum(axis=2), reach[..., 2]
    cosine = ((reach**2).sum(axis=2) + 0.2**2 - 0.25**2 - 0.4**2) / (0.4 * np.hypot(radial, down))
    inside = (abs(cosine) < 0.99).all(axis=1)
    expected = np.arctan2(down, radial)[inside] + np.arccos(cosine[inside])
    assert_same_angles(robot.inverse_kinematics(poses[inside]), expected)


def test_a_far_pose_is_refused_with_where_the_limbs_stop():
    with pytest.raises(UnreachableError, match=r"\(2, 1, -1\) is out of reach.*stop near \(0\.5"):
        robot_named("delta6", solver="general").inverse_kinematics((2, 1, -1))


@pytest.mark.parametrize("gear", [0, 3.5])
def test_a_guess_counts_a_lap(gear, tmp_path):
    robot = load(five_bar(tmp_path, gear=gear))
    q, joints = [robot.inverse_kinematics(LAP[0])], [robot.joint_positions(LAP[0])]
    for pose in LAP[1:]:
        q.append(robot.inverse_kinematics(pose, guess=q[-1]))
        joints.append(robot.joint_positions(pose, guess=joints[-1]))
    assert_allclose(q, (gear or 1) * np.unwrap(triangles(LAP), axis=0), atol=1e-8)
    assert_allclose(np.array(joints)[:, [robot.joints.index(m) for m in robot.motors]], q)
    assert_allclose(robot.forward_kinematics(q, LAP + 0.003), LAP, atol=1e-8)


def test_a_guess_keeps_another_working_mode(robot):
    expected = np.unwrap(triangles(LAP, (-1, -1)), axis=0)
    assert_allclose(robot.inverse_kinematics(LAP[1:], guess=expected[:-1]), expected[1:], atol=1e-8)
    assert_allclose(robot.forward_kinematics(expected, LAP), LAP, atol=1e-8)


def test_a_closed_form_takes_the_same_guesses():
    robot, pose, mode = robot_named("3rrr"), (0.02, 0.01, 0.1), (1, -1, 1)
    for q in (robot.inverse_kinematics(pose), robot.inverse_kinematics(pose, working_mode=mode)):
        turned = q + np.multiply((1, 0, -1), TURN)
        assert_allclose(robot.inverse_kinematics(pose, guess=turned + 0.1), turned)
    assert_allclose(robot.inverse_kinematics(pose, working_mode=mode, guess=turned + 2), turned)


def test_a_bad_guess_is_named(robot, tmp_path):
    for guess, words in [((0, np.nan), "finite"), ((0, 1e300), "too large"), ((0,), "2 values")]:
        with pytest.raises(InputError, match=f"guess.*{words}"):
            robot.inverse_kinematics((0, 0.3), guess=guess)
    with pytest.raises(UnreachableError, match="sample 1: pose"):
        robot.inverse_kinematics([(0, 0.3), (0, 3)], guess=(0, 0))
    limited = load(five_bar(tmp_path, 'lower="-4" upper="4"'))
    with pytest.raises(LimitError, match="with the guess's turns"):
        limited.inverse_kinematics((0, 0.3), guess=(7, 0))
    assert not limited.inverse_kinematics((0, 0.3), guess=(7, 0), return_valid=True)[1]


def test_a_motor_takes_the_turn_that_is_in_its_range(tmp_path):
    robot = load(five_bar(tmp_path, 'lower="-1" upper="5.6"'))
    assert_allclose(robot.inverse_kinematics((0.3, 0)), (-0.8835, 3.4784), atol=1e-4)


@pytest.mark.parametrize("yaw", [3, 9, -9, 1e4])
def test_a_coaxial_wrist_yaws_without_end(yaw, tmp_path):
    wrist, pose = load(coaxial_wrist(tmp_path)), np.array([0.1, -0.2, yaw])
    assert_allclose(wrist.inverse_kinematics((0, 0, yaw)), yaw)
    q = wrist.inverse_kinematics(pose)
    assert abs(q - yaw).max() < 0.5
    for guess in (None, pose + 0.01, wrist.home):
        found = wrist.forward_kinematics(q, guess)
        assert guess is wrist.home or abs(found - pose).max() < 1e-8
        assert_allclose(wrist.inverse_kinematics(found, guess=q), q, atol=1e-8)


def test_a_platform_pitches_past_the_vertical(tmp_path):
    built = Builder()
    crank = built.joint("continuous", "base", (0, 0, 0), (0, 1, 0), motor=True)
    rod = built.joint("continuous", crank, (0.4, 0, 0), (0, 1, 0))
    follower = built.joint("continuous", "base", (0.1, 0, 0), (0, 1, 0))
    built.loop("revolute", rod, follower, (0.2, 0, 0.3), (0, 1, 0))
    robot, pitch = load(built.save(tmp_path, crank, "pitch")), np.pi / 2 * np.arange(-6, 7)[:, None]
    assert_allclose(robot.inverse_kinematics(pitch), pitch, atol=1e-9)
    assert_allclose(robot.forward_kinematics(pitch), pitch, atol=1e-9)
